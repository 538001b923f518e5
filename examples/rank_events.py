"""Runs rank_events.udw: `updown run examples/rank_events.py graph500:10 --nodes 2`."""

import numpy as np

import updown


def check(answer: updown.Answer, graph: updown.Graph) -> bool:
    shares = np.repeat(1 / graph.vertices / np.maximum(graph.degrees, 1), graph.degrees)
    expected = np.bincount(graph.neighbors, shares, graph.vertices)
    return bool(np.allclose(answer.values["rank"], expected, atol=0))


@updown.application(source="rank_events.udw", defines=updown.kvmsr.defines, check=check)
def rank_events(machine: updown.Machine, graph: updown.Graph) -> updown.Answer:
    """Share each vertex's rank among its neighbours, once."""
    # The last read of the last list may take seven words too many.
    lists = machine.dram_malloc(np.append(graph.neighbors, np.zeros(7, np.int64)))
    records = np.zeros(graph.vertices, machine.program.struct("Vertex"))
    records["neighbors"] = lists.address + 8 * graph.offsets[:-1]
    records["degree"], records["rank"] = graph.degrees, 1 / graph.vertices
    vertices, sums = machine.dram_malloc(records), machine.dram_malloc(np.zeros(graph.vertices))
    updown.kvmsr.run(machine, "Walk", graph.vertices, vertices=vertices, sums=sums)
    machine.call("Walk::cache_flush_lanes", machine.lanes)
    ranks = sums.read()
    return updown.Answer({"total": ranks.sum()}, {"rank": ranks})
