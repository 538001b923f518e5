"""The EdgeMap paper: scaling to a million lanes, its two refinements, and their coordination."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from updown import apps
from updown.apps.application import Application
from updown.machine.config import NODE_LANES
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, Input, limit_of, machine_size, sentence
from updown.studies.papers.claims import OTHER_INPUT, SAME_INPUT, Claim, Row, Tolerance, figure
from updown.studies.papers.projected import projected_time
from updown.studies.papers.subjects import Subject

_MILLION_LANES = 512 * NODE_LANES
_ALGORITHMS: dict[str, tuple[Application, dict[str, Any]]] = {
    "PageRank": (apps.pagerank, {"iterations": 2}),
    "components": (apps.components, {}),
    "BFS": (apps.bfs, {}),
}
# Table I: millions of edges a second a watt on one node and on 512, and the watts of both.
_EFFICIENCY = {"PageRank": (857.9, 277.9), "components": (117.4, 34.9), "BFS": (206.6, 47.0)}
_WATTS = (500, 290_000)
_THEIR_GRAPHS = "one of its graphs of 43 M to 9.4 G edges"
_LIVEJOURNAL = "512 nodes; soc-LiveJournal, 43.1 M edges"
# Table I's other systems, in the same unit: the best of each kind, and the nodes set against it.
_RIVALS = (
    ("PageRank", "GBBS on a multicore", 26.1, 1),
    ("components", "GBBS on a multicore", 13.7, 1),
    ("BFS", "GBBS on a multicore", 40.5, 1),
    ("PageRank", "TaihuLight", 0.013, 512),
    ("BFS", "Fugaku in 2024", 4.63, 512),
)
# The graphs of Tables III and IV with their edges, and the microseconds of each round on them.
_GRAPHS = {
    "soc-livej": 43.1e6,
    "com-orkut": 117e6,
    "twitter": 1.2e9,
    "rmat-scale28-ef16": 4.2e9,
    "erdos-renyi-scale28": 9.4e9,
}
TABLE_3 = (35, 15), (45, 25), (290, 230), (320, 255), (620, 525)
TABLE_4 = (35, 15, 15), (40, 20, 20), (265, 55, 15), (240, 75, 20), (530, 365, 10)
_MINUTES_AN_EDGE = 3e-8


def _run(bench: Bench, name: str, lanes: int, *without: str, given: Input | None = None) -> Run:
    app, options = _ALGORITHMS[name]
    profile = "events" if lanes == _MILLION_LANES else None
    given = given or bench.graph500(bench.sizes.edgemap)
    return bench.run(
        app, given, lanes, method="edgemap", without=without, profile=profile, **options
    )


def _lanes_used(run: Run) -> str:
    used = run.result["lanes"]["used"]
    return f"the graph gives work to {used:,} of the {run.stats.lanes:,} lanes"


def _efficiency(run: Run) -> float:
    """By the paper's watts."""
    return float(run.result["edges_per_second"]) / _WATTS[run.stats.lanes > NODE_LANES] / 1e6


def cpus_at_equal_power(bench: Bench) -> Iterator[Row]:
    given = bench.graph500(bench.sizes.edgemap)
    for name, rival, theirs, nodes in _RIVALS:
        run = _run(bench, name, nodes * NODE_LANES)
        quantity = f"Gain of {name} on {machine_size(run.stats.lanes)} over {rival}"
        gain = _EFFICIENCY[name][nodes > 1] / theirs
        claim = Claim(quantity, "Table I", gain, "times", _THEIR_GRAPHS, OTHER_INPUT)
        quoted = f"the other system's {theirs:g} M edges/s/W are as published"
        yield claim.judge(_efficiency(run) / theirs, str(given), sentence(quoted, limit_of(run)))


def edgemap_scaling(bench: Bench) -> Iterator[Row]:
    given = bench.graph500(bench.sizes.edgemap)
    for name, (alone, together) in _EFFICIENCY.items():
        one, some, many = (_run(bench, name, nodes * NODE_LANES) for nodes in (1, 16, 512))
        quantity = f"Efficiency of {name} on one node"
        claim = Claim(quantity, "Table I", alone, "M edges/s/W", _THEIR_GRAPHS, OTHER_INPUT)
        yield claim.judge(_efficiency(one), str(given), sentence(limit_of(one)))

        quantity = f"Efficiency of {name} on 512 nodes"
        claim = Claim(quantity, "Table I", together, "M edges/s/W", _THEIR_GRAPHS, OTHER_INPUT)
        yield claim.judge(_efficiency(many), str(given), sentence(_lanes_used(many)))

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


def _rounds(bench: Bench, source: str, name: str, times: Sequence[Sequence[int]]) -> Iterator[Row]:
    for (graph, edges), published in zip(_GRAPHS.items(), times, strict=True):
        subject = Subject(graph, edges, _MINUTES_AN_EDGE * edges)
        given = subject.find(bench)
        for index, time in enumerate(published):
            size = f"512 nodes; {subject.size}"
            claim = Claim(f"{graph}: round {index + 1}", source, time, "µs", size, SAME_INPUT)
            if given:
                run = _run(bench, name, _MILLION_LANES, given=given)
                yield claim.judge(_microseconds(run)[index], str(given), sentence(limit_of(run)))
            else:
                yield subject.excuse(bench, claim)


def tree_reuse(bench: Bench) -> Iterator[Row]:
    quantity, source = "PageRank's first iteration over its second", "Table III: 35 and 15 µs"
    claim = Claim(quantity, source, 35 / 15, "times", _LIVEJOURNAL, OTHER_INPUT)
    yield _refinement(bench, claim, "PageRank", "reuse", later=1)
    yield from _rounds(bench, "Table III", "PageRank", TABLE_3)


def pruning(bench: Bench) -> Iterator[Row]:
    quantity, source = "The first round of components over its third", "Table IV: 35 and 15 µs"
    claim = Claim(quantity, source, 35 / 15, "times", _LIVEJOURNAL, OTHER_INPUT)
    yield _refinement(bench, claim, "components", "pruning", later=2)
    yield from _rounds(bench, "Table IV", "components", TABLE_4)


def coordination(bench: Bench) -> Iterator[Row]:
    bench.say("normalize of a value a lane on 512 nodes")
    values = 1 + np.random.default_rng(1).random(_MILLION_LANES)
    run = apps.normalize(values, lanes=_MILLION_LANES, method="equal", threads=bench.threads)
    quantity, bound = "Coordinating a million lanes", Tolerance("at most that", bounds=(0, 30))
    claim = Claim(quantity, "II-C, as a bound", 30, "µs", "512 nodes; a large vector", bound)
    evidence = sentence(
        f"this is the whole run, of {run.stats.events:,} events, with its reads and writes",
        limit_of(run),
    )
    yield claim.judge(1e6 * run.stats.seconds, "512 nodes; a value on each lane", evidence)
