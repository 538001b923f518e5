"""The C preprocessor: from a file to tokens that remember the macros they came through."""

from updown.weave.preprocess.directives import preprocess

__all__ = ["preprocess"]
