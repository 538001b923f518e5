"""The guides' files work, and their commands print what is shown.

A code block is a file if its first line names one, or if its language has a name below. A console
block may leave lines out where it has `...`. To write the real output into a guide, for trimming:

    python tests/test_guides.py docs/tuning.md
"""

import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path

import pytest
from support import ROOT
from typer.testing import CliRunner

from updown.cli.commands import app
from updown.errors import UpDownError

GUIDES = sorted((ROOT / "docs").glob("*.md"))
PAGES = [page for page in [ROOT / "README.md", *GUIDES] if "```console" in page.read_text()]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
NAMED_BY_LANGUAGE = {"csv": "friends.csv", "toml": "machine.toml"}
MOST_WORDS = 20_000


def outputs_of(command):
    """Standard output, alone and then followed by standard error."""
    command, _, file = command.partition(" > ")
    program, *words = shlex.split(command)
    if program == "cat":
        return [Path(*words).read_text()]
    done = CliRunner().invoke(app, words, env={"COLUMNS": "200"})
    if isinstance(done.exception, UpDownError):
        return [f"{done.output}{done.exception}\n"]
    assert done.exit_code == 0 or "race:" in done.output, (done.output, done.exception)
    if file:
        Path(file).write_text(done.stdout)
    return [""] if file else [done.stdout, done.stdout + done.stderr]


def take_block(language, text):
    """Gives each command of a console block, with what it is shown to print and what it prints."""
    if language == "console":
        for session in re.split(r"^\$ ", text, flags=re.M)[1:]:
            command, _, shown = session.partition("\n")
            yield command, shown, outputs_of(command)
    elif named := re.match(r"(?://|#) (\w+\.\w+)\n", text):
        Path(named[1]).write_text(text)
    elif language == "python":
        exec(text, {})
    else:
        Path(NAMED_BY_LANGUAGE[language]).write_text(text)


def is_among(shown, outputs):
    def line(text):
        if text == "...":
            return r"(?:.*\n)*"
        return r"Host time.*\n" if text.startswith("Host time") else re.escape(text) + r" *\n"

    return any(re.fullmatch("".join(map(line, shown.splitlines())), each) for each in outputs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_guide_shows_what_its_commands_print(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in BLOCK.findall(page.read_text()):
        for command, shown, printed in take_block(*block):
            assert is_among(shown, printed), f"$ {command}\n{printed[-1]}"


def test_the_guides_are_short():
    assert sum(len(page.read_text().split()) for page in GUIDES) < MOST_WORDS


def with_real_output(block):
    sessions = [
        f"$ {command}\n{shown if shown and is_among(shown, printed) else printed[-1]}"
        for command, shown, printed in take_block(*block.groups())
    ]
    return f"```console\n{''.join(sessions)}```" if sessions else block[0]


if __name__ == "__main__":
    for path in [Path(each).resolve() for each in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            path.write_text(BLOCK.sub(with_real_output, path.read_text()))
