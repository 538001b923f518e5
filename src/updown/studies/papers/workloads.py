"""The graph workloads, with the methods that the architecture and KVMSR papers describe."""

from collections.abc import Callable
from typing import Any

from updown import apps
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, Input

YOUTUBE = "Youtube, 3 M edges"
# Youtube's edges for each vertex, by Table IV of the architecture paper.
SOCIAL_EDGE_FACTOR = 3

WORKLOADS: dict[str, tuple[Callable[..., Run], dict[str, Any]]] = {
    "triangles": (apps.triangles, {"intersect": "merge"}),
    "diamonds": (apps.diamonds, {"intersect": "merge"}),
    "Jaccard": (apps.jaccard, {"intersect": "merge"}),
    "BFS": (apps.bfs, {"method": "push"}),
    "PageRank": (apps.pagerank, {"method": "push", "iterations": 1}),
}


def run_workload(bench: Bench, name: str, given: Input, lanes: int, **options: Any) -> Run:
    app, method = WORKLOADS[name]
    return bench.run(app, given, lanes, **method, **options)


def social_graph(bench: Bench) -> Input:
    return bench.file("com-youtube.ungraph", 3_000_000) or bench.graph500(
        bench.sizes.social, SOCIAL_EDGE_FACTOR
    )
