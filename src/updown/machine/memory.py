"""NumPy arrays in and out of simulated DRAM."""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from updown._core import Engine
from updown.errors import InputError
from updown.machine.allocator import Allocator
from updown.machine.config import whole_number


def as_word(value: int | float, name: str = "a value") -> int:
    """The 64 bits that stand for an integer of either signedness, or for a double."""
    if isinstance(value, float | np.floating):
        return int.from_bytes(struct.pack("<d", value), "little")
    if isinstance(value, DramArray):
        raise InputError(f"{name} is a number, not an array; pass the array's .address")
    return whole_number(name, value, -(2**63), 2**64 - 1) % 2**64


def numeric_array(values: ArrayLike) -> NDArray[Any]:
    """The values in one dimension, as contiguous little-endian memory."""
    try:
        array = np.asarray(values)
    except ValueError as problem:
        raise InputError(f"the values do not form an array: {problem}") from None
    if array.dtype.kind in "fO" and not isinstance(values, np.ndarray):
        # NumPy turns a mix of negative or small integers and those from 2^63 up into floats.
        items = np.asarray(values, object).reshape(-1)
        if all(hasattr(item, "__index__") for item in items):
            array = np.array([as_word(item) for item in items], np.uint64).view(np.int64)
    if array.dtype.kind not in "biufcV" or array.dtype.hasobject:
        raise InputError(f"simulated memory holds numbers of up to 64 bits, not {array.dtype}")
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1)


def transfer_dram(
    engine: Engine, address: int, array: NDArray[Any], *, write: bool, lane: int | None = None
) -> None:
    address = whole_number("the address", address, 0, 2**64 - 1)
    if not engine.transfer_dram(address, array.view(np.uint8), write, lane):
        raise InputError(f"the {array.nbytes:,} bytes at {address:#x} are not in one allocation")


class DramArray:
    """An allocation in simulated DRAM, which lanes reach from `address` on.

    Its blocks of `block` bytes are dealt to the range `nodes`, which is None for private memory.
    """

    def __init__(
        self, engine: Engine, allocator: Allocator, address: int, length: int, dtype: DTypeLike
    ) -> None:
        self._engine = engine
        self._release: Callable[[int], None] | None = allocator.free
        self.nodes, self.block = allocator.layout(address)
        self._length = length
        self.address = address
        self.dtype = np.dtype(dtype)

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        return f"<DramArray of {self._length} {self.dtype} at {self.address:#x}>"

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """A copy of the elements from `start` up to `stop`."""
        start = whole_number("start", start, 0, len(self))
        stop = len(self) if stop is None else whole_number("stop", stop, start, len(self))
        address = self._address_of(start)
        values = np.empty(stop - start, self.dtype)
        transfer_dram(self._engine, address, values, write=False)
        return values

    def write(self, values: ArrayLike, start: int = 0) -> None:
        """Store the values, converted to this array's type, from element `start` on."""
        start = whole_number("start", start, 0, len(self))
        given = numeric_array(values)
        if given.dtype.kind in "fc" and self.dtype.kind in "biu":
            raise InputError(f"an array of {self.dtype} cannot hold {given.dtype} values")
        array = given.astype(self.dtype, copy=False)
        narrowed = self.dtype.kind in "biu" and self.dtype.itemsize < given.dtype.itemsize
        if narrowed and not np.array_equal(array, given):
            raise InputError(f"an array of {self.dtype} cannot hold {given[array != given][0]}")
        if start + len(array) > len(self):
            raise InputError(f"{len(array):,} values from {start:,} on overrun {len(self):,}")
        transfer_dram(self._engine, self._address_of(start), array, write=True)

    def free(self) -> None:
        """Give the memory back. Dropping the array does not, since lanes may hold its address."""
        release, self._release = self._release, None
        if release:
            release(self.address)

    def _address_of(self, index: int) -> int:
        if self._release is None:
            raise InputError(f"the array at {self.address:#x} has been freed")
        return self.address + index * self.dtype.itemsize
