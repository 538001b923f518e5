"""The dialect, against output recorded from the authors' compiler and simulator."""

import re
from functools import cache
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


@cache
def run(path, optimize):
    machine = support.run_source(path, nodes=support.declared_nodes(path), optimize=optimize)
    return [f"{line.lane} {line.text}" for line in machine.prints], machine.stats.instructions


@each_program
@each_level
def test_prints_what_was_recorded(path, optimize):
    printed, instructions = run(path, optimize)
    lines, recorded = expected(path)
    assert printed == lines
    if optimize and recorded:
        assert instructions <= recorded


def test_instruction_totals_are_those_in_the_manual():
    recorded = {path: count for path in PROGRAMS if (count := expected(path)[1])}
    ours = [sum(run(path, optimize)[1] for path in recorded) for optimize in (False, True)]
    manual = (support.ROOT / "docs/reference/compiler.md").read_text()
    assert "| {:,} | {:,} | {:,} |".format(sum(recorded.values()), *ours) in manual


def test_correct_programs_get_no_warnings():
    warnings = []
    for path in [*PROGRAMS, *(support.ROOT / "src/updown/apps").glob("*/*.udw")]:
        if re.search(r"#include .*(records/|counting)", path.read_text()):
            continue  # It needs its driver's transducers. A warning fails its own tests.
        compile_sources(
            [path],
            include_dirs=[support.ROOT / "src/updown/lib"],
            defines={"KV_MAX_MAPS": "2", "KERNEL_UPDATES": "8", "BLOCK_BITS": "9"},  # By drivers.
            warn=warnings.append,
        )
    assert [each.split("\n")[0].rpartition("/")[2] for each in warnings] == []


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
