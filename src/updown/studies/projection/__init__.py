"""Predicts a run that is too large to simulate, from smaller ones. See docs/reference/projection.md."""
