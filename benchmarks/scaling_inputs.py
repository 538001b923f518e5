"""Graphs for scaling.py, on which an application has few rounds and much work in each."""

import numpy as np


def planted(
    draw: np.random.Generator, vertices: int = 1 << 20, size: int = 16, mixing: float = 0
) -> np.ndarray:
    """Each vertex draws `size` neighbours from its group of `size`; or by `mixing`, from all."""
    sources = np.repeat(np.arange(vertices), size)
    targets = np.where(
        draw.random(len(sources)) < mixing,
        draw.integers(vertices, size=len(sources)),
        sources // size * size + draw.integers(size, size=len(sources)),
    )
    return draw.permutation(vertices)[np.c_[sources, targets]]


def dense(draw: np.random.Generator, vertices: int = 1 << 15, each: int = 48) -> np.ndarray:
    return draw.integers(vertices, size=(each * vertices, 2))


def spokes(draw: np.random.Generator, leaves: int = 3_000_000, hubs: int = 1024) -> np.ndarray:
    """The hubs form a clique, and each other vertex draws two of them."""
    outer = np.c_[hubs + np.repeat(np.arange(leaves), 2), draw.integers(hubs, size=2 * leaves)]
    edges = np.vstack([np.transpose(np.triu_indices(hubs, 1)), outer])
    return draw.permutation(hubs + leaves)[edges]


EDGES = {each.__name__: each for each in (planted, dense, spokes)}
