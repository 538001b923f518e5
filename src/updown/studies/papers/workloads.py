"""The graph workloads, with the methods that the architecture paper describes."""

from typing import Any

from updown import apps
from updown.apps.application import Application
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, Input

YOUTUBE, YOUTUBE_EDGES = "Youtube, 3 M edges", 3_000_000
_YOUTUBE_MINUTES = 1
# Youtube's edges for each vertex, by Table IV of the architecture paper.
SOCIAL_EDGE_FACTOR = 3

WORKLOADS: dict[str, tuple[Application, dict[str, Any]]] = {
    "triangles": (apps.triangles, {"method": "paper"}),
    "4-cycles": (apps.four_cycles, {"intersect": "merge"}),
    "diamonds": (apps.diamonds, {"intersect": "merge"}),
    "Jaccard": (apps.jaccard, {"intersect": "merge"}),
    "BFS": (apps.bfs, {"method": "push"}),
    "PageRank": (apps.pagerank, {"method": "push", "iterations": 1}),
}


def run_workload(bench: Bench, name: str, given: Input, lanes: int, **options: Any) -> Run:
    app, method = WORKLOADS[name]
    return bench.run(app, given, lanes, **method, **options)


def social_graph(bench: Bench, scale: int | None = None) -> Input:
    fits = bench.sizes.minutes >= _YOUTUBE_MINUTES
    own = bench.file("com-youtube.ungraph", YOUTUBE_EDGES) if fits else None
    return own or bench.graph500(scale or bench.sizes.social, SOCIAL_EDGE_FACTOR)
