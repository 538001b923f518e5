"""Seeded random graphs of 2^scale vertices."""

import numpy as np

from updown.graphs import csr
from updown.graphs.graph import Graph
from updown.graphs.limits import require_room


def rmat(scale: int, *, seed: int = 1, directed: bool = False) -> Graph:
    vertices, draws = 1 << scale, 16 << scale
    require_room(f"rmat:{scale}", vertices, draws)
    random = np.random.default_rng(seed)
    sources, targets = np.zeros((2, draws), np.int32)
    for _ in range(scale):
        for part in csr.steps(draws):
            draw = random.random(part.stop - part.start)
            lower = draw >= 0.76
            sources[part] = sources[part] << 1 | lower
            targets[part] = targets[part] << 1 | ((draw >= 0.57) ^ lower ^ (draw >= 0.95))
    rows = csr.compress(sources, targets, vertices, directed=directed)
    return Graph(*rows, np.arange(vertices), directed)
