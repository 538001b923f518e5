"""The parallel graph against a NetworkX multigraph."""

import functools
import random

import networkx as nx
import pytest
from request_scripts import SCRIPT_RUNNER, Scripts, random_word
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import CompileError
from updown.lib import parallel_graph

WEIGHTS = {
    **{"insert_vertex": 4, "lookup_vertex": 2, "update_vertex": 2, "delete_vertex": 2},
    **{"insert_edge": 24, "lookup_edge": 4, "update_edge": 4, "delete_edge": 6},
    "delete_edges_from": 1,
}
RELAYS = "\n".join(
    f"""event {name}(long key, a, b, c, d, e, f, g, last) {{
        pg_{name}(G, keep(key, last), 9, CCONT);
        yield_terminate;
    }}"""
    for name in WEIGHTS
)
# A vertex has one attribute, and an edge as many as there can be.
PROGRAM = """
#include <parallel_graph.udwh>
PARALLEL_GRAPH(G, 1, 6)

thread Relay {
    local long words[9];

    long* local keep(long key, long last) {
        copyOperands(key, words, 8);
        words[8] = last;
        return words;
    }
    RELAYS
}

thread Visit : VertexIterator {
    void pg_each_vertex(long id, long type, long* local attributes) {
        print("vertex %ld %ld %ld", id, type, attributes[0]);
        await pg_edges_from(G, id) -> (long degree, long* edges);
        for (long i = 0; i < degree; i++) {
            await send_dram_read(&edges[8 * i], 2) -> (long target, long edge_type);
            print("out %ld %ld %ld", id, target, edge_type);
        }
    }
    void kv_reduce(long key, long a, long b) { kv_reduce_return(); }
}

// Deletes the edges whose target is no vertex, and counts the others.
thread Prune : EdgeIterator {
    void pg_each_edge(long source, long target, long type, long* local attributes) {
        print("edge %ld %ld %ld %ld %ld", source, target, type, attributes[0], attributes[5]);
        await pg_lookup_vertex(G, target) -> (long found);
        if (found) {
            kv_add(1);
        } else {
            await pg_delete_edge(G, source, target, type);
        }
    }
    void kv_reduce(long key, long a, long b) { kv_reduce_return(); }
}
""".replace("RELAYS", RELAYS)


@functools.cache
def program():
    return compile_text(PROGRAM + SCRIPT_RUNNER)


def change_vertex(model, verb, vertex, record):
    """Vertices without a record are only the ends of edges."""
    model.add_node(vertex)
    old = model.nodes[vertex].get("record")
    if verb == "update" or (verb == "insert" and not old):
        model.nodes[vertex]["record"] = record
    elif verb == "delete":
        model.nodes[vertex].clear()
    return [1, *old] if old else [0, 0, 0]


def change_edge(model, verb, source, record):
    """An edge's NetworkX key is its type."""
    edge = source, *record[:2]
    old = model.get_edge_data(*edge, default={}).get("record")
    model.add_node(source)
    degree = model.out_degree(source)
    if verb == "insert" or (verb == "update" and old):
        model.add_edge(*edge, record=record)
    elif verb == "delete" and old:
        model.remove_edge(*edge)
    return [degree] if verb == "insert" else [1, *old] if old else [0] * 9


def random_step(rng, model, vertex, ids):
    name = rng.choices(list(WEIGHTS), WEIGHTS.values())[0]
    verb = name.split("_")[0]
    if name == "delete_edges_from":
        edges = list(model.out_edges([vertex], keys=True))
        model.remove_edges_from(edges)
        return name, [], [len(edges)]
    if name.endswith("vertex"):
        record = [rng.randrange(5), random_word(rng)]
        return name, record, change_vertex(model, verb, vertex, record)
    record = [rng.choice(ids), rng.randrange(2), *(random_word(rng) for _ in range(6))]
    if verb == "insert" and model.has_edge(vertex, *record[:2]):
        verb, name = "update", "update_edge"
    return name, record, change_edge(model, verb, vertex, record)


def printed(machine, kind):
    lines = (line.text.split() for line in machine.prints)
    return sorted([*map(int, words[1:])] for words in lines if words[0] == kind)


def edge_rows(graph):
    columns = (column.tolist() for column in graph.read_edges())
    return sorted([*row, *attributes] for *row, attributes in zip(*columns, strict=True))


def model_edge_rows(model):
    return sorted([source, *record] for source, _, record in model.edges(data="record"))


@on_every_shape
@pytest.mark.parametrize("vertices", [0, 1, 20])
def test_random_changes_then_both_iterators(lanes, vertices):
    rng = random.Random(lanes)
    machine = jittery_machine(program(), lanes, seed=vertices)
    graph = parallel_graph.create(machine, "G", capacity=0)
    model, scripts = nx.MultiDiGraph(), Scripts(machine)
    ids = [random_word(rng) for _ in range(vertices)]
    for script, vertex in enumerate(ids):
        for _ in range(80):
            name, record, answer = random_step(rng, model, vertex, rng.choice([ids, ids[:2]]))
            scripts.add(script, f"Relay::{name}", [vertex, *record], answer)
    scripts.run_and_check()

    records = {vertex: record for vertex, record in model.nodes(data="record") if record}
    vertex_rows = sorted([vertex, *record] for vertex, record in records.items())
    got = graph.read_vertices()
    assert [
        [*row] for row in zip(got.ids, got.types, got.attributes[:, 0], strict=True)
    ] == vertex_rows
    assert edge_rows(graph) == model_edge_rows(model)

    graph.vertices.iterate("Visit")
    assert printed(machine, "vertex") == vertex_rows
    assert printed(machine, "out") == sorted(map(list, model.out_edges(list(records), keys=True)))

    kept = graph.edges.iterate("Prune")
    assert printed(machine, "edge") == [[*row[:4], row[8]] for row in model_edge_rows(model)]
    model.remove_edges_from([edge for edge in model.edges(keys=True) if edge[1] not in records])
    assert kept == model.number_of_edges()
    assert edge_rows(graph) == model_edge_rows(model)
    assert_clean_end(machine)


@on_every_shape
def test_parallel_edges_of_one_vertex_from_many_lanes(lanes):
    machine = jittery_machine(program(), lanes)
    graph = parallel_graph.create(machine, "G", capacity=0)
    model, scripts = nx.MultiDiGraph(), Scripts(machine)
    for i in range(300):
        record = [i % 3, 1, *range(i, i + 6)]
        model.add_edge(7, i % 3, record=record)
        scripts.add(i % 100, "Relay::insert_edge", [7, *record], [])
    scripts.run_and_check()
    assert edge_rows(graph) == model_edge_rows(model)
    assert_clean_end(machine)


def test_too_many_attributes_are_refused():
    with pytest.raises(CompileError, match="an edge has at most 6 attribute words"):
        compile_text("#include <parallel_graph.udwh>\nPARALLEL_GRAPH(G, 0, 7)")
