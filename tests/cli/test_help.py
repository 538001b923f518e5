"""The help of a command shows what that command line can take."""

import re

import pytest


def options_in(page):
    return set(re.findall(r"^[│|] (--[a-z-]+)", page, re.M))


@pytest.mark.parametrize(
    ("line", "shown", "hidden"),
    [
        ("run bfs --help", "--source --binding --directed --out", "--iterations --k --schema"),
        ("run -h --lanes 2 sort", "--block-size --out", "--directed --encoding --binding"),
        ("run ingest a.csv -h", "--schema --encoding", "--source --directed --out"),
        ("run --schema bfs match -h", "--pattern", "--source"),
        ("sweep triangles --help", "--intersect --out", "--source"),
        ("run --help", "--directed --out", "--source --schema"),
    ],
)
def test_an_application_shows_its_own_options_and_the_shared(command, line, shown, hidden):
    options = options_in(command(line).out)
    assert options >= {"--nodes", "--json", *shown.split()}
    assert not options & set(hidden.split())


def test_help_names_the_applications_without_out(command):
    general = command("run --help").out
    assert "'updown run APP --help'" in general
    assert "takes no --out" in command("run diamonds --help").out


@pytest.mark.parametrize("words", ["", "exec", "compile", "graph", "graph info", "run match"])
def test_flags_show_no_value(command, words):
    page = command(f"{words} -h -h").out  # Twice, to get past the quick help.
    assert "--help" in options_in(page)
    assert "<bool>" not in page
