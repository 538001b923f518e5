"""Programs whose output was recorded from Fastsim must match it to the cycle."""

from pathlib import Path

import pytest
from support import ROOT, assemble_text, declared_nodes, run_program, transcript

import updown
from updown import MachineConfig
from updown.isa import binary, listing
from updown.isa.disassembler import disassemble

VECTORS = sorted(Path(__file__).parent.glob("*/*.uds"))
WORKLOADS = sorted((ROOT / "benchmarks" / "workloads").glob("*.uds"))


def check(program, path, threads):
    config = MachineConfig.load("fastsim").replace(send_policies=path.stem == "policies")
    machine = run_program(program, nodes=declared_nodes(path), config=config, threads=threads)
    assert transcript(machine) == path.with_suffix(".expected").read_text().splitlines()


@pytest.mark.parametrize("path", VECTORS + WORKLOADS, ids=lambda path: path.name)
class TestMatchesFastsim:
    def test_on_one_thread(self, path):
        check(updown.compile(path), path, threads=1)

    def test_optimized_on_two_threads(self, path, optimized_code):
        check(updown.compile(path), path, threads=2)


@pytest.mark.parametrize("path", VECTORS, ids=lambda path: path.name)
def test_survives_a_program_file_and_disassembly(path):
    data = binary.write(updown.compile(path))
    loaded = binary.read(data, "test.bin")
    again = assemble_text(listing.write(disassemble(loaded), None))
    assert again == loaded
    assert binary.write(again) == data
    check(again, path, threads=1)
