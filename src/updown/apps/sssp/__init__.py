"""Shortest paths from one vertex."""
