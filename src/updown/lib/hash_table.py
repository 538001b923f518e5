"""The host's part of a hash table: creating it, iterating over it, and reading it back."""

from typing import Any, NamedTuple, TypedDict, Unpack
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.lib import kvmsr
from updown.lib.placement import lane_run
from updown.machine.config import whole_number
from updown.machine.machine import Machine
from updown.machine.memory import DramArray

__all__ = ["Entries", "Table", "create"]

Words = NDArray[np.int64]

# The words of an HtCell, and the flag of an iterator's last argument.
_LEFT, _RIGHT, _COUNT, _KEY, _VALUE = range(1, 6)
_MULTIMAP_FLAG = 16

_DEFAULT_BUCKETS_PER_LANE = 16
_MAX_ARENA_BYTES = 1 << 20
_BACKLOG_BYTES_PER_LANE = 8 << 20
_PAGE_WORDS = 512

_backlogs: WeakKeyDictionary[Machine, int] = WeakKeyDictionary()


class Placement(TypedDict, total=False):
    """As for `dram_malloc`. By default each lane's share is on its own node."""

    first_node: int
    nodes: int
    block: int


class Entries(NamedTuple):
    """A row of `values` for each of `keys`, which ascend."""

    keys: Words
    values: Words


class Table:
    """A table that `create` has made. Lanes know it by its thread."""

    def __init__(
        self,
        machine: Machine,
        thread: str,
        lanes: range,
        capacity: int,
        heap_bytes: int,
        placement: Placement,
    ) -> None:
        self._machine = machine
        words, self._multimap, offset = machine.call(f"{thread}::ht_describe")
        self.value_words = whole_number(f"ht_value_words() of {thread}", words, 1, 8)
        self._cell_words = 8 if self._multimap or _VALUE + words <= 8 else 16
        cell_bytes = 8 * self._cell_words
        bucket_bits = max(0, -(-capacity // len(lanes)) - 1).bit_length()
        self.buckets = len(lanes) << bucket_bits
        share_bytes = cell_bytes << bucket_bits
        arena_bytes = min(_MAX_ARENA_BYTES, _power_of_two_within(heap_bytes // 2 // len(lanes)))
        reserve_bytes = heap_bytes - arena_bytes * len(lanes)

        self._arrays: list[DramArray] = []
        try:
            self._address = self._allocate(lanes, placement, len(lanes) * share_bytes, share_bytes)
            arenas = self._allocate(lanes, placement, len(lanes) * arena_bytes, arena_bytes)
            reserve = self._allocate(lanes, placement, reserve_bytes)
            backlogs = _backlog_area(machine)
        except InputError:
            self.free()
            raise
        machine.call("HtMemory::set_reserve", offset, reserve, reserve_bytes, lane=lanes.start)
        machine.call(
            "HtMemory::open",
            machine.lanes,
            lanes.start << 32 | len(lanes),
            offset << 16 | cell_bytes << 8 | bucket_bits,
            self._address,
            arenas,
            arena_bytes,
            backlogs,
            _BACKLOG_BYTES_PER_LANE,
        )

    @property
    def iterator_argument(self) -> int:
        """The last argument of a `HashTableIterator` job, whose keys are the `buckets`."""
        self._require_live()
        return self._address | self.value_words | _MULTIMAP_FLAG * self._multimap

    def iterate(self, thread: str, a: int | float = 0, b: int | float = 0, **options: Any) -> Any:
        """Run the job of a `HashTableIterator`, with the `options` of `kvmsr.run`."""
        is_typed = any(kvmsr.struct_of(self._machine, thread, each) for each in kvmsr.ARGUMENTS)
        given = (a, b)[: 2 if b or not is_typed else 1 if a else 0]
        job = self.job(thread, *given, **options)
        return kvmsr.start(self._machine, thread, job, options.get("lanes"))

    def job(self, thread: str, *arguments: Any, **options: Any) -> kvmsr.Job:
        """The job that `iterate` would run, without running it."""
        declared = kvmsr.struct_of(self._machine, thread, "KvArguments")
        if declared and declared.size > 16:
            raise InputError(f"an iterator has two words of arguments, and {declared.name} more")
        job = kvmsr.job(self._machine, self.buckets, *arguments, thread=thread, **options)
        return job._replace(c=self.iterator_argument)

    def read(self) -> Entries:
        """Every entry. A multimap repeats a key for each of its values."""
        cells = self._occupied_cells()
        cells = cells[np.argsort(cells[:, _KEY])]
        if not self._multimap:
            return Entries(cells[:, _KEY], cells[:, _VALUE : _VALUE + self.value_words])
        counts = cells[:, _COUNT]
        ranks = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        addresses = np.repeat(cells[:, _VALUE], counts) + ranks * 8 * self.value_words
        return Entries(np.repeat(cells[:, _KEY], counts), self._gather(addresses, self.value_words))

    def free(self) -> None:
        """Give the memory back. A lane that uses the table afterwards faults."""
        while self._arrays:
            self._arrays.pop().free()

    def _require_live(self) -> None:
        if not self._arrays:
            raise InputError("the hash table has been freed")

    def _occupied_cells(self) -> Words:
        """Walks all the buckets' trees together, a level at a time."""
        self._require_live()
        roots = self._machine.read_dram(self._address, self.buckets * self._cell_words)
        level = roots.reshape(-1, self._cell_words)
        occupied = []
        while len(level):
            occupied.append(level[level[:, _COUNT] != 0])
            children = level[:, [_LEFT, _RIGHT]]
            level = self._gather(children[children != 0], self._cell_words)
        return np.concatenate(occupied)

    def _gather(self, addresses: Words, words: int) -> Words:
        """`words` words at each address, from one read of each page that has any."""
        rows = np.empty((len(addresses), words), np.int64)
        order = np.argsort(addresses)
        page_starts = np.flatnonzero(np.diff(addresses[order] // (8 * _PAGE_WORDS), prepend=-1))
        for group in np.split(order, page_starts)[1:]:
            offsets = (addresses[group] - addresses[group[0]]) // 8
            page = self._machine.read_dram(addresses[group[0]], offsets[-1] + words)
            rows[group] = page[offsets[:, None] + np.arange(words)]
        return rows

    def _allocate(self, lanes: range, placement: Placement, size: int, share_bytes: int = 0) -> int:
        """Without a placement, shares of `share_bytes` lie on the nodes of their lanes."""
        skipped = 0
        if "first_node" not in placement and "nodes" not in placement:
            homes = _home_nodes(self._machine, lanes)
            if share_bytes and len(homes) > 1 and not placement:
                node_lanes = self._machine.config.node_lanes
                skipped = (lanes.start - homes.start * node_lanes) * share_bytes
                placement = {"block": max(4096, node_lanes * share_bytes)}
            placement = {"first_node": homes.start, "nodes": len(homes), **placement}
        self._arrays.append(self._machine.dram_malloc(skipped + size, **placement))
        return self._arrays[-1].address + skipped


def create(
    machine: Machine,
    thread: str,
    *,
    capacity: int | None = None,
    lanes: range | None = None,
    heap_bytes: int | None = None,
    **placement: Unpack[Placement],
) -> Table:
    """Make the empty table of a thread derived from `HashTable` or `HashMultimap`.

    It has buckets for `capacity` keys on `lanes`, and `heap_bytes` for all that overflows them.
    """
    lanes = lane_run(machine, lanes)
    if capacity is None:
        capacity = _DEFAULT_BUCKETS_PER_LANE * len(lanes)
    if heap_bytes is None:
        heap_bytes = max(1 << 30, len(lanes) << 19)
    return Table(
        machine,
        thread,
        lanes,
        whole_number("capacity", capacity, 0, 2**48),
        whole_number("heap_bytes", heap_bytes, 0, 2**56),
        placement,
    )


def _power_of_two_within(limit: int) -> int:
    return 1 << limit.bit_length() >> 1


def _home_nodes(machine: Machine, lanes: range) -> range:
    """A power of two of nodes, which include those of `lanes` if the machine has enough."""
    first, last = lanes[0] // machine.config.node_lanes, lanes[-1] // machine.config.node_lanes
    count = min(1 << (last - first).bit_length(), _power_of_two_within(machine.nodes))
    first = min(first, machine.nodes - count)
    return range(first, first + count)


def _backlog_area(machine: Machine) -> int:
    """Shared by all tables, with each lane's part on its own node."""
    if machine not in _backlogs:
        node_bytes = machine.config.node_lanes * _BACKLOG_BYTES_PER_LANE
        area = machine.dram_malloc(machine.lanes * _BACKLOG_BYTES_PER_LANE, block=node_bytes)
        _backlogs[machine] = area.address
    return _backlogs[machine]
