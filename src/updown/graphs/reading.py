"""From a path or a generator's name to a Graph."""

import gzip
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from updown.errors import InputError
from updown.graphs.generators import rmat
from updown.graphs.graph import Graph


def read_graph(
    source: str | os.PathLike[str],
    *,
    directed: bool = False,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    on_note: Callable[[str], None] | None = None,
) -> Graph:
    """Read a numeric edge list, or generate `rmat:N`."""
    if isinstance(source, str) and source.startswith("rmat:") and source[5:].isdecimal():
        return rmat(int(source[5:]), directed=directed)
    if format not in (None, "edgelist") or columns is not None:
        raise InputError("only the first two columns of an edge list can be read")
    try:
        data = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
        text = (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("utf-8-sig")
        lines = text.replace(",", " ").replace("%", "#").splitlines()
        pairs = np.loadtxt(lines, np.int64, usecols=(0, 1), ndmin=2)
    except (OSError, EOFError, ValueError) as problem:
        raise InputError(f"cannot read {source}: {problem}") from None
    graph = Graph.from_edges(pairs, directed=directed)
    if on_note and len(pairs) > graph.edges:
        on_note(f"{source}: dropped {len(pairs) - graph.edges:,} self-loops and repeated edges")
    return graph
