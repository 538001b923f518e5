"""TFORM: finite-state transducers, compiled to a lane's symbol-driven transitions."""

from updown.lib.tform.formats import csv, dna_decoder, dna_encoder, json_lines
from updown.lib.tform.transducer import COPY, Kept, Transducer, like, on, otherwise

__all__ = [
    "COPY",
    "Kept",
    "Transducer",
    "csv",
    "dna_decoder",
    "dna_encoder",
    "json_lines",
    "like",
    "on",
    "otherwise",
]
