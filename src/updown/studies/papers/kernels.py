"""The architecture paper's small kernels: bandwidth, thread creation and a column's traffic."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from updown.apps.answer import confirm
from updown.isa.program import Program
from updown.lib import build
from updown.machine.config import NODE_LANES, PRESETS, MachineConfig, bank_figures
from updown.machine.machine import Machine
from updown.machine.run import Run, record_run
from updown.observe.stats import Stats
from updown.studies.papers.bench import ACCELERATOR_LANES, Bench, limit_of, machine_size, sentence
from updown.studies.papers.claims import SAME_KERNEL, Claim, Control, Row, figure

# The paper's own: it timed its HBM2e with DRAMsim3, whose queues are finite. Their size is assumed.
BANKED = PRESETS["detailed"].replace(dram_model="hbm2e", dram_queue_requests=1024)
# For controls: the same peak without banks or refresh; and that with events that start for free.
FLAT = PRESETS["hbm2e"]
IDEAL = FLAT.replace(dispatch_cycles=0)
LINE_BYTES = 64

_PAGE_BYTES = 4096  # Pages are dealt to a node's stacks in turn.
_STACKS = 8
# Enough that starting and ending take about a hundredth of a run.
_LINES = {1: 2**16, ACCELERATOR_LANES: 2**13, NODE_LANES: 2**11}
_THREADS = 2**16
_MATRIX_SIDE = 1024
_FREE_SCRATCHPAD = range(2**15, 2**16)  # Above the program's variables.


@functools.cache
def _program() -> Program:
    return build.compile(Path(__file__).with_name("kernels.udw"))


def _machine(lanes: int, threads: int | None, config: MachineConfig = BANKED) -> Machine:
    return Machine(_program(), lanes=lanes, config=config, threads=threads)


@functools.cache
def stream(
    lanes: int, threads: int | None, config: MachineConfig, *, one_stack: bool = False
) -> Run:
    """Every lane reads lines that no other reads, as fast as it can."""
    machine, lines = _machine(lanes, threads, config), _LINES[lanes]
    if config.dram_model == "flat":
        stride = _STACKS * _PAGE_BYTES if one_stack else lanes * LINE_BYTES
        memory = machine.dram_malloc(lines * stride)
        machine.call("Stream::start", memory.address, lines, stride, lanes)
    else:
        gap = _STACKS * _PAGE_BYTES if one_stack else _PAGE_BYTES
        memory = machine.dram_malloc(lanes * lines * LINE_BYTES // _PAGE_BYTES * gap)
        machine.call("Stream::start_pages", memory.address, lines, gap, lanes)
    confirm("the bytes streamed", machine.stats.dram_bytes, lanes * lines * LINE_BYTES)
    return record_run(machine, "stream", 0.0)


def stream_size(run: Run) -> str:
    lanes = run.stats.lanes
    return f"{machine_size(lanes)}, {run.stats.dram_reads // lanes:,} reads a lane"


def bandwidth(bench: Bench) -> Iterator[Row]:
    for subject, published, lanes in [
        ("a lane", 22, 1),
        ("an accelerator, from one stack", 458, ACCELERATOR_LANES),
        ("a node", 3680, NODE_LANES),
    ]:
        other, change = FLAT, "DRAM of the same peak, without banks or refresh"
        if lanes == 1:
            other, change = BANKED.replace(dispatch_cycles=0), "no cycle for a dispatch"
        run, control = (
            stream(lanes, bench.threads, each, one_stack=lanes == ACCELERATOR_LANES)
            for each in (BANKED, other)
        )
        stats, size = run.stats, machine_size(lanes)
        evidence = sentence(
            f"a read and its answer take {figure(stats.instructions / stats.dram_reads)}"
            " instructions, where the paper counts 6",
            f"{stats.dram_row_hit_rate:.0%} of reads find their row open",
            limit_of(run),
        )
        claim = Claim(f"Bandwidth of {subject}", "Figure 14", published, "GB/s", size, SAME_KERNEL)
        row = claim.judge(stats.dram_bandwidth / 1e9, stream_size(run), evidence)
        yield row.beside(Control(change, control.stats.dram_bandwidth / 1e9))


def thread_creation(bench: Bench) -> Iterator[Row]:
    machine = _machine(2, bench.threads)
    machine.send("Spawn::start", _THREADS)
    machine.run()
    created = machine.stats.threads - 1
    confirm("the threads created", created, _THREADS)
    cycles = machine.busy_cycles_by_lane()[0] / created
    claim = Claim("Threads that a lane creates", "VI-B", 667, "M/s", "1 lane", SAME_KERNEL)
    yield claim.judge(
        created / machine.stats.seconds / 1e6,
        f"1 lane, {created:,} threads",
        f"The creating lane spends {figure(cycles)} cycles on each, where the paper counts 3.",
    )


def _pack_column(bench: Bench) -> tuple[Stats, int, int]:
    """Also the bytes of the cache lines that the column touches, and those that the lane fills."""
    side, machine = _MATRIX_SIDE, _machine(1, bench.threads)
    matrix = 1 + np.random.default_rng(1).permutation(side * side).reshape(side, side)
    top = machine.dram_malloc(matrix.ravel()).address
    machine.send("Column::start", top, side, machine.scratchpad_address(0, _FREE_SCRATCHPAD.start))
    machine.run()
    bank = machine.read_scratchpad(0, _FREE_SCRATCHPAD.start, len(_FREE_SCRATCHPAD) // 8)
    confirm("the wrong words of the column", int((bank[:side] != matrix[:, 0]).sum()), 0)

    lines = np.unique((top + matrix.strides[0] * np.arange(side)) // LINE_BYTES)
    return machine.stats, LINE_BYTES * len(lines), 8 * int(np.count_nonzero(bank))


def column_access(bench: Bench) -> Iterator[Row]:
    stats, cached, held = _pack_column(bench)
    side, moved = _MATRIX_SIDE, stats.dram_bytes
    theirs, ours = "N by N words", f"{side:,} by {side:,} words"
    lines_touched = f"the cache lines that the column touches have {cached:,}, by count"
    claim = Claim("A cache's traffic over a lane's", "Figure 13", 8, "times", theirs, SAME_KERNEL)
    burst = bank_figures(BANKED)["dram_burst_bytes"]
    evidence = sentence(
        f"the lane reads {moved:,} bytes",
        lines_touched,
        f"within the stack each word is a burst of {burst} bytes, so there the ratio is"
        f" {figure(cached / (burst * stats.dram_bursts))}",
    )
    yield claim.judge(cached / moved, ours, evidence)
    claim = Claim("Footprint, as a share of a cache's", "Figure 13", 12.5, "%", theirs, SAME_KERNEL)
    yield claim.judge(100 * held / cached, ours, f"The lane fills {held:,} bytes.")
