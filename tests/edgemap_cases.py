"""Algorithms for the tests of both kinds of EdgeMap."""

import numpy as np
from shapes import assert_clean_end
from support import ROOT

from updown import Graph
from updown.lib import edgemap

KCORE = ROOT / "examples" / "kcore.udw"

# A vertex's record is its weight and the sum that it gathers; it settles if its weight is below the
# round's argument. Spread labels each vertex with the round that reached it.
PROGRAM = """
#include <edgemap.udwh>
thread Sum : EdgePull<long> {
    long em_record_words() { return 3; }
    long em_identity() { return 0; }
    long em_combine(long a, long b) { return a + b; }
    long em_edge(long neighbor, long weight) { return weight * (neighbor + 1) + em_value; }
    long em_settled() { return em_value < em_arguments[0]; }
    void em_apply(long sum) {
        em_store(1, em_second + sum);
        em_count(em_degree + 1);
        em_note(em_vertex);
    }
}
thread Spread : EdgePush {
    long em_wanted(long value) { return value == 0; }
    long em_claim(long source, long value) { return em_arguments[0]; }
}
thread main {
    event start(EmGraph* graph) {
        em_open(graph);
        send_event(CCONT, 0, IGNRCONT);
        yield_terminate;
    }
}
"""


def gather(machine, reference, thresholds, lanes=None, **options):
    """Run a round for each threshold, compare with SciPy, and give each round's events."""
    graph = Graph.from_networkx(reference)
    incoming = graph.to_scipy().T
    degrees = incoming.sum(axis=1)
    model = np.zeros((graph.vertices, 3), np.int64)
    model[:, 0] = weights = np.arange(graph.vertices)[::-1]
    stored = edgemap.store(machine, graph, model, lanes=lanes, **options)
    first = lanes.start if lanes else 0
    machine.call("main::start", stored.address, lane=first)
    sums = incoming @ (weights * (np.arange(graph.vertices) + 1)) + degrees * weights
    events = []
    for threshold in thresholds:
        machine.reset_stats()
        active = np.flatnonzero(weights >= threshold)
        totals = machine.call("Sum::em_pull", threshold, 0, 0, lane=first)
        assert totals == ((degrees[active] + 1).sum(), active.min(initial=2**63 - 1))
        model[active, 1] += sums[active]
        assert stored.records.read().tolist() == model.ravel().tolist()
        events.append(machine.stats.events)
    assert_clean_end(machine)
    return events
