"""A likely slip in a call gets a message that says what to pass."""

import functools
import re

import networkx as nx
import pytest
from support import compile_text

import updown
from updown import InputError, Machine, apps

EDGE = updown.Graph.from_networkx(nx.path_graph(2))


@functools.cache
def program():
    return compile_text("thread t { event e() { yield_terminate; } }")


def send_an_array():
    machine = Machine(program())
    machine.send("t::e", machine.dram_malloc(8))


MISTAKES = {
    "not networkx.Graph; make one with updown.Graph.from_networkx": (
        lambda: apps.triangles(nx.path_graph(2))
    ),
    "make one with updown.Graph.from_scipy": lambda: apps.bfs(EDGE.to_scipy()),
    "not str; make one with updown.read_graph": lambda: apps.pagerank("rmat:8"),
    "no option 'node'; did you mean 'nodes'?": lambda: apps.bfs(EDGE, node=4),
    "did you mean 'config'?": lambda: apps.components(EDGE, machine="fastsim"),
    "did you mean 'max_host_bytes'?": lambda: apps.sort([1], max_memory=1),
    "no option 'colour'; it has memory_nodes, block_size": lambda: apps.four_cycles(EDGE, colour=1),
    "watch is a list or range of lanes": lambda: Machine(program(), watch=0),
    "a preset's name, a TOML file or a MachineConfig": lambda: Machine(program(), config={}),
    "one path, not a list": lambda: updown.compile(["a.udw", "b.udw"]),
    "defines is a dict": lambda: updown.compile("a.udw", defines=["N=1"]),
    "pass the array's .address": send_an_array,
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_explained(message):
    with pytest.raises(InputError, match=re.escape(message)):
        MISTAKES[message]()
