"""The papers' experiments, each set beside its published figure. See docs/validation.md."""

from updown.studies.papers.catalogue import reproduce

__all__ = ["reproduce"]
