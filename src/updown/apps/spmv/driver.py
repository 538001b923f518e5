"""Multiplies a graph's matrix of weights by a vector, a row to a task."""

import os
from typing import Annotated, Any

import numpy as np

from updown.apps.answer import Answer, confirm
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.limits import describe_rate
from updown.apps.matrices import seeded_values
from updown.apps.options import Says
from updown.apps.vectors import as_vector, read_vector
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.graph import Shuffled
from updown.kernels import Adjacency, Floats, kernel
from updown.machine.machine import Machine

_LINE_BYTES, _WORD_BYTES = 64, 8
_READ_BYTES = 40  # A request, and an answer of one word.


@kernel
def multiply(row: int, matrix: Adjacency, x: Floats, y: Floats) -> float:
    total = 0.0
    for column, value in matrix.edges(row):
        total += value * x[column]
    y[row] = total
    return total


def _check(answer: Answer, graph: Graph) -> None:
    matrix, x, y = graph.to_scipy(weights=True), answer.values["x"], answer.values["y"]
    expected = matrix @ x
    right = np.isclose(y, expected, 0, 1e-10 * (abs(matrix) @ abs(x)), equal_nan=True)
    for row in np.flatnonzero(~right):
        confirm(f"the row of vertex {graph.labels[row]}", y[row], expected[row])


@application(
    kernels=[multiply], weights=True, check=_check, needs=Rates(50, 48, 24, 0, 4000, 70_000)
)
def spmv(
    machine: Machine,
    graph: Graph,
    *,
    vector: Annotated[
        Any, Says("A number for each vertex, in order of label; else random.", metavar="FILE")
    ] = None,
) -> Answer:
    """Multiply the graph's matrix of weights by a vector.

    `result` has `nonzeros`, the `sum` of the product, and the rate; `values` has `x` and `y`.
    """
    count, nonzeros = graph.vertices, len(graph.neighbors)
    if vector is None:
        x = seeded_values([1], count, 1)
    else:
        x = (
            read_vector(os.fspath(vector))
            if isinstance(vector, str | os.PathLike)
            else as_vector(vector)
        )
        if len(x) != count:
            raise InputError(f"the vector has {len(x):,} numbers, for {count:,} vertices")
    x = (x[graph.origins] if isinstance(graph, Shuffled) else x).astype(np.float64)
    y = Floats(machine, np.zeros(count))
    total = multiply.run(count, Adjacency(machine, graph), Floats(machine, x), y)
    streamed = _WORD_BYTES * (1 + graph.weighted)
    rate = describe_rate(
        machine, "nonzeros", nonzeros, dram_bytes=_LINE_BYTES + streamed, network_bytes=_READ_BYTES
    )
    result = {"nonzeros": nonzeros, "sum": total, "gflops": 2e-9 * rate["nonzeros_per_second"]}
    return Answer(result | rate, {"x": x, "y": y.read()})
