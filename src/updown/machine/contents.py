"""What DRAM can be given in place of an array, so that the host never holds it whole."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from updown._core import Element
from updown.bulk import pages
from updown.bulk.team import slices

PIECE_BYTES = 4 << 20

WIDENED = {
    np.dtype("<i4"): Element.SIGNED32,
    np.dtype("<u4"): Element.UNSIGNED32,
    np.dtype("<i8"): Element.WORD,
    np.dtype("<u8"): Element.WORD,
}


def pieces_of(length: int, dtype: np.dtype[Any]) -> list[slice]:
    return slices(length, max(1, PIECE_BYTES // max(1, dtype.itemsize)))


@dataclass(frozen=True)
class Computed:
    """An array that is made piece by piece as it is written."""

    length: int
    dtype: np.dtype[Any]
    make: Callable[[slice], NDArray[Any]]

    @staticmethod
    def full(length: int, value: int, dtype: DTypeLike = np.int64) -> "Computed":
        return Computed(
            length, np.dtype(dtype), lambda part: np.full(part.stop - part.start, value, dtype)
        )

    def __len__(self) -> int:
        return self.length

    @property
    def nbytes(self) -> int:
        return self.length * self.dtype.itemsize

    def pieces(self) -> Iterator[NDArray[np.uint8]]:
        for part in pieces_of(self.length, self.dtype):
            yield np.ascontiguousarray(self.make(part), self.dtype).reshape(-1).view(np.uint8)


@dataclass(frozen=True)
class Mapped:
    """An array that DRAM shows where it lies, and then `padding` elements of 0. It must not change.

    If it is `widened`, each of its integers is shown as the 64-bit word `base + scale * integer`.
    """

    values: NDArray[Any]
    widened: bool = False
    scale: int = 1
    base: int = 0
    padding: int = 0

    def __len__(self) -> int:
        return len(self.values) + self.padding

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int64) if self.widened else self.values.dtype

    @property
    def nbytes(self) -> int:
        return len(self) * self.dtype.itemsize

    @property
    def element(self) -> Element:
        return WIDENED[self.values.dtype] if self.widened else Element.BYTE

    def pieces(self) -> Iterator[NDArray[np.uint8]]:
        """The bytes that lanes see."""
        for piece in pages.walk(self.values):
            if self.widened:
                piece = piece.astype(np.uint64) * np.uint64(self.scale % 2**64)
                piece += np.uint64(self.base % 2**64)
            yield piece.view(np.uint8)
        yield from self.zeros().pieces()

    def zeros(self) -> Computed:
        return Computed(
            self.padding, self.dtype, lambda part: np.zeros(part.stop - part.start, self.dtype)
        )


Contents = Computed | Mapped
