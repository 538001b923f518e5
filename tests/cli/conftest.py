import sys
from typing import NamedTuple

import pytest

from updown import cli


class Ended(NamedTuple):
    status: int
    out: str
    err: str  # On one line, and without the frame of a usage error.


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """The whole of `main`, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setattr(cli, "_count_interrupts", list)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["updown", *line.split()])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        out, err = capsys.readouterr()
        return Ended(ending.value.code, out, " ".join(err.replace("│", " ").split()))

    return run
