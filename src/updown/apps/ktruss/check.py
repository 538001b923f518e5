"""Finds trusses on the host, sharing no code with the driver. All but the 3-truss are peeled."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer, confirm
from updown.apps.triangle_checks import edges_in_no_triangle, keep_arcs, supports, upward
from updown.bulk import pages
from updown.graphs import Graph, csr
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.shuffling import unshuffled


def check_truss(answer: Answer, graph: Graph, k: int | str) -> None:
    largest, graph = k == "max", unshuffled(graph)
    if not largest:
        confirm("k", answer.result["k"], k)
    k = int(answer.result["k"])
    if k == 3 and not largest:
        graph = graph.undirected()
        dropped = edges_in_no_triangle(graph)
        confirm("the edges of the 3-truss", answer.result["edges"], graph.edges - len(dropped))
        _confirm_rows(answer, graph, _other_edges(graph, dropped))
        return
    truss = _peel(upward(graph), k)
    edges = len(truss.neighbors)
    confirm(f"the edges of the {k}-truss", answer.result["edges"], edges)
    if largest:
        confirm(f"whether there is a {k}-truss", True, edges > 0 or k == 2)
        confirm(f"the edges of the {k + 1}-truss", 0, len(_peel(truss, k + 1).neighbors))
    _confirm_rows(answer, graph, pages.walk(_sorted_edges(truss)))


def _confirm_rows(answer: Answer, graph: Graph, pieces: Iterable[NDArray[np.int64]]) -> None:
    """The pieces have all edges that the answer counts, packed and in order."""
    k, part, wrong = answer.result["k"], slice(0, 0), 0
    for column in answer.values.values():
        confirm(f"the rows of the {k}-truss", len(column), answer.result["edges"])
    for keys in pieces:
        part = slice(part.stop, part.stop + len(keys))
        sources, targets = graph.labels[keys >> 32], graph.labels[keys & 0xFFFF_FFFF]
        found = answer.values["source"][part], answer.values["target"][part]
        wrong += int(((found[0] != sources) | (found[1] != targets)).sum())
    confirm(f"the wrong edges in the {k}-truss", wrong, 0)


def _other_edges(graph: Graph, dropped: NDArray[np.int64]) -> Iterator[NDArray[np.int64]]:
    def in_rows(rows: Rows) -> NDArray[np.int64]:
        keys = csr.pack(rows.sources, rows.targets).compress(rows.sources < rows.targets)
        low, high = dropped.searchsorted([rows.vertices.start << 32, rows.vertices.stop << 32])
        return np.delete(keys, keys.searchsorted(dropped[low:high]))

    return Pieces(graph.offsets, graph.neighbors).in_order(in_rows)


def largest_k(graph: Graph, guess: int = 3) -> int:
    """The largest k of a truss that has edges. A good guess saves time."""
    arcs, k = upward(graph), max(guess, 2)
    while not len((truss := _peel(arcs, k)).neighbors) and k > 2:
        k -= 1
    while len((truss := _peel(truss, k + 1)).neighbors):
        k += 1
    return k


def _peel(arcs: Pieces, k: int) -> Pieces:
    settled = k <= 2
    while not settled:
        arcs, settled = _drop_weak(arcs, k)
    return arcs


def _drop_weak(arcs: Pieces, k: int) -> tuple[Pieces, bool]:
    """Also whether the rest has lost no triangle, and so is the truss."""
    counts = supports(arcs)
    lost = any(((piece > 0) & (piece < k - 2)).any() for piece in pages.walk(counts))
    return keep_arcs(arcs, lambda rows: counts[rows.arcs] >= k - 2), not lost


def _sorted_edges(arcs: Pieces) -> NDArray[np.int64]:
    keys = np.empty(len(arcs.neighbors), np.int64)

    def fill(rows: Rows) -> None:
        ends = rows.sources, rows.targets
        keys[rows.arcs] = csr.pack(np.minimum(*ends), np.maximum(*ends))

    arcs.collect(fill)
    keys.sort()
    return keys
