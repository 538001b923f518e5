"""The checker: from a syntax tree to a typed program, or to the user's mistake."""

from updown.weave.check.declarations import check

__all__ = ["check"]
