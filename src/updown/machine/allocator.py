"""Where the host's allocations go. Host memory is spent only on the pages that are touched."""

from collections.abc import Iterable
from dataclasses import dataclass

from updown._core import DRAM_PAGE_BYTES, NODE_OFFSET_BITS, PRIVATE_BIT
from updown.errors import InputError
from updown.machine.config import whole_number
from updown.machine.engine import Engine

DEFAULT_BLOCK = 32 * 1024

_REACH = 1 << NODE_OFFSET_BITS  # Of a block, and of the offsets that lanes can name.
_HIGH_OFFSET_SHIFT = 52  # See core/model/segments.hpp.
_MIN_BLOCK = 4096
# The authors' programs expect these two bases.
_FIRST_GLOBAL_ADDRESS = 0x2_0000_0000
_PRIVATE = range(0x7F10_0000_0000, 0x7F10_0000_0000 + (256 << 30))
# Each heap from which lanes allocate has its own run of addresses in here.
_LANE_HEAPS = range(1 << 61, 1 << 62, 1 << 56)
# After each global and each private allocation, so that an index that is too large faults.
_GAPS = DRAM_PAGE_BYTES, DRAM_PAGE_BYTES
_DEBUG_GAPS = 16 << 30, 64 << 20


@dataclass(frozen=True)
class _Placement:
    nodes: range | None  # None for private memory.
    offsets: range  # On each of the nodes, in whole pages; so it also starts on channel 0.
    block: int = _REACH


def _physical(node: int, offset: int) -> int:
    return offset // _REACH << _HIGH_OFFSET_SHIFT | node << NODE_OFFSET_BITS | offset % _REACH


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def _power_of_two(name: str, value: int, least: int, most: int) -> int:
    value = whole_number(name, value, least, most)
    if value & (value - 1):
        raise InputError(f"{name} must be a power of two, not {value:,}")
    return value


def _first_fit(size: int, space: range, taken: Iterable[range]) -> range | None:
    size, start = _round_up(max(size, 1), DRAM_PAGE_BYTES), space.start
    for other in sorted(taken, key=lambda offsets: offsets.start):
        if start + size <= other.start:
            break
        start = max(start, other.stop)
    return range(start, start + size) if start + size <= space.stop else None


class Allocator:
    def __init__(self, engine: Engine, nodes: int, node_bytes: int, is_debug: bool) -> None:
        self._engine = engine
        self._nodes, self._node_bytes = nodes, node_bytes
        self._global_gap, self._private_gap = _DEBUG_GAPS if is_debug else _GAPS
        self._live: dict[int, _Placement] = {}
        self._retired: list[_Placement] = []
        self._next_global = _FIRST_GLOBAL_ADDRESS
        self._lane_heaps = iter(_LANE_HEAPS)

    def place_global(self, size: int, first_node: int, nodes: int | None, block: int) -> int:
        """Blocks are dealt in turn to `nodes` nodes: by default, as many as a power of two can."""
        first_node = whole_number("first_node", first_node, 0, self._nodes - 1)
        available = self._nodes - first_node
        if nodes is None:
            nodes = 1 << (available.bit_length() - 1)
        nodes = _power_of_two("nodes", nodes, 1, available)
        block = _power_of_two("block", block, _MIN_BLOCK, _REACH)

        homes = range(first_node, first_node + nodes)
        share = _round_up(size, block * nodes) // nodes if nodes > 1 else size
        offsets = self._find_room(size, share, homes, self._node_bytes)
        address = self._fresh_address(size)
        self._keep(address, _Placement(homes, offsets, block))
        self._engine.add_global_segment(
            address,
            _physical(first_node, offsets.start),
            size,
            block.bit_length() - 1,
            nodes.bit_length() - 1,
        )
        return address

    def place_lane_heap(self, bytes_per_node: int) -> tuple[range, range]:
        """Offsets on every node, and addresses, that the host will never use."""
        share = whole_number("bytes_per_node", bytes_per_node, 1, _REACH)
        homes = range(self._nodes)
        offsets = self._find_room(share * self._nodes, share, homes, min(self._node_bytes, _REACH))
        address = next(self._lane_heaps, None)
        if address is None:
            raise InputError(f"a machine has at most {len(_LANE_HEAPS)} heaps for its lanes")
        self._keep(address, _Placement(homes, offsets))
        return offsets, range(address, address + _LANE_HEAPS.step)

    def _find_room(self, size: int, share: int, homes: range, end: int) -> range:
        neighbours = (
            each.offsets
            for each in self._taken()
            if each.nodes and each.nodes.start < homes.stop and homes.start < each.nodes.stop
        )
        offsets = _first_fit(share, range(end), neighbours)
        if offsets is None:
            raise InputError(
                f"{size:,} more bytes do not fit on {len(homes)} nodes of {end >> 30} GiB each"
            )
        return offsets

    def _fresh_address(self, size: int) -> int:
        """Addresses are never used again, and have gaps, so that a stale or stray one faults."""
        address = self._next_global
        for reserved in (_PRIVATE, _LANE_HEAPS):
            if address < reserved.stop and address + size > reserved.start:
                address = reserved.stop + DRAM_PAGE_BYTES
        self._next_global = _round_up(address + size, DRAM_PAGE_BYTES) + self._global_gap
        return address

    def place_private(self, size: int) -> int:
        neighbours = (each.offsets for each in self._taken() if each.nodes is None)
        offsets = _first_fit(size + self._private_gap, _PRIVATE, neighbours)
        if offsets is None:
            raise InputError(f"{size:,} more bytes do not fit in the 256 GiB of private memory")
        self._keep(offsets.start, _Placement(None, offsets))
        self._engine.add_private_segment(offsets.start, size)
        return offsets.start

    def _keep(self, address: int, placement: _Placement) -> None:
        self._live[address] = placement
        self._discard(placement)  # Late requests, or a segment that a lane added, may have used it.

    def _taken(self) -> list[_Placement]:
        """Freed pages count as taken for as long as a write to them may be under way."""
        if self._engine.quiet:
            self._retired.clear()
        return [*self._live.values(), *self._retired]

    def layout(self, address: int) -> tuple[range | None, int]:
        return self._live[address].nodes, self._live[address].block

    def use_as_queues(self, address: int) -> None:
        """It must never be freed. The engine goes by offsets, so it has to lie on every node."""
        placement = self._live[address]
        if placement.nodes == range(self._nodes):
            self._engine.add_dram_queues(placement.offsets.start, len(placement.offsets))

    def free(self, address: int) -> None:
        placement = self._live.pop(address)
        self._engine.remove_segment(address, placement.nodes is None)
        self._discard(placement)
        self._engine.forget_shown()
        if not self._engine.quiet:
            self._retired.append(placement)

    def _discard(self, placement: _Placement) -> None:
        nodes, offsets = placement.nodes, placement.offsets
        start = _physical(nodes.start, offsets.start) if nodes else PRIVATE_BIT + offsets.start
        self._engine.discard_dram(start, len(offsets), len(nodes or [0]))
