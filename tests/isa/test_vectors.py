"""Programs whose output was recorded from Fastsim must match it to the cycle."""

from pathlib import Path

import pytest
from support import ROOT, declared_nodes, run_program, transcript

import updown

VECTORS = sorted(Path(__file__).parent.glob("*/*.uds"))
WORKLOADS = sorted((ROOT / "benchmarks" / "workloads").glob("*.uds"))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("path", VECTORS + WORKLOADS, ids=lambda path: path.name)
def test_matches_fastsim(path, threads):
    program = updown.compile(path)
    machine = run_program(program, nodes=declared_nodes(path), config="fastsim", threads=threads)
    assert transcript(machine) == path.with_suffix(".expected").read_text().splitlines()
