"""The PolarStar graph against published figures, and messages on it against NetworkX."""

import networkx as nx
import numpy as np
import pytest
from racing import RACE
from scipy import sparse
from support import assemble_text, compile_text

import updown
from updown import Machine, MachineConfig
from updown.machine import polarstar

# Sends X9 messages of 80 bytes to lane X8.
SENDER = """
event burst:
    evii X17 0 255 5
    evlb X17 arrive
    ev X17 X17 X8 X8 8
    movir X16 0
again:
    send X17 X1 X7 8 0
    addi X16 X16 1
    blt X16 X9 again
    yieldt
event arrive:
    yieldt
"""


def pairs_within(graph, hops):
    """The ordered pairs of different routers that are at most 1, 2 ... hops apart."""
    ones = np.ones(len(graph.links), np.float32)
    step = sparse.csr_array((ones, graph.links.T), shape=(graph.routers,) * 2)
    step = step + step.T + sparse.eye_array(graph.routers, dtype=np.float32)
    reached = np.eye(graph.routers, dtype=np.float32)
    for _ in range(hops):
        reached = step @ reached
        yield np.count_nonzero(reached) - graph.routers


def test_radix_22_is_the_published_network():
    graph = polarstar.build(22)
    assert (graph.routers, len(graph.links)) == (3294, 36_234)
    within = list(pairs_within(graph, 3))
    assert np.diff([0, *within]).tolist() == [72_468, 1_362_388, 9_412_286]
    assert within[2] == 3294 * 3293


@pytest.mark.parametrize("radix", range(3, 19))
def test_any_radix_has_diameter_3_at_most(radix):
    graph = polarstar.build(radix)
    assert np.bincount(graph.links.ravel()).max() <= radix
    assert list(pairs_within(graph, 3))[2] == graph.routers * (graph.routers - 1)


def test_a_router_has_five_nodes_at_most():
    graph = polarstar.build(22)
    assert np.bincount(polarstar.place_nodes(graph, 16_384, 1)).max() == 5
    config = MachineConfig(topology="polarstar", router_radix=3)
    with pytest.raises(updown.InputError, match="room for 70 nodes, not 71; raise router_radix"):
        Machine(assemble_text(SENDER), nodes=71, config=config)


@pytest.mark.parametrize("link_cycles", [100, 200])
def test_a_lone_message_takes_a_shortest_path(link_cycles):
    config = MachineConfig(topology="polarstar", router_radix=6, link_latency_cycles=link_cycles)
    graph = polarstar.build(6)
    routers = polarstar.place_nodes(graph, 100, config.placement_seed)
    machine = Machine(assemble_text(SENDER), nodes=100, config=config)
    network, seen = nx.Graph(graph.links.tolist()), set()
    for source, target in [(a, b) for a in range(20) for b in range(100) if a != b][::7]:
        machine.reset_stats()
        machine.send("burst", 2048 * target, 1, lane=2048 * source)
        machine.run()
        hops = nx.shortest_path_length(network, routers[source], routers[target])
        assert machine.stats.network_hops == hops
        assert machine.stats.cycles == (hops + 2) * link_cycles + 100 + 2
        seen.add(hops)
    assert seen == {0, 1, 2, 3}


def flood(senders, **settings):
    config = MachineConfig(topology="polarstar", injection_gb_per_second=None, **settings)
    machine = Machine(assemble_text(SENDER), nodes=senders + 1, config=config)
    for node in range(1, senders + 1):
        for lane in range(10):
            machine.send("burst", 10 * node + lane, 100, lane=2048 * node + lane)
    machine.run()
    assert machine.stats.events == senders * 1010
    return machine.stats


def test_a_nodes_two_links_bound_what_it_receives():
    stats = flood(4, link_gb_per_second=16)  # Ten messages a window on each link.
    assert 4000 // 20 * 100 < stats.cycles < 4000 // 20 * 100 + 2000
    assert stats.network_bound_cycles > 0.9 * stats.cycles
    assert flood(4).cycles < 2000


def test_messages_go_round_full_links():
    assert flood(1, link_gb_per_second=16).network_hops > 1.3 * flood(1).network_hops


@pytest.mark.parametrize("settings", [{}, {"jitter": 1, "link_gb_per_second": 10}])
def test_a_race_ends_the_same_for_any_threads_and_stops(settings):
    def race(threads, step):
        config = MachineConfig(topology="polarstar", router_radix=5, **settings)
        machine = Machine(program, nodes=8, threads=threads, config=config)
        memory = machine.dram_malloc(16 * 4096)
        for lane in range(0, machine.lanes, 11):
            machine.send("walker::start", memory.address, 6, lane=lane)
        while not machine.quiet:
            machine.run(step)
        stats = machine.stats
        return stats.cycles, stats.network_wait_cycles, stats.network_hops, memory.read().tolist()

    program = compile_text(RACE.replace("(state & 15) * 8", "64"))  # Stops can decide crossings.
    assert race(1, None) == race(2, None) == race(3, 300)
