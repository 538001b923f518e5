"""The host's allocator for simulated DRAM, and arrays in it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from updown._core import NODE_OFFSET_BITS, Engine, OutOfMemory
from updown.errors import InputError
from updown.machine.config import whole_number

DEFAULT_BLOCK = 32 * 1024

_NODE_BYTES = 1 << NODE_OFFSET_BITS
_MIN_BLOCK = 4096
# One round of the eight channels, so that every allocation starts on channel 0.
_ALIGNMENT = 8 * 4096
_REGIONS = 64
# The authors' programs expect these two bases.
_FIRST_GLOBAL_ADDRESS = 0x2_0000_0000
_PRIVATE = range(0x7F10_0000_0000, 0x7F10_0000_0000 + (4 << 30))


def numeric_array(values: ArrayLike) -> NDArray[Any]:
    """The values in one dimension, as contiguous little-endian memory."""
    try:
        array = np.asarray(values)
    except ValueError as problem:
        raise InputError(f"the values do not form an array: {problem}") from None
    if array.dtype.kind not in "biufcV" or array.dtype.hasobject:
        raise InputError(f"simulated memory holds numbers of up to 64 bits, not {array.dtype}")
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1)


def transfer_dram(engine: Engine, address: int, array: NDArray[Any], *, write: bool) -> None:
    address = whole_number("the address", address, 0, 2**64 - 1)
    try:
        within = engine.transfer_dram(address, array.view(np.uint8), write)
    except OutOfMemory as problem:
        raise InputError(str(problem)) from None
    if not within:
        raise InputError(f"the {array.nbytes:,} bytes at {address:#x} are not in one allocation")


class DramArray:
    """An allocation in simulated DRAM, which lanes reach from `address` on."""

    def __init__(self, engine: Engine, address: int, length: int, dtype: DTypeLike) -> None:
        self._engine = engine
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
        values = np.empty(stop - start, self.dtype)
        transfer_dram(self._engine, self._address_of(start), values, write=False)
        return values

    def write(self, values: ArrayLike, start: int = 0) -> None:
        """Store the values, converted to this array's type, from element `start` on."""
        start = whole_number("start", start, 0, len(self))
        array = numeric_array(values).astype(self.dtype, copy=False)
        if start + len(array) > len(self):
            raise InputError(f"{len(array):,} values from {start:,} on overrun {len(self):,}")
        transfer_dram(self._engine, self._address_of(start), array, write=True)

    def _address_of(self, index: int) -> int:
        return self.address + index * self.dtype.itemsize


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def _power_of_two(name: str, value: int, least: int, most: int) -> int:
    value = whole_number(name, value, least, most)
    if value & (value - 1):
        raise InputError(f"{name} must be a power of two, not {value:,}")
    return value


class Allocator:
    """Hands out addresses. Host memory is spent only on the pages that are then touched."""

    def __init__(self, engine: Engine, nodes: int) -> None:
        self._engine = engine
        self._node_ends = np.zeros(nodes, np.int64)
        self._next_global = _FIRST_GLOBAL_ADDRESS
        self._next_private = _PRIVATE.start
        self._allocations = 0
        engine.add_private_segment(_PRIVATE.start, len(_PRIVATE), 0)

    def place_global(self, size: int, first_node: int, nodes: int | None, block: int) -> int:
        """Blocks are dealt in turn to `nodes` nodes: by default, as many as a power of two can."""
        first_node = whole_number("first_node", first_node, 0, len(self._node_ends) - 1)
        available = len(self._node_ends) - first_node
        if nodes is None:
            nodes = 1 << (available.bit_length() - 1)
        nodes = _power_of_two("nodes", nodes, 1, available)
        block = _power_of_two("block", block, _MIN_BLOCK, _NODE_BYTES)

        ends = self._node_ends[first_node : first_node + nodes]
        offset = int(ends.max())
        share = _round_up(size, block * nodes) // nodes if nodes > 1 else size
        if offset + share > _NODE_BYTES:
            raise InputError(
                f"{size:,} more bytes do not fit on {nodes} nodes of {_NODE_BYTES >> 30} GiB each"
            )
        ends[:] = _round_up(offset + share, _ALIGNMENT)

        address = self._next_global
        if address < _PRIVATE.stop and address + size > _PRIVATE.start:
            address = _PRIVATE.stop + _ALIGNMENT
        # The gap makes an overrun fault instead of reaching the next allocation.
        self._next_global = _round_up(address + size, _ALIGNMENT) + _ALIGNMENT
        self._allocations += 1
        self._engine.add_global_segment(
            address,
            (first_node << NODE_OFFSET_BITS) + offset,
            size,
            block.bit_length() - 1,
            nodes.bit_length() - 1,
            self._allocations % _REGIONS,
        )
        return address

    def place_private(self, size: int) -> int:
        address = self._next_private
        if address + size > _PRIVATE.stop:
            raise InputError(f"{size:,} more bytes do not fit in the 4 GiB of private memory")
        self._next_private = _round_up(address + size, _ALIGNMENT)
        return address
