"""Chooses the source of a search, lays the graph out for either program, and runs it."""

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.bfs.check import UNREACHED, Search, check_search
from updown.apps.footprint import Rates
from updown.apps.placement import Traversal, store_jobs
from updown.apps.rounds import describe_rounds
from updown.apps.vertices import Source, find_source, label_of
from updown.bulk import pages
from updown.graphs import Graph
from updown.graphs.transforms import degrees_in_pieces
from updown.lib import edgemap, frontier
from updown.machine.config import MachineConfig
from updown.machine.contents import Computed
from updown.machine.machine import Machine


def _defines(config: MachineConfig, graph: Graph, placement: Traversal) -> dict[str, int]:
    splitting = {"MAX_DEGREE": placement.max_degree} if placement.max_degree else {}
    ending = {"ENDS_AT_LEAVES": 1} if placement.method == "owners" and not graph.directed else {}
    return placement.defines(config) | splitting | ending


@application(
    source=lambda placement: placement.source,
    defines=_defines,
    check=lambda answer, graph: check_search(graph, *answer.evidence),
    check_in_shares=True,
    former_method="edgemap",
    needs=Rates(56, 0, 8, 0, 45, 36_000),
)
def bfs(
    machine: Machine,
    graph: Graph,
    *,
    source: Source = None,
    placement: Traversal,
) -> Answer:
    """Search breadth first from one vertex.

    `result` has `source`, `reached` and `depth`; `values` has each vertex's `distance`, which is -1
    if it is not reached, and `parent`.
    """
    start = find_source(graph, source)
    search = _search(machine, graph, start, placement)
    arcs = sum(
        int(degrees[search.distances[part] != UNREACHED].sum())
        for part, degrees in degrees_in_pieces(graph)
    )
    result = {
        "source": label_of(graph, start),
        "reached": search.reached,
        "depth": search.depth,
        **describe_rounds(machine, arcs if graph.directed else arcs // 2),
    }
    values = {
        "distance": search.distances,
        "parent": graph.labels.take(search.parents, mode="clip"),
    }
    pages.let_go(graph.labels)
    return Answer(result, values, evidence=(start, search))


def _search(machine: Machine, graph: Graph, source: int, placement: Traversal) -> Search:
    unreached = Computed.full(graph.vertices, machine.program.constant("UNREACHED"))
    if not placement.pushes:
        address, vertices = placement.store_graph(machine, graph, unreached, push=True)
        operands = {"graph": address}
    else:
        lists = placement.store_lists(machine, graph.neighbors)
        vertices = placement.store(machine, edgemap.push_records(graph, unreached, lists.address))
        pieces = graph.vertices + len(graph.neighbors) // machine.program.constant("SHORTEST_PIECE")
        handle = frontier.allocate(machine, min(pieces, frontier.most_entries(machine)))
        step = {"frontier": handle, "vertices": vertices, "distance": 0}
        level = placement.job(machine, "Level", graph.vertices, vertices, **step)
        operands = {"source_list": placement.store_lists(machine, [source]).address}
        operands["job"] = store_jobs(machine, level).address
    reached, depth = machine.call("main::start", source=source, **operands)
    return Search(reached, depth, *vertices.read_fields("value", "owner"))
