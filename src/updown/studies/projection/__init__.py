"""Predicts a run that is too large to simulate. See docs/reference/projection.md."""
