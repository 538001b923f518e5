"""NumPy arrays in and out of simulated DRAM."""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from updown.errors import InputError
from updown.machine.allocator import Allocator
from updown.machine.config import whole_number
from updown.machine.contents import PIECE_BYTES, WIDENED, Contents, Mapped
from updown.machine.engine import Engine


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


def mapped_array(
    values: ArrayLike, *, widen: bool = False, scale: int = 1, base: int = 0, padding: int = 0
) -> Mapped:
    array = numeric_array(values)
    if (
        array.flags.writeable
        and isinstance(values, np.ndarray)
        and np.may_share_memory(array, values)
    ):
        array = array.copy()
    if widen and array.dtype.kind not in "biu":
        raise InputError(f"only integers can be widened to words, not {array.dtype}")
    if widen and array.dtype not in WIDENED:
        array = array.astype(np.int32)
    scale, base = (
        whole_number(name, value, -(2**63), 2**64 - 1)
        for name, value in (("scale", scale), ("base", base))
    )
    if not widen and (scale, base) != (1, 0):
        raise InputError("scale and base apply to widened words, so they need widen=True")
    return Mapped(array, bool(widen), scale, base, whole_number("padding", padding, 0, 2**30))


def store_contents(engine: Engine, address: int, contents: Contents) -> None:
    if contents.nbytes and not engine.holds_dram(address, contents.nbytes):
        raise _outside(address, contents.nbytes)
    engine.store(address, contents)


def fetch_pieces(
    engine: Engine,
    address: int,
    count: int,
    dtype: np.dtype[Any],
    take: Callable[[slice, NDArray[Any]], None],
) -> None:
    """Read elements without holding them all: `take` gets each piece's indices and values."""
    size = dtype.itemsize
    if count and not engine.holds_dram(address, count * size):
        raise _outside(address, count * size)
    _make_room_for(engine, count * size)
    engine.fetch(
        address,
        count * size,
        max(1, PIECE_BYTES // size) * size,
        lambda part, data: take(slice(part.start // size, part.stop // size), data.view(dtype)),
    )


def _make_room_for(engine: Engine, result_bytes: int) -> None:
    """A large read mostly comes when the lanes are done with the arrays that they were shown."""
    if result_bytes >= PIECE_BYTES:
        engine.let_go_of_files()


def _outside(address: int, size: int) -> InputError:
    return InputError(f"the {size:,} bytes at {address:#x} are not in one allocation")


def transfer_dram(
    engine: Engine, address: int, array: NDArray[Any], *, write: bool, lane: int | None = None
) -> None:
    address = whole_number("the address", address, 0, 2**64 - 1)
    if not engine.transfer_dram(address, array.view(np.uint8), write, lane):
        raise _outside(address, array.nbytes)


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
        _make_room_for(self._engine, values.nbytes)
        transfer_dram(self._engine, address, values, write=False)
        return values

    def read_fields(self, *names: str) -> list[NDArray[Any]]:
        """A copy of these fields of every element, without a copy of the others."""
        for name in names:
            if name not in (self.dtype.names or ()):
                raise InputError(f"an array of {self.dtype} has no field {name!r:.60}")
        columns = [np.empty(len(self), self.dtype[name]) for name in names]

        def take(part: slice, elements: NDArray[Any]) -> None:
            for name, column in zip(names, columns, strict=True):
                column[part] = elements[name]

        fetch_pieces(self._engine, self._address_of(0), len(self), self.dtype, take)
        return columns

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

    def protect(self) -> None:
        """From now on, a lane that writes to it faults. The host still may."""
        self._engine.protect_segment(self._address_of(0))

    def free(self) -> None:
        """Give the memory back. Dropping the array does not, since lanes may hold its address."""
        release, self._release = self._release, None
        if release:
            release(self.address)

    def _address_of(self, index: int) -> int:
        if self._release is None:
            raise InputError(f"the array at {self.address:#x} has been freed")
        return self.address + index * self.dtype.itemsize
