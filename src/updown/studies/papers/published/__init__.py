"""Tables I and II of "Scaling Triangle Counting and K-Truss on the UpDown Architecture".

Two slips of Table II are mended. Its GPU times for the largest k of the Graph500 graphs are printed
in reverse order, as its own speed-ups show. Its edges for scales 23 to 25 repeat those of other
scales, so Table I's stand here.

authors.csv is ours. It has what the authors' binaries do on our simulator, as the manual
describes.
"""

import csv
import functools
from pathlib import Path


@functools.cache
def table(name: str) -> dict[str, dict[str, float]]:
    """By the first column. Empty cells are left out."""
    with Path(__file__).with_name(f"{name}.csv").open(newline="") as stream:
        (_, *headings), *lines = csv.reader(stream)
    return {
        key: {heading: float(cell) for heading, cell in zip(headings, cells, strict=True) if cell}
        for key, *cells in lines
    }
