"""Graphs as input: the Graph type, file readers, generators and transforms."""

from updown.graphs.graph import Graph
from updown.graphs.reading import read_graph

__all__ = ["Graph", "read_graph"]
