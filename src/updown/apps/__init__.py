"""Applications. Each computes on simulated lanes, and is checked on the host."""

from updown.apps.breadth_first.driver import bfs
from updown.apps.connected_components.driver import components
from updown.apps.normalization.driver import normalize
from updown.apps.page_rank.driver import pagerank
from updown.apps.sorting.driver import sort
from updown.apps.triangle_count.driver import triangles

__all__ = ["bfs", "components", "normalize", "pagerank", "sort", "triangles"]
