"""One node of the architecture paper: its outstanding requests, and scaling over accelerators."""

from collections.abc import Iterator

from updown.machine.config import NODE_LANES, MachineConfig
from updown.machine.run import Run
from updown.studies.papers.bench import ACCELERATOR_LANES, Bench, limit_of, machine_size, sentence
from updown.studies.papers.claims import OTHER_INPUT, SAME_KERNEL, Claim, Row, figure
from updown.studies.papers.kernels import MEMORIES, PRESET, stream, stream_size
from updown.studies.papers.workloads import run_workload, social_graph

_WORKLOADS = ("triangles", "diamonds", "BFS")
_GRAPHS = "graphs of 1.1 M to 35 M edges"


def outstanding_requests(bench: Bench) -> Iterator[Row]:
    for suffix, config in MEMORIES.items():
        yield from _outstanding(bench, config, suffix)


def _outstanding(bench: Bench, config: MachineConfig, suffix: str) -> Iterator[Row]:
    for lanes, published in (1, 34), (ACCELERATOR_LANES, 2200), (NODE_LANES, 6000):
        run, size = stream(lanes, bench.threads, config), machine_size(lanes)
        quantity = f"Streaming on {size}{suffix}"
        claim = Claim(quantity, "VI-B", published, "requests", size, SAME_KERNEL)
        served = run.stats.dram_reads / run.cycles * config.dram_latency_cycles
        evidence = sentence(_requests(run), f"without queueing that rate needs {figure(served)}")
        yield claim.judge(run.stats.dram_outstanding, stream_size(run), evidence)

    given = social_graph(bench)
    for name in _WORKLOADS:
        run = run_workload(bench, name, given, NODE_LANES, config=config if suffix else PRESET)
        size = f"1 node; {_GRAPHS}"
        claim = Claim(
            f"In {name}{suffix}", "Figure 15", (1900, 2750), "requests", size, OTHER_INPUT
        )
        evidence = sentence(_requests(run), limit_of(run))
        yield claim.judge(run.stats.dram_outstanding, f"1 node; {given}", evidence)


def _requests(run: Run) -> str:
    stats = run.stats
    requests = stats.dram_reads + stats.dram_writes
    return (
        f"a lane makes a request every {figure(stats.busy_cycles / requests)} busy cycles, which"
        f" spends {figure(stats.dram_request_cycles / requests)} cycles at its channel"
    )


def accelerator_scaling(bench: Bench) -> Iterator[Row]:
    given = social_graph(bench)
    for name in _WORKLOADS:
        one, eight, node = (
            run_workload(bench, name, given, count * ACCELERATOR_LANES, config=PRESET)
            for count in (1, 8, 32)
        )
        quantity = f"Speed-up of {name}, 32 accelerators over 1"
        claim = Claim(quantity, "Figure 16, its best", 31, "times", _GRAPHS, OTHER_INPUT)
        evidence = sentence(f"eight give {figure(one.cycles / eight.cycles)}", limit_of(node))
        yield claim.judge(one.cycles / node.cycles, str(given), evidence)
