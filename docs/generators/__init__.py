"""Writes the pages of docs/reference that repeat what the source declares: `make reference`."""
