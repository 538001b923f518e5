"""The dialect, against output recorded from the authors' compiler and simulator."""

from pathlib import Path

import pytest
import support

from updown.weave import compile_sources
from updown.weave.verify import verify

PROGRAMS = sorted((Path(__file__).parent / "conformance").glob("*.udw"))

each_program = pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
each_level = pytest.mark.parametrize("optimize", [True, False], ids=["optimised", "O0"])


def expected(path):
    """The lines printed, and the instructions that the authors' compiler needs if it is right."""
    lines = path.with_suffix(".expected").read_text().splitlines()
    recorded = lines.pop() if lines[-1].startswith("instructions=") else None
    return lines, recorded and int(recorded.removeprefix("instructions="))


def run(path, optimize=True):
    return support.run_source(path, nodes=support.declared_nodes(path), optimize=optimize)


@each_program
@each_level
def test_prints_what_was_recorded(path, optimize):
    machine = run(path, optimize)
    lines, recorded = expected(path)
    assert [f"{line.lane} {line.text}" for line in machine.prints] == lines
    if optimize and recorded:
        assert machine.stats.instructions <= recorded


@each_program
@each_level
def test_every_pass_leaves_well_formed_code(path, optimize):
    passes = set()

    def observe(name, code):
        passes.add(name)
        verify(code)

    compile_sources([path], optimize=optimize).replay(observe)
    assert {"lower", "select", "allocate"} <= passes
    assert ("simplify" in passes) == optimize
