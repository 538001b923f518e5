"""The two matrices of the network."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps.matrices import GivenMatrices, load_matrices, seeded_values
from updown.errors import InputError

MOST_HIDDEN = 32
_SEEDED_HIDDEN = 16


class Weights(NamedTuple):
    """Each has a row for an input and a column for an output."""

    layer1: NDArray[np.float64]
    layer2: NDArray[np.float64]


def choose_weights(given: GivenMatrices | None, seed: int, features: int, classes: int) -> Weights:
    if given is None:
        return Weights(
            _glorot(seed, 1, features, _SEEDED_HIDDEN), _glorot(seed, 2, _SEEDED_HIDDEN, classes)
        )
    what, (first, second) = load_matrices(given, "the weights", Weights._fields)
    hidden = first.shape[1]
    if (first.shape, second.shape) != ((features, hidden), (hidden, classes)):
        raise InputError(
            f"{what}: the layers have the shapes {first.shape} and {second.shape}, but this schema"
            f" needs ({features}, H) and (H, {classes}) for H hidden units"
        )
    if hidden > MOST_HIDDEN:
        raise InputError(f"{what}: {hidden:,} hidden units exceed the limit of {MOST_HIDDEN}")
    return Weights(first.astype(np.float64), second.astype(np.float64))


def _glorot(seed: int, layer: int, inputs: int, outputs: int) -> NDArray[np.float64]:
    bound = (6 / (inputs + outputs)) ** 0.5
    return seeded_values([seed, layer], inputs * outputs, bound).reshape(inputs, outputs)
