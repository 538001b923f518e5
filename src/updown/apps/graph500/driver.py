"""Runs the searches of the Graph500 specification, and gives its output fields."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

from updown.apps import outputs
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.graph500 import searches
from updown.apps.graph500.check import check_mean
from updown.apps.options import Says
from updown.apps.placement import OnEdgeMap
from updown.apps.sssp.stepping import relax
from updown.apps.vertices import draw_sources
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.generators import drawn_from_each
from updown.graphs.shuffling import in_original_order, unshuffled
from updown.machine.machine import Machine

_KERNELS = [relax, searches.adopt]
_QUARTILES = ("min", "firstquartile", "median", "thirdquartile", "max")


def _searchable(graph: Graph) -> Graph:
    if graph.directed or not graph.edges:
        raise InputError("the benchmark searches an undirected graph that has edges")
    return graph


@application(
    source=lambda search: "../bfs/edgemap.udw" if search == "bfs" else None,
    kernels=_KERNELS,
    kernels_in_use=lambda search: _KERNELS * (search == "sssp"),
    defines=lambda config: OnEdgeMap().defines(config) | {"ENDS_AT_LEAVES": 1},
    weights=None,
    prepare=_searchable,
    check=lambda answer, graph, search: check_mean(answer, search),
    out=outputs.EDGES,
    needs=Rates(130, 0, 8, 0, 45, 36_000),
)
def graph500(
    machine: Machine,
    graph: Graph,
    check: bool,
    *,
    search: Annotated[Literal["bfs", "sssp"], "The benchmark's kernel 2, or its kernel 3."] = "bfs",
    keys: Annotated[int, Says("The number of searches. The benchmark asks for 64.", 1)] = 64,
    seed: Annotated[int, Says("For drawing the keys.", 0)] = 1,
) -> Answer:
    """Run the Graph500 benchmark. Its times are simulated.

    `result` has the specification's fields; `values` has the `key`, `time` and `nedge` of each
    search.
    """
    run = (searches.breadth_first if search == "bfs" else searches.shortest_paths)(machine, graph)
    original, drawn = unshuffled(graph), draw_sources(graph, keys, seed)
    as_drawn = drawn_from_each(original)  # The specification counts loops and repeats.
    listed: NDArray[Any] = original.degrees / 2 if as_drawn is None else as_drawn
    times, edges = np.zeros((2, len(drawn)))
    for number, key in enumerate(drawn.tolist()):
        start = machine.cycle
        reached, validate = run(key)
        times[number] = (machine.cycle - start) / machine.config.clock_hz
        edges[number] = listed[in_original_order(graph, reached)].sum()
        if check:
            validate()

    result: dict[str, Any] = {
        "timing": "simulated",
        "SCALE": (graph.vertices - 1).bit_length(),
        "edgefactor": round(listed.sum() / graph.vertices),
        "NBFS": len(drawn),
        "construction_time": None,
    }
    result |= {f"{search}_{name}": each for name, each in _statistics(times, edges).items()}
    values = {"key": graph.labels[drawn], "time": times, "nedge": edges.astype(np.int64)}
    host_work = ["building the graph", "clearing the answer before each search"]
    return Answer(result, values, host_work=host_work)


def _statistics(times: NDArray[np.float64], edges: NDArray[np.float64]) -> dict[str, float]:
    fields, count, rates = dict[str, float](), len(times), edges / times
    for unit, values in ("time", times), ("nedge", edges), ("TEPS", rates):
        quartiles = np.quantile(values, np.linspace(0, 1, 5), method="hazen")
        fields |= {f"{name}_{unit}": each for name, each in zip(_QUARTILES, quartiles, strict=True)}
        if values is not rates:
            fields[f"mean_{unit}"] = values.mean()
            fields[f"stddev_{unit}"] = values.std(ddof=int(count > 1))
    mean = 1 / (1 / rates).mean()
    spread = np.sqrt(((1 / rates - 1 / mean) ** 2).sum()) / max(1, count - 1)
    return fields | {"harmonic_mean_TEPS": mean, "harmonic_stddev_TEPS": spread * mean**2}
