import runpy
import textwrap

import pytest

HEADING = "import math, numpy, updown\nfrom updown.kernels import Adjacency, Floats, Ints, kernel\n"


@pytest.fixture
def load(tmp_path):
    """The names that a text defines. Its first line is line 3 of its file."""

    def run(text):
        path = tmp_path / f"own{len(list(tmp_path.iterdir()))}.py"
        path.write_text(HEADING + textwrap.dedent(text).lstrip("\n"))
        return runpy.run_path(str(path))

    return run
