"""The manual's commands run, on smaller inputs, and the options that it names exist."""

import gzip
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT
from typer.main import get_command
from typer.testing import CliRunner

from updown.apps import catalogue
from updown.cli.commands import app

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMAND = r"^    (?:\$ |mpiexec -n \d+ )?(updown .*)|`(updown \w+ examples/.*)`"
PLACEHOLDER = r"\[|\.\.\.|\b(APP|INPUT|DIR|TRACE)\b"
SMALLER = {r"(graph500|rmat|agile|triples):\d+": r"\1:7", r"--nodes (64|1024)\b": "--nodes 4"}
OF_THE_MANUALS_APPLICATION = {"--factor", "--start"}
FILES = {
    "email-Enron.txt.gz": gzip.compress(b"1 2\n2 3\n3 1\n"),
    "friends.csv": b"since,user,friend\n2020,ann,bob\n",
    "reads.fa.gz": gzip.compress(b">read\nACGTTGCATGCCGATAGCTAGGATCCGATTACAGT\n" * 2),
    "payments.csv": b"payer,payee\n1,2\n",
    "payments.toml": b'[vertices.Account]\n[edges.Paid]\nsource = "payer"\ntarget = "payee"\n',
}


def commands(page):
    return ["".join(found) for found in re.findall(COMMAND, page.read_text(), re.M)]


def runnable(page):
    return [each for each in commands(page) if not re.search(PLACEHOLDER, each)]


def options_of(command):
    parameters = command.params
    if hasattr(command, "parameters_for"):
        ours = map(catalogue.find, catalogue.OURS)
        parameters = [each for one in ours for each in command.parameters_for(one)]
    own = {option for each in parameters for option in [*each.opts, *each.secondary_opts]}
    return own.union(*map(options_of, getattr(command, "commands", {}).values()))


@pytest.mark.parametrize("page", [*filter(runnable, PAGES)], ids=lambda page: page.name)
def test_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    for name, contents in FILES.items():
        Path(name).write_bytes(contents)
    for text in re.findall(
        r"^```\w+\n((?://|#) \w+\.(?:udw|py)\n.*?)^```", page.read_text(), re.M | re.S
    ):
        Path(text.split()[1]).write_text(text)
    for command in runnable(page):
        for large, small in SMALLER.items():
            command = re.sub(large, small, command)
        command, _, output = command.partition(" > ")
        done = CliRunner().invoke(app, shlex.split(command, comments=True)[1:])
        assert (command, done.exit_code, done.exception) == (command, 0, None)
        if output:
            Path(output).write_text(done.stdout)


def test_synopses_have_their_commands_options():
    group = get_command(app)
    for command in (each for page in PAGES for each in commands(page)):
        named = set(re.findall(r"--[a-z][a-z-]*", command)) - OF_THE_MANUALS_APPLICATION
        assert named <= options_of(group.commands[command.split()[1]]), command


def test_the_options_that_the_manual_names_exist():
    text = "".join(page.read_text() for page in PAGES)
    options = {each for each in options_of(get_command(app)) if each.startswith("--")}
    assert set(re.findall(r"`(--[a-z][a-z-]+)", text)) <= options | {
        "--help",
        "--hops",
        "--max-rounds",
        "--no-",
    }
