"""The KVMSR paper: speed-ups over one node from its appendix, and the placement of data."""

from collections.abc import Iterator, Sequence
from typing import Any

from updown import apps
from updown.apps.application import Application
from updown.machine.config import NODE_LANES
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, Input, limit_of, machine_size, sentence
from updown.studies.papers.claims import OTHER_INPUT, SAME_INPUT, Claim, Row, figure
from updown.studies.papers.graph_challenge import triangle_subject
from updown.studies.papers.projected import projected_speedup
from updown.studies.papers.subjects import Subject

Program = tuple[Application, dict[str, Any]]

# With the largest degrees of the paper's appendix.
_PAGERANK: Program = apps.pagerank, {"method": "push", "iterations": 1, "max_degree": 512}
_BFS: Program = apps.bfs, {"method": "push", "max_degree": 4096}
_TRIANGLES: Program = apps.triangles, {"method": "paper"}

_RMAT_25, _RMAT_28 = "graph500-scale25-ef16", "rmat-scale28-ef16"
# The paper gives none. These are from the other papers, and Forest Fire's from the authors' logs.
_EDGES = {
    "erdos-renyi-scale28": 9.4e9,
    "forest-fire-scale28": 593e6,
    "twitter": 1.2e9,
    _RMAT_28: 4134e6,
    "com-orkut": 117e6,
    "soc-livej": 42.9e6,
}
_PUSH_MINUTES_AN_EDGE = 4e-8

# The speed-ups on 2, 4 and so on up to 256 nodes.
TABLE_8 = {
    "erdos-renyi-scale28": (2.03, 2.17, 2.56, 3.19, 14.19, 45.01, 101.60, 191.74),
    "forest-fire-scale28": (1.99, 2.20, 2.76, 5.25, 14.38, 30.48, 54.13, 91.84),
    "twitter": (2.18, 2.03, 2.40, 8.63, 20.74, 42.02, 75.42, 131.37),
    _RMAT_28: (2.21, 3.39, 4.03, 5.36, 19.29, 50.83, 97.46, 178.21),
}
TABLE_9 = {
    "com-orkut": (2.6, 4.5, 7.0, 8.9, 12.3, 13.7, 15.5, 16.6),
    "soc-livej": (2.0, 2.9, 4.1, 4.9, 5.9, 5.5, 5.7, 5.7),
    _RMAT_28: (2.3, 3.9, 7.4, 17.5, 31.3, 59.7, 112.8, 178.7),
}
# Up to 1,024 nodes, with 0 for an empty cell.
TABLE_10 = {
    "friendster": (0, 3.98, 7.92, 15.71, 31.17, 61.55, 119.96, 232.66, 436.70, 790.82),
    "com-orkut": (0, 4.13, 7.95, 15.62, 29.68, 54.60, 95.32, 157.12, 213.91, 211.93),
    "soc-livej": (0, 3.99, 7.52, 13.66, 22.76, 37.11, 48.89, 56.88, 55.95, 48.24),
    _RMAT_25: (0, 0, 7.87, 15.53, 30.41, 59.47, 113.90, 210.70, 391.73, 665.18),
    _RMAT_28: (0, 0, 7.99, 0, 0, 0, 0, 243.86, 470.83, 899.24),
}
TABLE_12 = {1024: 3.34, NODE_LANES: 5.56, 4 * NODE_LANES: 10.42}  # By lanes, over 256 of them.
_STAND_IN_NODES = (2, 8, 64)  # On more, a graph that fits the time leaves most lanes idle.
_STREAM_RATE = 1e12  # More records a second than any of the machines takes.


def _run(bench: Bench, program: Program, given: Input, nodes: int, **more: Any) -> Run:
    app, options = program
    return bench.run(app, given, nodes * NODE_LANES, **options, **more)


def _measure(bench: Bench, claim: Claim, program: Program, given: Input, nodes: int) -> Row:
    one, many = (_run(bench, program, given, each) for each in (1, nodes))
    work = figure(many.stats.busy_cycles / one.stats.busy_cycles)
    evidence = sentence(limit_of(many), f"their busy cycles are {work} times one node's")
    return claim.judge(one.cycles / many.cycles, str(given), evidence)


def _column(
    bench: Bench,
    source: str,
    program: Program,
    subject: Subject,
    speedups: Sequence[float],
    stand_in_scale: int | None,
) -> Iterator[Row]:
    """If the graph is too large, one of `stand_in_scale` gives three rows and a projection one."""
    own = subject.find(bench)
    for doublings, speedup in enumerate(speedups, 1):
        if not speedup:
            continue
        nodes, tolerance = 2**doublings, SAME_INPUT if own else OTHER_INPUT
        quantity = f"{subject.name}: speed-up on {nodes:,} nodes"
        claim = Claim(quantity, source, speedup, "times", subject.size, tolerance)
        if own:
            yield _measure(bench, claim, program, own, nodes)
        elif stand_in_scale and nodes in _STAND_IN_NODES:
            yield _measure(bench, claim, program, bench.graph500(stand_in_scale), nodes)
        elif stand_in_scale and subject.generator and doublings == len(speedups):
            yield projected_speedup(
                bench, claim, program[0], subject.generator, nodes, **program[1]
            )
        else:
            yield subject.excuse(bench, claim)


def _pushing(
    bench: Bench, source: str, program: Program, columns: dict[str, tuple[float, ...]]
) -> Iterator[Row]:
    for name, speedups in columns.items():
        subject = Subject(name, _EDGES[name], _PUSH_MINUTES_AN_EDGE * _EDGES[name])
        scale = bench.sizes.push if name == _RMAT_28 else None
        yield from _column(bench, source, program, subject, speedups, scale)


def pagerank_scaling(bench: Bench) -> Iterator[Row]:
    return _pushing(bench, "Table 8", _PAGERANK, dict(TABLE_8))


def bfs_scaling(bench: Bench) -> Iterator[Row]:
    return _pushing(bench, "Table 9", _BFS, dict(TABLE_9))


def triangle_scaling(bench: Bench) -> Iterator[Row]:
    for name, speedups in TABLE_10.items():
        scale = bench.sizes.triangles if name == _RMAT_25 else None
        yield from _column(bench, "Table 10", _TRIANGLES, triangle_subject(name), speedups, scale)


def _records(scale: int) -> Input:
    return Input(f"generated agile:{scale}, {2**scale:,} records", f"agile:{scale}")


def ingestion_scaling(bench: Bench) -> Iterator[Row]:
    scale = bench.sizes.records
    for nodes, speedup in (2, 7.52), (8, 7.49):
        quantity, size = f"Speed-up on {nodes} nodes", "its smallest input, of no stated size"
        claim = Claim(quantity, "Table 11", speedup, "times", size, OTHER_INPUT)
        yield _measure(bench, claim, (apps.ingest, {}), _records(scale), nodes)
    size = "200 times its smallest input"
    claim = Claim("Speed-up on 256 nodes", "Table 11", 1178.2, "times", size, OTHER_INPUT)
    yield projected_speedup(bench, claim, apps.ingest, f"agile:{scale + 8}", 256)


def partial_match(bench: Bench) -> Iterator[Row]:
    """The paper times the gap between two records, so ours arrive as fast as they are taken."""
    given = _records(bench.sizes.records - 1)

    def stream(lanes: int) -> Run:
        return bench.run(
            apps.match, given, lanes, stream=True, rate=_STREAM_RATE, method="requests"
        )

    def microseconds(run: Run) -> str:
        return figure(1e6 * run.result["mean_latency_seconds"])

    few = stream(256)
    for lanes, speedup in TABLE_12.items():
        quantity = f"Speed-up on {machine_size(lanes)} over 256 lanes"
        claim = Claim(quantity, "Table 12", speedup, "times", "no stated size", OTHER_INPUT)
        run = stream(lanes)
        waits = f"a record's mean latency is {microseconds(run)} µs, against {microseconds(few)}"
        gain = few.result["match_cycles"] / run.result["match_cycles"]
        yield claim.judge(gain, str(given), sentence(waits, limit_of(run)))


def placement(bench: Bench) -> Iterator[Row]:
    given = bench.graph500(bench.sizes.push)

    def sweep(program: Program) -> list[Run]:
        # By default data lies on every node, and the study of scaling has that run too.
        choices: list[dict[str, int]] = [{"memory_nodes": 2}, {"memory_nodes": 8}, {}]
        return [_run(bench, program, given, 64, **each) for each in choices]

    two, eight, every = sweep(_PAGERANK)
    searches = sweep(_BFS)
    search_gains = " and ".join(figure(searches[0].cycles / run.cycles) for run in searches[1:])
    evidence = sentence(
        f"data on eight nodes gives {figure(two.cycles / eight.cycles)}",
        f"with data on two, {limit_of(two)}",
        f"BFS, for which the paper gives no figure, gains {search_gains} times",
    )
    quantity, size = "Speed-up of PageRank with data on 64 nodes over 2", f"64 nodes; {_RMAT_28}"
    claim = Claim(quantity, "Figure 12", 4, "times", size, OTHER_INPUT)
    yield claim.judge(two.cycles / every.cycles, f"64 nodes; {given}", evidence)
