"""The command in a user's surroundings: a shell, a closed home, another run beside it."""

import os
import subprocess
import sys

import pytest
from support import ROOT
from typer.main import get_command

from updown.cli import commands, overview

UPDOWN = [sys.executable, "-m", "updown"]
EXAMPLE = [*UPDOWN, "exec", ROOT / "examples" / "reduction.udw"]


def start(command, **variables):
    inherited = {key: os.environ[key] for key in os.environ if "CACHE" not in key}
    return subprocess.Popen(command, env=inherited | variables, stdout=subprocess.PIPE, text=True)


def output_of(process):
    text = process.communicate(timeout=120)[0]
    assert process.returncode == 0
    return text


def test_the_quick_help_names_every_command_and_option_and_loads_nothing_large():
    group = get_command(commands.app)
    assert set(overview.SUMMARIES) == set(group.commands)
    script = (
        "import sys; from updown.cli import main; sys.argv[1:] = ['--help']; main();"
        "assert not {'typer', 'rich', 'numpy', 'llvmlite'} & set(sys.modules)"
    )
    text = output_of(start([sys.executable, "-c", script]))
    assert all(option.opts[0] in text for option in group.params)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ru", "run"), ("run tri", "triangles"), ("run bfs g.txt --sou", "--source")],
)
def test_bash_completes(typed, offered):
    words = {"COMP_WORDS": f"updown {typed}", "COMP_CWORD": str(len(typed.split()))}
    assert output_of(start(UPDOWN, _UPDOWN_COMPLETE="complete_bash", **words)) == f"{offered}\n"


def test_a_home_that_cannot_be_written_is_no_obstacle():
    assert "the sum is 285" in output_of(start(EXAMPLE, HOME="/proc"))  # Closed to root too.


def test_two_runs_can_fill_the_cache_at_once(tmp_path):
    runs = [start(EXAMPLE, UPDOWN_CACHE=str(tmp_path)) for _ in range(2)]
    assert all("the sum is 285" in output_of(each) for each in runs)
    entries = {path: path.stat().st_ino for path in tmp_path.iterdir()}
    assert {path.suffix for path in entries} == {".code"}
    assert "the sum is 285" in output_of(start(EXAMPLE, UPDOWN_CACHE=str(tmp_path)))
    assert {path: path.stat().st_ino for path in entries} == entries  # They were whole.


def test_a_file_that_comes_as_standard_input_is_not_overwritten(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("1,2\n")
    for application in ("bfs", "match"):
        with path.open() as edges:
            command = [*UPDOWN, "run", application, "-", "--out", path]
            assert subprocess.run(command, stdin=edges, capture_output=True).returncode == 2
    assert path.read_text() == "1,2\n"


@pytest.mark.parametrize(("word", "unbuffered"), [("--help", ""), ("--version", "1")])
def test_a_pipe_without_a_reader_ends_it_quietly(word, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    variables = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
    done = subprocess.run([*UPDOWN, word], env=variables, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


INTERRUPTED_IMPORT = """
import signal, sys
class Finder:
    def find_spec(name, *_):
        if name == "typer":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {}
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder)
from updown.cli import main
main()
"""


@pytest.mark.parametrize("surfaces_as", ["KeyboardInterrupt", "ImportError"])
def test_ctrl_c_during_an_import(surfaces_as):
    script = INTERRUPTED_IMPORT.format(surfaces_as)
    done = subprocess.run([sys.executable, "-c", script, "machine"], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_ctrl_c_in_generated_code_gives_the_same_status(tmp_path):
    (tmp_path / "typer.py").write_text("exec('raise KeyboardInterrupt')")  # As in a dataclass.
    assert subprocess.run([*UPDOWN, "machine"], cwd=tmp_path).returncode == 130
