"""Running small programs, and finding the public data that some tests need."""

import tempfile
from pathlib import Path

import pytest

from updown.isa import listing
from updown.isa.assembler import assemble
from updown.machine import entry
from updown.machine.machine import Machine

ROOT = Path(__file__).parent.parent
GRAPHS = ROOT.parent / "shared" / "graphs"

needs_graphs = pytest.mark.skipif(
    not GRAPHS.is_dir(), reason="the public graphs are not in ../shared/graphs"
)


def assemble_text(text):
    return assemble(listing.read(text, "test.uds")[0])


def compile_text(text, **options):
    from updown.lib.build import compile

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "test.udw"
        path.write_text(text)
        return compile(path, **options)


def run_program(program, **options):
    """Run main::start until the machine is quiet, and return the machine."""
    machine = Machine(program, **{"max_cycles": 10**8, **options})
    entry.start_program(machine)
    machine.run()
    return machine


def run_assembly(text, **options):
    return run_program(assemble_text(text), **options)


def run_source(source, nodes=1, optimize=True, **options):
    """Like run_program, for UDWeave text or a path."""
    from updown.lib.build import compile

    build = compile if isinstance(source, Path) else compile_text
    return run_program(build(source, optimize=optimize), nodes=nodes, **options)


def declared_nodes(path):
    return entry.declared_nodes(path) or 1


def transcript(machine):
    """The form in which Fastsim's output was recorded."""
    stats = machine.stats
    return [
        *(f"{line.cycle} {line.lane} {line.text}" for line in machine.prints),
        f"instructions={stats.instructions} busy_cycles={stats.busy_cycles}"
        f" events={stats.events} threads={stats.threads}",
    ]


def shrink_pieces(assign=setattr):
    """Make a small graph take the ways of a large one: many pieces, runs and files."""
    from updown.bulk import columns, pages
    from updown.graphs import draws, sorting
    from updown.machine import contents, memory

    assign(columns, "MOST_BYTES_HELD", 64)
    assign(pages, "PIECE", 256)
    assign(draws, "PIECE", 500)
    assign(sorting, "_LEAST_RUN", 700)
    assign(sorting, "_KEYS_PER_READ", 4)
    assign(sorting, "_KEYS_PER_SAMPLE", 8)
    for module in (contents, memory):
        assign(module, "PIECE_BYTES", 1000)
