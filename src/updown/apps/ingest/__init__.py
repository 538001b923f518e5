"""Ingestion: from a file of records to a parallel graph."""
