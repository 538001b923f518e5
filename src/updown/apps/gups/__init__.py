"""Random updates of a table."""
