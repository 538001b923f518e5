"""Triangle count as a Python kernel: updown run triangles.py GRAPH"""

import numpy
import scipy.sparse

import updown
from updown.kernels import Adjacency, kernel


@kernel
def count(u: int, upward: Adjacency, downward: Adjacency) -> int:
    found = 0
    for v in downward.neighbors(u):
        found += upward.common(u, v)
    return found


@updown.application(kernels=[count])
def triangles(machine: updown.Machine, graph: updown.Graph) -> updown.Answer:
    """Count the triangles of an undirected graph."""
    # An edge goes up from its end of lower degree, so upward lists are short even at hubs.
    order = numpy.argsort(-graph.degrees, kind="stable")
    lower = scipy.sparse.tril(graph.to_scipy()[order][:, order])
    ways = (updown.Graph.from_scipy(each, directed=True) for each in (lower, lower.T))
    total = count.run(graph.vertices, *(Adjacency(machine, each) for each in ways))
    return updown.Answer({"triangles": total}, host_work=["orienting the edges by degree"])
