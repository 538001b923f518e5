"""The manual's programs, and the examples, do what they are shown to do."""

import re
import shlex
import subprocess
import sys

import pytest
import support

PROGRAMS = {"updown": [sys.executable, "-m", "updown"], "python": [sys.executable]}


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", (support.ROOT / page).read_text(), re.S)


SESSIONS = [block.partition("\n")[::2] for block in blocks("docs/tutorial.md", "console")]


@pytest.mark.parametrize(("command", "shown"), SESSIONS, ids=[each[0] for each in SESSIONS])
def test_the_tutorial_shows_what_its_commands_print(command, shown, tmp_path):
    for block in blocks("docs/tutorial.md", "c|python"):
        (tmp_path / block.split()[1]).write_text(block)
    _, program, *arguments = shlex.split(command)
    done = subprocess.run(
        [*PROGRAMS[program], *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stderr if done.returncode else done.stdout) == shown


def test_the_tutorial_runs_every_file_that_it_shows():
    files = [block.split()[1] for block in blocks("docs/tutorial.md", "c|python")]
    used = "".join([*(command for command, _ in SESSIONS), *blocks("docs/tutorial.md", "python")])
    assert [name for name in files if name not in used] == []
    assert len(files) > 5


def test_the_programs_in_the_reference_run(prints):
    programs = [each for each in blocks("docs/reference/udweave.md", "c") if "thread main" in each]
    assert [prints(each) for each in programs] == [["total 0"], ["385"], ["7 49"]]


def test_the_papers_listings_run(prints):
    examples = support.ROOT / "examples"
    assert prints((examples / "reduction.udw").read_text()) == ["the sum is 285"]
    assert prints((examples / "call_return.udw").read_text()) == [
        "I am in e1",
        "I am in e2 and received this data: 0, 1",
        "I am back from e2",
    ]
