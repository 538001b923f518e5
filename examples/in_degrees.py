"""Drives in_degrees.udw: lay out, run, check, and say why it took its time.

Run: python examples/in_degrees.py [GRAPH]
"""

import sys
from pathlib import Path

import numpy as np

import updown

graph = updown.read_graph(sys.argv[1] if sys.argv[1:] else "graph500:10", directed=True)
program = updown.compile(Path(__file__).with_suffix(".udw"))
machine = updown.Machine(program, nodes=1, profile="events")

targets = machine.dram_map(graph.neighbors, widen=True)
degrees = machine.dram_malloc(np.zeros(graph.vertices, np.int64))
updown.kvmsr.run(machine, "InDegrees", len(targets), targets.address, degrees.address)
machine.call("InDegrees::cache_flush_lanes", machine.lanes)

assert (degrees.read() == np.bincount(graph.neighbors, minlength=graph.vertices)).all()
print(f"{graph.edges:,} edges in {machine.stats.cycles:,} cycles, and the host agrees")
run = updown.Run.from_machine(machine)
print(run.bottleneck.sentence)
for event in run.profile.events[:3]:
    print(f"{event.share:6.1%}  {event.name}")
