"""Seeded random graphs of 2^scale vertices, named like `rmat:16`."""

import re

import numpy as np

from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.forest_fire import forest_fire
from updown.graphs.graph import Graph
from updown.graphs.limits import MAX_VERTICES, require_room
from updown.graphs.wording import quoted

_MODELS = ("rmat", "er", "forest-fire")
_MAX_SCALE = MAX_VERTICES.bit_length() - 1
_EDGE_FACTOR = 16
# The chances of RMAT's quadrants, 0.57, 0.19, 0.19 and 0.05, as running totals.
_A, _AB, _ABC = 0.57, 0.76, 0.95


def names_generator(source: str) -> bool:
    model, colon, _ = source.partition(":")
    return bool(colon) and model in _MODELS


def generate(
    name: str, *, seed: int = 1, edge_factor: int | None = None, directed: bool = False
) -> Graph:
    """The graph `rmat:N`, `er:N` or `forest-fire:N`, with vertices labelled 0 to 2^N - 1.

    RMAT and Erdős-Rényi draw `edge_factor` edges per vertex (16), then drop loops and duplicates.
    """
    model, _, scale = name.partition(":")
    if model not in _MODELS or not re.fullmatch("[0-9]{1,2}", scale) or int(scale) > _MAX_SCALE:
        raise InputError(
            f"{quoted(name)} is not a generator: write rmat:N, er:N or forest-fire:N"
            f" for 2^N vertices, with N from 0 to {_MAX_SCALE}"
        )
    if seed < 0 or (edge_factor is not None and edge_factor < 1):
        raise InputError(f"{name}: the seed must be at least 0, and the edge factor at least 1")
    if model == "forest-fire" and edge_factor is not None:
        raise InputError(f"{name}: a Forest Fire graph has no edge factor")
    vertices = 1 << int(scale)
    draws = vertices * (edge_factor or _EDGE_FACTOR)
    require_room(name, vertices, draws)
    random = np.random.default_rng(seed)
    if model == "rmat":
        sources, targets = _rmat(random, int(scale), draws)
    elif model == "er":
        sources, targets = random.integers(vertices, size=(2, draws), dtype=np.int32)
    else:
        sources, targets = forest_fire(random, vertices, name)
    rows = csr.compress(sources, targets, vertices, directed=directed)
    return Graph(*rows, np.arange(vertices), directed)


def _rmat(random: np.random.Generator, scale: int, draws: int) -> tuple[csr.Integers, csr.Integers]:
    """Each edge picks a quadrant for each bit of its ends, from the highest bit down."""
    sources, targets = np.zeros((2, draws), np.int32)
    for _ in range(scale):
        for part in csr.steps(draws):
            draw = random.random(part.stop - part.start)
            lower = draw >= _AB
            right = (draw >= _A) ^ lower ^ (draw >= _ABC)
            sources[part] = sources[part] << 1 | lower
            targets[part] = targets[part] << 1 | right
    return sources, targets
