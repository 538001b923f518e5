"""What kernels work on, as the host sees it."""

from typing import Any, ClassVar, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.arguments import require_graph
from updown.kernels import layout
from updown.kernels.declaring import running
from updown.lib.placement import padded_lists
from updown.machine.config import whole_number
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, mapped_array

_LEAST_ROWS = 1024  # Of a list, on each lane.
_BUCKET_WORDS = 8
_SPARE = 4  # Lanes get uneven shares of a list.


class _Keeper(Protocol):
    machine: Machine
    largest: int  # The most elements or edges that anything has had.

    def note_contents(self, array: "_Array | Sums", values: Any) -> None: ...
    def compare(self, array: "_Array | Sums", values: Any) -> None: ...


def _keeper(machine: Machine, what: str) -> _Keeper:
    keeper = cast(_Keeper | None, running.get())
    if keeper is None or keeper.machine is not machine:
        raise InputError(
            f"{what}(machine, ...) needs the machine of an application that has kernels=[...]"
        )
    return keeper


class _Array:
    _dtype: ClassVar[type[np.int64 | np.float64]]

    def __init__(self, machine: Machine, values: ArrayLike) -> None:
        self._keeper, self._machine = _keeper(machine, type(self).__name__), machine
        self._stored: DramArray | None = None
        self._name = "an array"  # That of the last parameter which it was.
        self.write(values)

    def __len__(self) -> int:
        return self._length

    def read(self) -> NDArray[Any]:
        """A copy of its elements."""
        values = self._fetch()
        self._keeper.compare(self, values)
        return values

    def write(self, values: ArrayLike) -> None:
        """Replace all its elements. There may be more or fewer."""
        array = self._converted(values)
        self._place(array)
        self._keeper.largest = max(self._keeper.largest, len(array))
        self._keeper.note_contents(self, array)

    def __getitem__(self, index: int) -> Any:
        raise InputError("only a kernel can index an array; on the host, use read() and write()")

    def __setitem__(self, index: int, value: float) -> None:
        self[index]

    def add(self, index: int, value: float, filled: "Ints | None" = None) -> None:
        """In a kernel: update an element atomically. If it was blank, `filled` gets the index."""
        self[index]

    min = max = add

    def _converted(self, values: ArrayLike) -> NDArray[Any]:
        given, name = np.asarray(values), type(self).__name__
        kinds = "biuf" if self._dtype is np.float64 or not given.size else "biu"
        if given.ndim != 1 or given.dtype.kind not in kinds:
            what = "numbers" if self._dtype is np.float64 else "integers"
            raise InputError(
                f"{name} takes a one-dimensional array of {what}, not one of {given.dtype} with the"
                f" shape {given.shape}"
            )
        if given.dtype == np.uint64 and self._dtype is np.int64 and (given >> 63).any():
            raise InputError(f"{given.max()} does not fit in the signed 64 bits of an {name}")
        return given.astype(self._dtype)

    def _place(self, values: NDArray[Any]) -> None:
        if self._stored is not None and len(self._stored) < len(values):
            self._stored.free()
            self._stored = None
        if self._stored is None:
            self._stored = layout.store(self._machine, 8 * len(values))
        self._stored.write(values.view(np.int64))
        self._length = len(values)

    def _fetch(self) -> NDArray[Any]:
        assert self._stored is not None
        return self._stored.read(0, self._length).view(self._dtype)

    def _as_array(self) -> list[int]:
        """Its words among a launch's arguments."""
        assert self._stored is not None
        return [self._stored.address, self._length]


class Floats(_Array):
    """An array of 64-bit floats in the machine's DRAM."""

    _dtype = np.float64


class Ints(_Array):
    """An array of 64-bit integers in the machine's DRAM, which kernels may also append to.

    It can grow to `capacity` elements, and by default to the size of the largest array or graph.
    """

    _dtype = np.int64

    def __init__(self, machine: Machine, values: ArrayLike, capacity: int | None = None) -> None:
        self._capacity = capacity and whole_number("capacity", capacity, 1, 2**40)
        self._counts: DramArray | None = None
        # Each lane appends to rows of its own, which leaves gaps. These are the elements meanwhile.
        self._gathered: NDArray[np.int64] | None = None
        super().__init__(machine, values)

    def append(self, value: int) -> None:
        """In a kernel: add an element at some place."""
        self[value]

    def _place(self, values: NDArray[Any]) -> None:
        super()._place(values)
        self._gathered = None

    def _fetch(self) -> NDArray[Any]:
        return super()._fetch() if self._gathered is None else self._gathered.copy()

    def _as_array(self) -> list[int]:
        if self._gathered is not None:
            self._place(self._gathered)
        return super()._as_array()

    def _as_indices(self) -> list[int]:
        """Its count, its elements, and each lane's count if there are gaps."""
        assert self._stored is not None
        has_gaps = self._counts is not None and self._gathered is not None
        return [
            self._length,
            self._stored.address,
            self._counts.address if self._counts and has_gaps else 0,
        ]

    def _as_list(self) -> list[int]:
        lanes, wanted = layout.lanes_of(self._machine), self._capacity or self._keeper.largest
        rows = max(_LEAST_ROWS, _SPARE * max(wanted, self._length) // lanes)
        assert self._stored is not None
        if len(self._stored) < rows * lanes:
            values = self._fetch()
            self._stored.free()
            self._stored = layout.store(self._machine, 8 * rows * lanes)
            self._place(values)
        if self._counts is None:
            self._counts = layout.store(self._machine, 8 * lanes)
        if self._gathered is None:
            self._counts.write((self._length + lanes - 1 - np.arange(lanes)) // lanes)
        return [self._stored.address, self._counts.address, len(self._stored) // lanes]

    def _gather(self) -> NDArray[np.int64]:
        """After a launch that may have appended."""
        assert self._stored is not None
        assert self._counts is not None
        counts = self._counts.read()
        rows = self._stored.read(0, int(counts.max()) * len(counts)).reshape(-1, len(counts))
        self._gathered = gathered = rows[np.arange(len(rows))[:, None] < counts]
        self._length = len(gathered)
        return gathered


class Sums:
    """A table in the machine's DRAM from up to `capacity` integers to floats, which start at 0."""

    def __init__(self, machine: Machine, capacity: int) -> None:
        self._keeper, self._machine = _keeper(machine, "Sums"), machine
        capacity = whole_number("capacity", capacity, 0, 2**40)
        self._keeper.largest = max(self._keeper.largest, capacity)
        self._buckets, self._generation = capacity // 2 + 1, 0  # They hold three each.
        self._stored = layout.store(machine, 8 * _BUCKET_WORDS * self._buckets)
        self._name = "a table"
        self.clear()

    def clear(self) -> None:
        """Forget all keys."""
        self._generation += 1
        self._keeper.note_contents(self, {})

    def read(self) -> dict[int, float]:
        """The sum of each key that has been added to, in ascending order of key."""
        buckets = self._stored.read().reshape(-1, _BUCKET_WORDS)
        counts = np.where(buckets[:, 0] >> 2 == self._generation, buckets[:, 0] & 3, 0)
        keys, sums = buckets[:, 1:7].reshape(-1, 3, 2)[np.arange(3) < counts[:, None]].T
        order = np.argsort(keys)
        keys, sums = keys[order] - 1, sums[order].view(np.float64)
        found = dict(zip(keys.tolist(), sums.tolist(), strict=True))
        self._keeper.compare(self, found)
        return found

    def __getitem__(self, key: int) -> float:
        raise InputError("only a kernel can index a Sums; on the host, use read() and clear()")

    def add(self, key: int, value: float, filled: Ints | None = None) -> None:
        """In a kernel: add to a key's sum atomically. If the key is new, `filled` gets it."""
        self[key]

    def _as_array(self) -> list[int]:
        return [self._stored.address, self._buckets, self._generation]


class Adjacency:
    """A graph's lists in the machine's DRAM. Vertices are numbered as in `graph.labels`."""

    def __init__(self, machine: Machine, graph: Graph) -> None:
        require_graph("Adjacency", graph)
        keeper = _keeper(machine, "Adjacency")
        keeper.largest = max(keeper.largest, graph.vertices, len(graph.neighbors))
        self._machine, self._graph = machine, graph
        self._offsets = layout.store(machine, mapped_array(graph.offsets, widen=True)).address
        self._neighbors = layout.store(machine, padded_lists(graph.neighbors)).address
        self._weights = self._packed = 0

    def degree(self, vertex: int) -> int:
        """In a kernel: the length of its list."""
        raise InputError("only a kernel can use an Adjacency; on the host, use the Graph")

    def neighbors(self, vertex: int) -> list[int]:
        """In a kernel's `for`: its neighbours, in ascending order."""
        return [self.degree(vertex)]

    def edges(self, vertex: int) -> list[tuple[int, float]]:
        """In a kernel's `for`: each neighbour with its edge's weight, or with 1."""
        return [(self.degree(vertex), 1)]

    def common(self, first: int, second: int) -> int:
        """In a kernel: how many vertices are in both lists."""
        return self.degree(first)

    def _as_graph(self, uses: set[str]) -> list[int]:
        """What no kernel has needed is not laid out."""
        graph, machine = self._graph, self._machine
        if "edges" in uses and not self._weights and graph.weights is not None:
            weights = mapped_array(np.asarray(graph.weights, np.float64), padding=8)
            self._weights = layout.store(machine, weights).address
        if "common" in uses and not self._packed:
            packed = mapped_array(np.asarray(graph.neighbors, np.int32), padding=16)
            self._packed = layout.store(machine, packed).address
        return [self._offsets, graph.vertices, self._neighbors, self._weights, self._packed]
