"""Run: updown run examples/in_degrees.py graph500:10 --directed --stats"""

import numpy as np

import updown


def check(answer, graph):
    expected = np.bincount(graph.neighbors, minlength=graph.vertices)
    assert (answer.values["in_degree"] == expected).all()


@updown.application(source="in_degrees.udw", check=check, defines=updown.kvmsr.defines)
def in_degrees(machine: updown.Machine, graph: updown.Graph, binding: str = "block"):
    """Count the edges into each vertex."""
    targets = machine.dram_map(graph.neighbors, widen=True)
    degrees = machine.dram_malloc(np.zeros(graph.vertices, np.int64))
    arguments = {"targets": targets, "degrees": degrees}
    updown.kvmsr.run(machine, "InDegrees", len(targets), **arguments, map_binding=binding)
    machine.call("InDegrees::cache_flush_lanes", end=machine.lanes)
    counted = degrees.read()
    return updown.Answer({"greatest": counted.max(initial=0)}, {"in_degree": counted})
