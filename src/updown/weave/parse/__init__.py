"""The parser: from tokens to a syntax tree, by recursive descent."""

from updown.weave.parse.declarations import parse

__all__ = ["parse"]
