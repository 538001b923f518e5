"""One node of the architecture paper: its outstanding requests, and scaling over accelerators."""

from collections.abc import Iterator

from updown.machine.config import NODE_LANES
from updown.machine.run import Run
from updown.studies.papers.bench import ACCELERATOR_LANES, Bench, limit_of, machine_size, sentence
from updown.studies.papers.claims import OTHER_INPUT, SAME_KERNEL, Claim, Control, Row, figure
from updown.studies.papers.kernels import BANKED, IDEAL, stream, stream_size
from updown.studies.papers.workloads import run_workload, social_graph

_WORKLOADS = ("triangles", "diamonds", "BFS")
_GRAPHS = "graphs of 1.1 M to 35 M edges"


def outstanding_requests(bench: Bench) -> Iterator[Row]:
    ideal = "DRAM that answers in 200 cycles, and no cycle for a dispatch", IDEAL
    shorter = (
        "768 places at a stack, for our assumed 1,024",
        BANKED.replace(dram_queue_requests=768),
    )
    for lanes, published, (change, other) in [
        (1, 34, ideal),
        (ACCELERATOR_LANES, 2200, ideal),
        (NODE_LANES, 6000, shorter),
    ]:
        run, control = (
            stream(lanes, bench.threads, each, one_stack=False) for each in (BANKED, other)
        )
        size = machine_size(lanes)
        claim = Claim(f"Streaming on {size}", "VI-B", published, "requests", size, SAME_KERNEL)
        row = claim.judge(run.stats.dram_outstanding, stream_size(run), sentence(_requests(run)))
        yield row.beside(Control(change, control.stats.dram_outstanding))

    given = social_graph(bench)
    for name in _WORKLOADS:
        run = run_workload(bench, name, given, NODE_LANES, config=BANKED)
        size = f"1 node; {_GRAPHS}"
        claim = Claim(f"In {name}", "Figure 15", (1900, 2750), "requests", size, OTHER_INPUT)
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
            run_workload(bench, name, given, count * ACCELERATOR_LANES, config=BANKED)
            for count in (1, 8, 32)
        )
        quantity = f"Speed-up of {name}, 32 accelerators over 1"
        claim = Claim(quantity, "Figure 16, its best", 31, "times", _GRAPHS, OTHER_INPUT)
        evidence = sentence(f"eight give {figure(one.cycles / eight.cycles)}", limit_of(node))
        yield claim.judge(one.cycles / node.cycles, str(given), evidence)
