"""Run: updown sweep examples/kcore.py graph500:7 --lanes 1,8,64"""

import numpy as np

import updown
from updown.lib import edgemap

STANDING = -1


def check(answer, graph):
    """Peels on the host: a vertex's core number is the k at which it goes."""
    adjacency, cores, k = graph.undirected().to_scipy(), np.full(graph.vertices, STANDING), 0
    while (standing := cores == STANDING).any():
        going = standing & (adjacency @ standing.astype(np.int64) <= k)
        cores[going] = k
        k += not going.any()
    assert (answer.values["core"] == cores).all()


@updown.application(source="kcore.udw", check=check, defines=edgemap.defines)
def kcore(machine: updown.Machine, graph: updown.Graph):
    """Find each vertex's core number."""
    stored = edgemap.store(machine, graph.undirected(), np.full(graph.vertices, STANDING))
    k = machine.call("main::start", graph=stored.address)[0]
    cores = stored.records.read()
    return updown.Answer({"k": k, "vertices": np.count_nonzero(cores == k)}, {"core": cores})
