"""Threads and their invocations: Table VII of the architecture paper."""

from collections.abc import Iterator

import numpy as np

from updown.graphs import Graph
from updown.machine.config import NODE_LANES
from updown.studies.papers.bench import Bench, Input, beyond
from updown.studies.papers.claims import OTHER_ALGORITHM, OTHER_INPUT, Claim, Row
from updown.studies.papers.kernels import BANKED
from updown.studies.papers.workloads import (
    YOUTUBE,
    YOUTUBE_EDGES,
    run_workload,
    social_graph,
)

# Threads, invocations, instructions and DRAM requests an invocation, and bytes a request.
TABLE_7 = {
    "triangles": (3_978_416, 51_232_414, 52.35, 0.48, 34.40),
    "diamonds": (3_978_416, 482_155_377, 67.56, 0.50, 59.61),
    "4-cycles": (16_245_100, 2_318_790_317, 71.28, 0.50, 62.12),
    "PageRank": (19_102_752, 27_498_715, 14.97, 0.21, 27.47),
    "BFS": (8_571_634, 20_059_589, 17.41, 0.39, 39.95),
    "Jaccard": (132_483_761, 418_166_953, 28.38, 0.38, 62.34),
}
_COLUMNS = (
    ("threads", "an edge"),
    ("invocations", "an edge"),
    ("instructions", "an invocation"),
    ("DRAM requests", "an invocation"),
    ("bytes", "a request"),
)
_ER, _ER_EDGES = "Erdos-Renyi-400x16k-p0.01", 65_800
_ER_SIDES, _ER_CHANCE = (400, 16_384), 0.01
_ER_MINUTES = 0.5


def _bipartite() -> Input:
    """Table IV names the model. Its edges and degrees fit these sides."""
    left, right = np.nonzero(np.random.default_rng(1).random(_ER_SIDES) < _ER_CHANCE)
    return Input(f"another draw of {_ER}", Graph.from_edges(np.c_[left, right + _ER_SIDES[0]]))


def _input(bench: Bench, name: str) -> Input | None:
    if name == "Jaccard":
        return _bipartite() if bench.sizes.minutes >= _ER_MINUTES else None
    if name == "4-cycles":  # Its work grows fastest.
        return social_graph(bench, bench.sizes.social - 2)
    return social_graph(bench)


def invocations(bench: Bench) -> Iterator[Row]:
    """The counts are compared for each edge, since another graph stands in for Youtube."""
    for name, (threads, events, *averages) in TABLE_7.items():
        size, edges = (_ER, _ER_EDGES) if name == "Jaccard" else (YOUTUBE, YOUTUBE_EDGES)
        tolerance = OTHER_ALGORITHM if name == "Jaccard" else OTHER_INPUT
        published = threads / edges, events / edges, *averages
        claims = [
            Claim(f"{name}: {what}", "Table VII", value, each, size, tolerance)
            for (what, each), value in zip(_COLUMNS, published, strict=True)
        ]
        if not (given := _input(bench, name)):
            yield from (claim.too_large(beyond(bench)) for claim in claims)
            continue
        stats = run_workload(bench, name, given, NODE_LANES, config=BANKED).stats
        requests = stats.dram_reads + stats.dram_writes
        shares = [
            (stats.threads, given.graph.edges),
            (stats.events, given.graph.edges),
            (stats.instructions, stats.events),
            (requests, stats.events),
            (stats.dram_bytes, requests),
        ]
        for claim, (count, whole) in zip(claims, shares, strict=True):
            yield claim.judge(count / whole, str(given), f"That is {count:,} over {whole:,}.")
