"""Schemas and files of records, and the host's own parser."""
