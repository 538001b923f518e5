"""Random kernels agree with plain Python. UPDOWN_FUZZ_SEEDS=N runs more."""

import os

import numpy as np
import pytest
from random_kernels import module

import updown
from updown.kernels import Adjacency, Floats, Ints

KERNELS_A_PROGRAM = 3
VERTICES = 200


def graph_with_hubs(random):
    hubs = np.column_stack([random.integers(4, size=500), random.integers(VERTICES, size=500)])
    ring = np.column_stack([np.arange(VERTICES), (np.arange(VERTICES) + 1) % VERTICES])
    edges = np.unique(np.sort(np.concatenate([hubs, ring]), axis=1), axis=0)
    edges = edges[edges[:, 0] != edges[:, 1]]
    return updown.Graph.from_edges(edges, weights=random.integers(1, 9, len(edges)) / 4)


@pytest.mark.parametrize("seed", range(int(os.environ.get("UPDOWN_FUZZ_SEEDS", 4))))
def test_they_agree(load, seed):
    kernels = load(module(range(KERNELS_A_PROGRAM * seed, KERNELS_A_PROGRAM * (seed + 1))))[
        "KERNELS"
    ]
    random = np.random.default_rng(seed)

    @updown.application(kernels=kernels)
    def drive(machine, graph):
        numbers = [random.integers(-50, 50, VERTICES) for _ in range(5)]
        a, own, sums = (Ints(machine, each) for each in numbers[:3])
        x, lows = (Floats(machine, each / 4) for each in numbers[3:])
        edges = Adjacency(machine, graph)
        for each in kernels:
            each.run(VERTICES, edges, a, x, own, sums, lows, VERTICES)
        return updown.Answer({})

    config = updown.MachineConfig(jitter=seed, accelerators_per_stack=1, stacks_per_node=1)
    assert drive(
        graph_with_hubs(random), lanes=[7, 128][seed % 2], config=config, threads=1
    ).checked
