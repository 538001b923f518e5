"""Graphs as input: the Graph type, file readers and writers, generators and transforms."""

from updown.graphs.generators import generate
from updown.graphs.graph import Graph
from updown.graphs.reading import read_graph
from updown.graphs.writing import write_graph

__all__ = ["Graph", "generate", "read_graph", "write_graph"]
