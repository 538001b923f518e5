"""Drives kcore.udw on machines of several sizes.

Run: python examples/kcore.py [GRAPH]
"""

import sys
from pathlib import Path

import numpy as np

import updown
from updown.lib import edgemap

STANDING = -1

graph = updown.read_graph(sys.argv[1] if sys.argv[1:] else "graph500:7")
program = updown.compile(Path(__file__).with_suffix(".udw"))
for lanes in (1, 8, 64):
    machine = updown.Machine(program, lanes=lanes)
    stored = edgemap.store(machine, graph, np.full(graph.vertices, STANDING))
    k = machine.call("main::start", stored.address)[0]
    size = np.count_nonzero(stored.records.read() == k)
    print(f"{lanes:2} lanes: the {k}-core has {size} vertices; {machine.stats.cycles:,} cycles")
