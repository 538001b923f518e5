"""The EdgeMap paper: scaling to a million lanes, its two refinements, and their coordination."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from updown import apps
from updown.machine.config import NODE_LANES
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, limit_of, sentence
from updown.studies.papers.claims import OTHER_INPUT, Claim, Row, Tolerance, figure
from updown.studies.papers.projected import projected_time

_MILLION_LANES = 512 * NODE_LANES
_ALGORITHMS: dict[str, tuple[Callable[..., Run], dict[str, Any]]] = {
    "PageRank": (apps.pagerank, {"iterations": 2}),
    "components": (apps.components, {}),
    "BFS": (apps.bfs, {}),
}
# Table I: millions of edges a second a watt on one node and on 512, and the watts of both.
_EFFICIENCY = {"PageRank": (857.9, 277.9), "components": (117.4, 34.9), "BFS": (206.6, 47.0)}
_WATTS = (500, 290_000)
_THEIR_GRAPHS = "one of its graphs of 43 M to 9.4 G edges"
_LIVEJOURNAL = "512 nodes; soc-LiveJournal, 43.1 M edges"


def _run(bench: Bench, name: str, lanes: int, *without: str) -> Run:
    app, options = _ALGORITHMS[name]
    profile = "events" if lanes == _MILLION_LANES else None
    given = bench.graph500(bench.sizes.edgemap)
    return bench.run(
        app, given, lanes, method="edgemap", without=without, profile=profile, **options
    )


def _lanes_used(run: Run) -> str:
    used = run.result["lanes"]["used"]
    return f"the graph gives work to {used:,} of the {run.stats.lanes:,} lanes"


def edgemap_scaling(bench: Bench) -> Iterator[Row]:
    given = bench.graph500(bench.sizes.edgemap)
    for name, (alone, together) in _EFFICIENCY.items():
        one, some, many = (_run(bench, name, nodes * NODE_LANES) for nodes in (1, 16, 512))
        quantity = f"Efficiency of {name} on one node"
        claim = Claim(quantity, "Table I", alone, "M edges/s/W", _THEIR_GRAPHS, OTHER_INPUT)
        efficiency = one.result["edges_per_second"] / one.power.watts / 1e6
        yield claim.judge(efficiency, str(given), sentence(limit_of(one)))

        speedup = together * _WATTS[1] / (alone * _WATTS[0])
        quantity, source = f"Speed-up of {name} on 512 nodes", "Table I, times its watts"
        claim = Claim(quantity, source, speedup, "times", _THEIR_GRAPHS, OTHER_INPUT)
        on_16 = f"16 nodes give {figure(one.cycles / some.cycles)}"
        evidence = sentence(on_16, _lanes_used(many), limit_of(many))
        yield claim.judge(one.cycles / many.cycles, str(given), evidence)

    size = "512 nodes; Erdős-Rényi scale 28, 9.4 G edges"
    claim = Claim("An iteration of PageRank", "Table III", 525, "µs", size, OTHER_INPUT)
    # Our generator has 16 edges a vertex, so it needs the next scale for about as many.
    yield projected_time(bench, claim, apps.pagerank, "er:29", 512, method="edgemap", iterations=1)


def _microseconds(run: Run) -> list[float]:
    return [1e6 * each["cycles"] / run.config.clock_hz for each in run.result["rounds"]]


def _refinement(bench: Bench, claim: Claim, name: str, refinement: str, later: int) -> Row:
    """The first round over a later one, beside a run without the refinement."""
    run, control = (_run(bench, name, _MILLION_LANES, *without) for without in ([], [refinement]))
    rounds = _microseconds(run)
    evidence = sentence(
        f"the rounds take {', '.join(map(figure, rounds))} µs",
        f"without {refinement}, {', '.join(map(figure, _microseconds(control)))}",
        _lanes_used(run),
    )
    size = f"512 nodes; {bench.graph500(bench.sizes.edgemap)}"
    return claim.judge(rounds[0] / rounds[later], size, evidence)


def tree_reuse(bench: Bench) -> Iterator[Row]:
    quantity, source = "PageRank's first iteration over its second", "Table III: 35 and 15 µs"
    claim = Claim(quantity, source, 35 / 15, "times", _LIVEJOURNAL, OTHER_INPUT)
    yield _refinement(bench, claim, "PageRank", "reuse", later=1)


def pruning(bench: Bench) -> Iterator[Row]:
    quantity, source = "The first round of components over its third", "Table IV: 35 and 15 µs"
    claim = Claim(quantity, source, 35 / 15, "times", _LIVEJOURNAL, OTHER_INPUT)
    yield _refinement(bench, claim, "components", "pruning", later=2)


def coordination(bench: Bench) -> Iterator[Row]:
    bench.say("normalize of a value a lane on 512 nodes")
    values = 1 + np.random.default_rng(1).random(_MILLION_LANES)
    run = apps.normalize(values, lanes=_MILLION_LANES, threads=bench.threads)
    quantity, bound = "Coordinating a million lanes", Tolerance("at most that", bounds=(0, 30))
    claim = Claim(quantity, "II-C, as a bound", 30, "µs", "512 nodes; a large vector", bound)
    evidence = sentence(
        f"this is the whole run, of {run.stats.events:,} events, with its reads and writes",
        limit_of(run),
    )
    yield claim.judge(1e6 * run.stats.seconds, "512 nodes; a value on each lane", evidence)
