"""Applications. Each computes on simulated lanes, and is checked on the host."""

from updown.apps.assembly.driver import assemble
from updown.apps.breadth_first.driver import bfs
from updown.apps.connected_components.driver import components
from updown.apps.diamond_count.driver import diamonds
from updown.apps.four_cycle_count.driver import four_cycles
from updown.apps.graph_network.driver import gnn
from updown.apps.ingestion.driver import ingest
from updown.apps.jaccard_similarity.driver import jaccard
from updown.apps.k_truss.driver import ktruss
from updown.apps.matching.driver import match
from updown.apps.multihop_reasoning.driver import multihop
from updown.apps.normalization.driver import normalize
from updown.apps.page_rank.driver import pagerank
from updown.apps.sorting.driver import sort
from updown.apps.triangle_count.driver import triangles

__all__ = [
    "assemble",
    "bfs",
    "components",
    "diamonds",
    "four_cycles",
    "gnn",
    "ingest",
    "jaccard",
    "ktruss",
    "match",
    "multihop",
    "normalize",
    "pagerank",
    "sort",
    "triangles",
]
