"""EdgeMap with EM_OWNERS, under the algorithms of test_edgemap.py."""

import functools

import networkx as nx
import numpy as np
import pytest
from edgemap_cases import KCORE, PROGRAM, gather
from graph_cases import EXTREMES, random_graph
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

import updown
from updown import Graph, InputError, Machine, MachineConfig
from updown.lib import edgemap
from updown.lib.owners import layout

# Small enough blocks for a few thousand vertices to reach four nodes.
ON_FOUR_NODES = {"nodes": 4, "block": 4096}


@functools.cache
def program(threads=128, **more):
    defines = edgemap.defines(MachineConfig(threads_per_lane=threads))
    return compile_text(PROGRAM, defines={**defines, "EM_OWNERS": 1, "EM_GROUPS": 64, **more})


@functools.cache
def skewed(directed=False):
    """With hubs whose pieces are shared again."""
    graph = nx.barabasi_albert_graph(7000, 2, seed=1)
    graph.add_edges_from((hub, v) for hub in (3, 4500) for v in range(7000) if v != hub and v % 9)
    return nx.DiGraph(e[:: 1 if sum(e) % 3 else -1] for e in graph.edges) if directed else graph


@on_every_shape
def test_pull_with_ever_fewer_vertices(lanes):
    machine = jittery_machine(program(), lanes)
    for reference in (nx.Graph(), *EXTREMES.values(), random_graph(1), random_graph(2)):
        count = len(reference)
        gather(machine, reference, [0, count // 2, count - 1, count, count])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("options", [ON_FOUR_NODES, {"nodes": 2}, {"lanes": range(2000, 4200)}])
def test_pull_on_several_nodes(options, directed):
    machine = jittery_machine(program(), 4 * 2048)
    gather(machine, skewed(directed), [0, 3000, 7000], **options)
    used = np.flatnonzero(machine.busy_cycles_by_lane()).tolist()
    assert used == list(options.get("lanes", range(4 * 2048)))


def test_copies_of_hubs_spare_the_network_and_follow_the_hosts_changes(monkeypatch):
    def network_bytes():
        machine = jittery_machine(program(EM_HUB_SLOTS=2048), 4 * 2048)
        graph = Graph.from_networkx(skewed())
        stored = edgemap.store(machine, graph, np.zeros((7000, 3), np.int64), **ON_FOUR_NODES)
        machine.call("main::start", stored.address)
        for seed in (1, 2):
            records = np.zeros((7000, 3), np.int64)
            records[:, 0] = weights = np.random.default_rng(seed).integers(0, 999, 7000)
            stored.records.write(records)
            machine.reset_stats()
            machine.call("Sum::em_pull", 0, 0, 0)
            sums = graph.to_scipy() @ (weights * np.arange(1, 7001)) + graph.degrees * weights
            assert stored.records.read()[1::3].tolist() == sums.tolist()
        return machine.stats.network_bytes

    without = network_bytes()
    monkeypatch.setattr(layout, "_LEAST_READS_SAVED", 0)
    assert network_bytes() < without


def test_a_round_reaches_only_the_lanes_that_have_work():
    machine = Machine(program(), nodes=1)
    *_, one_left, none_left = gather(machine, nx.path_graph(3000), [0, 2999, 2999, 3000])
    assert one_left < 20 and none_left < 20


def test_a_small_graph_stays_on_one_node():
    machine = Machine(program(), nodes=4)
    gather(machine, skewed(), [0])
    assert machine.stats.network_messages == 0


def search(machine, reference, seeds, **options):
    graph = Graph.from_networkx(reference)
    zeros = np.zeros(graph.vertices, np.int64)
    stored = edgemap.store(machine, graph, zeros, push=True, **options)
    machine.call("main::start", stored.address)
    for seed in seeds:
        machine.call("Spread::em_seed", seed, 1)
    layers = [*nx.bfs_layers(reference, seeds), [], []]
    for number, layer in enumerate(layers[1:], 2):
        totals = len(layer), sum(len(reference[v]) for v in layer)
        assert machine.call("Spread::em_push", number) == totals
        if number % 2:
            assert machine.call("Spread::em_select", number) == totals
        records, before = stored.records.read(), set(layers[number - 2])
        assert np.flatnonzero(records["value"] == number).tolist() == sorted(layer)
        owners = records["owner"].tolist()
        assert all(owners[v] in before and reference.has_edge(owners[v], v) for v in layer)
    assert_clean_end(machine)


@on_every_shape
def test_push_claims_each_new_vertex_once(lanes):
    machine = jittery_machine(program(), lanes)
    for reference in (EXTREMES["two hubs"], random_graph(3), EXTREMES["isolated"]):
        search(machine, reference, [5, 40])


@pytest.mark.parametrize("directed", [False, True])
def test_push_on_several_nodes(directed):
    search(jittery_machine(program(), 4 * 2048), skewed(directed), [77, 5000], **ON_FOUR_NODES)


def test_a_tree_of_six_levels_reaches_every_lane():
    shape = MachineConfig(lanes_per_accelerator=16, stacks_per_node=2)
    compiled = compile_text(PROGRAM, defines={"EM_OWNERS": 1}, config=shape)
    machine = Machine(compiled, nodes=257, config=shape)
    lanes = range(1, 2**15 + 3)
    gather(machine, nx.path_graph(len(lanes) + 9), [0, len(lanes) - 9], lanes)
    assert np.flatnonzero(machine.busy_cycles_by_lane()).tolist() == list(lanes)


def push_from(machine, reference, seed, **options):
    """Gives the cycles of the first push, and checks that and the next."""
    graph, start = Graph.from_networkx(reference), machine.cycle
    stored = edgemap.store(machine, graph, [0] * graph.vertices, push=True, **options)
    totals = [machine.call("Spread::em_push_from", stored.address, seed, 1, 2)]
    cycles = machine.cycle - start
    totals.append(machine.call("Spread::em_push", 3))
    layers, records = [*nx.bfs_layers(reference, seed), [], []][:3], stored.records.read()
    assert totals == [(len(each), sum(len(reference[v]) for v in each)) for each in layers[1:]]
    for number, layer in enumerate(layers, 1):
        assert np.flatnonzero(records["value"] == number).tolist() == sorted(layer)
    assert set(records["owner"][layers[1]]) <= {seed}
    assert_clean_end(machine)
    return cycles


@on_every_shape
def test_a_first_push_opens_each_new_graph(lanes):
    machine = jittery_machine(program(), lanes)
    for reference in (EXTREMES["two hubs"], random_graph(3), EXTREMES["isolated"]):
        for seed in (0, 40):
            push_from(machine, reference, seed)


@pytest.mark.parametrize("directed", [False, True])
def test_a_first_push_shares_a_list_that_lies_on_several_nodes(directed):
    machine = jittery_machine(program(), 4 * 2048)
    for seed, options in (3, ON_FOUR_NODES), (4500, {"nodes": 2, "block": 2**20}), (77, {}):
        push_from(machine, skewed(directed), seed, **options)


def test_a_first_push_is_sooner_than_opening_seeding_and_pushing():
    machine, graph = Machine(program(), nodes=4), Graph.from_networkx(skewed())
    stored = edgemap.store(machine, graph, [0] * 7000, push=True, **ON_FOUR_NODES)
    machine.call("main::start", stored.address)
    machine.call("Spread::em_seed", 4500, 1)
    machine.call("Spread::em_push", 2)
    sooner = push_from(Machine(program(), nodes=4), skewed(), 4500, **ON_FOUR_NODES)
    assert sooner < machine.cycle - 6 * 1200


def test_a_search_goes_on_after_a_probe_that_finds_no_parent():
    # Most edges of the clique's vertices lead to one another, and only the last to the frontier.
    reference = nx.compose(nx.complete_graph(150), nx.star_graph([7000, *range(150, 7000)]))
    reference.add_edges_from((v, 6999 - v) for v in range(0, 150, 2))
    graph = Graph.from_edges(np.array(reference.edges))
    run = updown.apps.bfs(graph, nodes=4, memory_nodes=4, block_size=4096, source=7000)
    assert [each["mode"] for each in run.result["rounds"][:3]] == ["push", "pull", "pull"]
    assert run.values["distance"][:150].tolist() == [2, 3] * 75


def test_a_late_round_does_not_wait_for_its_lists():
    reference = nx.compose(skewed(), nx.path_graph(range(7000, 7005)))
    graph = Graph.from_networkx(nx.relabel_nodes(reference, lambda v: v * 11 % 7005))
    rounds = updown.apps.components(graph, nodes=4, memory_nodes=4, block_size=4096).result[
        "rounds"
    ]
    # The tree and a neighbour's value each cross the network twice.
    assert rounds[2]["cycles"] < 4 * 1200 + 2500


def test_a_hub_on_crowded_lanes_is_still_shared():
    hub = np.column_stack([np.zeros(39_999, int), np.arange(1, 40_000)])
    crowd = np.random.default_rng(1).integers(1, 4000, (200_000, 2))
    graph = Graph.from_edges(np.vstack([hub, crowd]))
    config = MachineConfig(threads_per_lane=32)
    run = updown.apps.pagerank(graph, lanes=512, config=config, iterations=1)
    assert run.stats.utilization > 2 / 3


def test_opening_a_graph_forgets_the_last_frontier():
    machine = jittery_machine(program(), 77)
    graph = Graph.from_networkx(nx.complete_graph(200))
    machine.call("main::start", edgemap.store(machine, graph, [0] * 200, push=True).address)
    machine.call("Spread::em_seed", 0, 1)
    assert machine.call("Spread::em_push", 2)[0] == 199
    search(machine, nx.path_graph(9), [0])


def test_few_threads():
    machine = Machine(program(8), lanes=5, config=MachineConfig(threads_per_lane=8, jitter=1))
    gather(machine, skewed(), [0])
    search(machine, skewed(), [77])


def test_a_level_of_a_path_crosses_the_network_four_times():
    machine = Machine(program(), nodes=4)
    order = np.random.default_rng(1).permutation(8000)
    graph = Graph.from_edges(np.column_stack([order[:-1], order[1:]]))
    stored = edgemap.store(machine, graph, [0] * 8000, push=True, **ON_FOUR_NODES)
    machine.call("main::start", stored.address)
    machine.call("Spread::em_seed", int(order[0]), 1)
    start = machine.cycle
    for number in range(2, 52):
        assert machine.call("Spread::em_push", number) == (1, 2)
    assert (machine.cycle - start) / 50 < 4 * 1200 + 2500


def test_the_manuals_k_core_needs_only_the_define():
    reference = nx.compose(random_graph(2), nx.complete_graph(7))
    machine = jittery_machine(updown.compile(KCORE, defines={"EM_OWNERS": 1}), 77)
    stored = edgemap.store(machine, Graph.from_networkx(reference), np.full(len(reference), -1))
    machine.call("main::start", stored.address)
    cores = nx.core_number(reference)
    assert stored.records.read().tolist() == [cores[v] for v in sorted(reference)]


def test_what_it_cannot_do_is_refused():
    machine, graph = Machine(program(), lanes=1), Graph.from_edges([(0, 1)])
    with pytest.raises(updown.Fault, match="must first call em_open"):
        Machine(program(), lanes=1).call("Sum::em_pull", 0, 0, 0)
    with pytest.raises(InputError, match="no refinements"):
        edgemap.store(machine, graph, [0, 0], without="pruning")
    with pytest.raises(InputError, match="at most 255 words"):
        edgemap.store(machine, graph, np.zeros((2, 256), np.int64))
