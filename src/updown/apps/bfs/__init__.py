"""Breadth-first search: the UDWeave programs, their host drivers and an independent check."""
