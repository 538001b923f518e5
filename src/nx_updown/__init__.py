"""UpDown as a backend of NetworkX. See docs/reference/networkx.md.

NetworkX imports this whenever it starts, so it stands apart from `updown` and loads nothing.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from updown import Run

__all__ = ["last_run"]

_FUNCTIONS = """
    ancestors average_clustering betweenness_centrality clustering connected_components core_number
    descendants has_path is_connected is_strongly_connected is_weakly_connected k_core k_crust
    k_shell k_truss louvain_communities node_connected_component number_connected_components
    number_strongly_connected_components number_weakly_connected_components pagerank
    single_source_bellman_ford_path_length single_source_dijkstra_path_length
    single_source_shortest_path_length strongly_connected_components transitivity triangles
    weakly_connected_components
"""
_latest: "Run | None" = None


def last_run() -> "Run | None":
    """The simulation behind the latest call of the backend. None if that needed none."""
    return _latest


def _describe() -> dict[str, Any]:
    return {
        "backend_name": "updown",
        "project": "updown-sim",
        "package": "nx_updown",
        "short_summary": "Runs on a simulated UpDown graph supercomputer.",
        "default_config": {"nodes": None, "lanes": None, "config": "updown", "check": True},
        "functions": {name: {} for name in _FUNCTIONS.split()},
    }
