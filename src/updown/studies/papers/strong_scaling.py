"""The KVMSR paper: speed-ups over one node from its appendix, and the placement of data."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from updown import apps
from updown.machine.config import NODE_LANES
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, Input, limit_of, sentence
from updown.studies.papers.claims import OTHER_INPUT, Claim, Row, figure
from updown.studies.papers.projected import projected_speedup
from updown.studies.papers.workloads import WORKLOADS, run_workload

_RMAT_28 = "RMAT scale 28, 4.2 G edges"
_RMAT_25 = "RMAT scale 25, 523 M edges"
_MOST_NODES = 64  # On more, a graph that fits this host leaves most lanes without an edge.


def _speedups(
    bench: Bench,
    source: str,
    their_size: str,
    published: Mapping[int, float],
    given: Input,
    run_on: Callable[[int], Run],
    beyond: tuple[Any, str, dict[str, Any]],
) -> Iterator[Row]:
    """A row for each number of nodes in `published`. `run_on` takes a number of lanes.

    `beyond` has the application, the input and the options for a row that is projected.
    """
    for nodes, speedup in published.items():
        quantity = f"Speed-up on {nodes:,} nodes"
        claim = Claim(quantity, source, speedup, "times", their_size, OTHER_INPUT)
        if nodes > _MOST_NODES:
            app, name, options = beyond
            yield projected_speedup(bench, claim, app, name, nodes, **options)
            continue
        one, many = run_on(NODE_LANES), run_on(nodes * NODE_LANES)
        work = figure(many.stats.busy_cycles / one.stats.busy_cycles)
        evidence = sentence(limit_of(many), f"their busy cycles are {work} times one node's")
        yield claim.judge(one.cycles / many.cycles, str(given), evidence)


def _at(workload: str, scale: int) -> tuple[Any, str, dict[str, Any]]:
    app, options = WORKLOADS[workload]
    return app, f"graph500:{scale}", options


def pagerank_scaling(bench: Bench) -> Iterator[Row]:
    given, published = bench.graph500(bench.sizes.push), {2: 2.21, 8: 4.03, 64: 50.83, 256: 178.21}
    run_on = partial(run_workload, bench, "PageRank", given)
    return _speedups(bench, "Table 8", _RMAT_28, published, given, run_on, _at("PageRank", 28))


def bfs_scaling(bench: Bench) -> Iterator[Row]:
    given, published = bench.graph500(bench.sizes.push), {2: 2.3, 8: 7.4, 64: 59.7, 256: 178.7}
    run_on = partial(run_workload, bench, "BFS", given)
    return _speedups(bench, "Table 9", _RMAT_28, published, given, run_on, _at("BFS", 28))


def triangle_scaling(bench: Bench) -> Iterator[Row]:
    given, published = bench.graph500(bench.sizes.triangles), {8: 7.87, 64: 59.47, 1024: 665.18}
    run_on = partial(run_workload, bench, "triangles", given)
    return _speedups(bench, "Table 10", _RMAT_25, published, given, run_on, _at("triangles", 25))


def ingestion_scaling(bench: Bench) -> Iterator[Row]:
    scale = bench.sizes.records
    given = Input(f"generated agile:{scale}, {2**scale:,} records", f"agile:{scale}")
    run_on = partial(bench.run, apps.ingest, given)
    smallest, largest = "its smallest input, of no stated size", "200 times its smallest input"
    beyond: Any = apps.ingest, f"agile:{scale + 8}", {}  # That is 256 times as large.
    yield from _speedups(bench, "Table 11", smallest, {2: 7.52, 8: 7.49}, given, run_on, beyond)
    yield from _speedups(bench, "Table 11", largest, {256: 1178.2}, given, run_on, beyond)


def placement(bench: Bench) -> Iterator[Row]:
    given = bench.graph500(bench.sizes.push)

    def sweep(name: str) -> list[Run]:
        # By default data lies on every node, and the study of scaling has that run too.
        choices: list[dict[str, int]] = [{"memory_nodes": 2}, {"memory_nodes": 8}, {}]
        return [run_workload(bench, name, given, 64 * NODE_LANES, **each) for each in choices]

    two, eight, every = sweep("PageRank")
    searches = sweep("BFS")
    search_gains = " and ".join(figure(searches[0].cycles / run.cycles) for run in searches[1:])
    evidence = sentence(
        f"data on eight nodes gives {figure(two.cycles / eight.cycles)}",
        f"with data on two, {limit_of(two)}",
        f"BFS, for which the paper gives no figure, gains {search_gains} times",
    )
    quantity = "Speed-up of PageRank with data on 64 nodes over 2"
    claim = Claim(quantity, "Figure 12", 4, "times", f"64 nodes; {_RMAT_28}", OTHER_INPUT)
    yield claim.judge(two.cycles / every.cycles, f"64 nodes; {given}", evidence)
