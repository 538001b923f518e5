"""Chooses the source and the method of a search, and reports it under the graph's own labels."""

from collections.abc import Collection
from typing import Unpack

from updown.apps.breadth_first import edgemap, push
from updown.apps.breadth_first.check import check_search
from updown.apps.breadth_first.search import UNREACHED, Search
from updown.apps.methods import FITTERS, choose_method
from updown.apps.placement import Placement
from updown.apps.rounds import describe_rounds
from updown.apps.runner import Answer, MachineOptions, run_application
from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.arguments import require_graph
from updown.graphs.lookup import find_vertex
from updown.graphs.shuffling import unshuffled, vertex_from_original
from updown.graphs.transforms import degrees_in_pieces
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.machine import Machine
from updown.machine.run import Run

_METHODS = {"edgemap": edgemap, "push": push}


def bfs(
    graph: Graph,
    *,
    source: int | str | None = None,
    method: str | None = None,
    without: Collection[str] = (),
    binding: str | None = None,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Search from the vertex labelled `source`, by default the one of highest degree.

    `result` has `source`, `reached` and `depth`; `values` has each vertex's `distance`, which is -1
    if it is not reached, and `parent`.
    """
    require_graph("bfs", graph)
    placement = Placement(binding, memory_nodes, block_size, without)
    method = choose_method(method, placement)
    program = _METHODS[method]
    start = _find_source(graph, source)
    search: Search

    def drive(machine: Machine) -> Answer:
        nonlocal search
        search = program.search(machine, graph, start, placement)
        arcs = sum(
            int(degrees[search.distances[part] != UNREACHED].sum())
            for part, degrees in degrees_in_pieces(graph)
        )
        result = {
            "source": graph.labels[start : start + 1].tolist()[0],
            "reached": search.reached,
            "depth": search.depth,
            **describe_rounds(machine, arcs if graph.directed else arcs // 2),
        }
        parents = graph.labels.take(search.parents, mode="clip")
        pages.let_go(graph.labels)
        return Answer(result, {"distance": search.distances, "parent": parents})

    def verify(_: Answer) -> None:
        check_search(graph, start, search)

    return run_application(
        "bfs",
        program.SOURCE,
        drive,
        verify if check else None,
        options,
        graph=graph,
        fit=FITTERS[method],
        check_in_shares=True,
    )


def _find_source(graph: Graph, source: int | str | None) -> int:
    if not graph.vertices:
        raise InputError("a search needs a source, and the graph has no vertices")
    if source is None:
        hubs = [
            (-int(degrees.max()), part.start + int(degrees.argmax()))
            for part, degrees in degrees_in_pieces(unshuffled(graph))
        ]
        return vertex_from_original(graph, min(hubs)[1])
    return find_vertex(graph, source)
