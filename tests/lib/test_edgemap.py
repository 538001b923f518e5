"""EdgeMap under a user's own algorithms: every edge is seen once, whatever the tree's shape."""

import functools
import itertools

import networkx as nx
import numpy as np
import pytest
from edgemap_cases import KCORE, PROGRAM, gather
from graph_cases import EXTREMES, random_graph
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import ROOT, compile_text

import updown
from updown import Graph, InputError, Machine, MachineConfig
from updown.lib import edgemap


@functools.cache
def program(threads_per_lane=128):
    defines = edgemap.defines(MachineConfig(threads_per_lane=threads_per_lane))
    return compile_text(PROGRAM, defines={**defines, "EM_GRAIN": 4})


@functools.cache
def kcore():
    return updown.compile(KCORE)


@on_every_shape
def test_pull_with_ever_fewer_vertices(lanes):
    machine = jittery_machine(program(), lanes)
    for reference in (nx.Graph(), *EXTREMES.values(), random_graph(1), random_graph(2)):
        count = len(reference)
        gather(machine, reference, [0, count // 2, count - 1, count, count])


def test_pull_on_some_lanes_across_a_node_boundary():
    machine = jittery_machine(program(), 3 * 2048)
    gather(machine, EXTREMES["two hubs"], [0, 300], lanes=range(4000, 4200))
    assert np.flatnonzero(machine.busy_cycles_by_lane()).tolist() == list(range(4000, 4200))


def test_every_combination_of_refinements_gives_the_same_answer():
    machine = jittery_machine(program(), 77)
    for count in range(1, 5):
        for without in itertools.combinations(edgemap.REFINEMENTS, count):
            gather(machine, random_graph(0), [0, 100, 189], without=without)


def test_reuse_and_pruning_save_events():
    def events(*without):
        machine = Machine(program(), lanes=200)
        return gather(machine, nx.path_graph(3000), [0, 0, 2999, 2999], without=without)

    first, second, _, last = events()
    assert second < first
    # The one leaf that is left has been passed all the way up.
    assert last < 15
    assert events("reuse")[1] == first
    assert events("pruning")[3] > second / 2


def test_a_hub_is_shared_among_the_lanes():
    machine = Machine(program(), lanes=64)
    star = nx.DiGraph((leaf, 0) for leaf in range(1, 20_000))
    gather(machine, star, [19_999])
    machine.call("Sum::em_pull", 19_999, 0, 0)
    # The hub's edges are about a tenth of the tree's work.
    before = machine.busy_cycles_by_lane()
    machine.call("Sum::em_pull", 19_999, 0, 0)
    busy = machine.busy_cycles_by_lane() - before
    assert busy.max() < busy.sum() / 5


def test_few_threads():
    machine = Machine(program(8), lanes=5, config=MachineConfig(threads_per_lane=8, jitter=1))
    gather(machine, EXTREMES["two hubs"], [0])
    with pytest.raises(InputError, match="needs 8 threads a lane"):
        edgemap.defines(MachineConfig(threads_per_lane=7))


@on_every_shape
@pytest.mark.parametrize("without", [[], ["pruning"]], ids=str)
def test_push_gives_each_new_vertex_one_owner(lanes, without):
    machine = jittery_machine(program(), lanes)
    for reference in (EXTREMES["two hubs"], random_graph(3), EXTREMES["isolated"]):
        graph = Graph.from_networkx(reference)
        zeros = np.zeros(graph.vertices, np.int64)
        stored = edgemap.store(machine, graph, zeros, push=True, without=without)
        machine.call("main::start", stored.address)
        seeds = [5, 40]
        for seed in seeds:
            machine.call("Spread::em_seed", seed, 1)
        layers = [*nx.bfs_layers(reference, seeds), [], []]
        for number, layer in enumerate(layers[1:], 2):
            edges = sum(len(reference[v]) for v in layer)
            assert machine.call("Spread::em_push", number) == (len(layer), edges)
            records = stored.records.read()
            assert np.flatnonzero(records["value"] == number).tolist() == sorted(layer)
            for v in layer:
                assert records["owner"][v] in layers[number - 2]
                assert reference.has_edge(records["owner"][v], v)
    assert_clean_end(machine)


@on_every_shape
def test_the_manuals_k_core_agrees_with_networkx(lanes):
    reference = nx.compose(random_graph(lanes % 4 * 2), nx.complete_graph(7))
    machine = jittery_machine(kcore(), lanes)
    stored = edgemap.store(machine, Graph.from_networkx(reference), np.full(len(reference), -1))
    cores = nx.core_number(reference)
    assert machine.call("main::start", stored.address)[0] == max(cores.values())
    assert stored.records.read().tolist() == [cores[v] for v in sorted(reference)]


def test_the_manual_shows_that_example():
    assert KCORE.read_text() in (ROOT / "docs/reference/libraries/edgemap.md").read_text()


def test_records_must_match_the_vertices():
    machine, graph = Machine(program()), Graph.from_edges([(0, 1), (1, 2)])
    for records in ([1, 2], [], np.zeros(3, np.int32)):
        with pytest.raises(InputError, match="each of the 3 vertices needs a record"):
            edgemap.store(machine, graph, records)


def test_a_program_that_expects_other_records_is_a_fault():
    machine, graph = Machine(kcore()), Graph.from_edges([(0, 1)])
    with pytest.raises(updown.Fault, match="records_match"):
        machine.call("main::start", edgemap.store(machine, graph, [-1, -1], push=True).address)


@pytest.mark.parametrize(
    ("opened", "event", "comment"),
    [
        (False, "Sum::em_pull", "must first call em_open"),
        (False, "Spread::em_push", "must first call em_open"),
        (False, "Spread::em_seed", "em_open"),
        (True, "Spread::em_seed", "push=True"),
    ],
)
def test_a_graph_that_is_not_ready_is_a_fault_that_says_why(opened, event, comment):
    machine = Machine(program(), lanes=1)
    if opened:
        stored = edgemap.store(machine, Graph.from_networkx(nx.path_graph(3)), [0, 0, 0])
        machine.call("main::start", stored.address)
    with pytest.raises(updown.Fault, match=comment):
        machine.call(event, 0, 0, 0)


def test_records_are_not_taken_transposed():
    machine, graph = Machine(program(), lanes=1), Graph.from_networkx(nx.path_graph(4))
    with pytest.raises(InputError, match=r"a row for each of the 4 vertices, not .*\(3, 4\)"):
        edgemap.store(machine, graph, np.zeros((3, 4), np.int64))
