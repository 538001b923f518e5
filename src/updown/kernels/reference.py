"""The check: each launch again as plain Python, on lists that watch the rule of a launch."""

import linecache
import math
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import CheckError
from updown.graphs import Graph
from updown.isa.source import Position

# Plain Python makes about two million of these a second.
MOST_STEPS = 200_000_000
MOST_ELEMENTS = 1 << 24
_RELATIVE_ERROR = 1e-9
_OF_THE_LARGEST = 1e-12  # What a sum that cancels may be off by.
_READ, _MIXED = "reads", "uses"


class TooLarge(Exception):
    pass


class _Broken(Exception):
    pass


class Launch:
    """What the arrays of one check share."""

    def __init__(self) -> None:
        self.task = self.steps = 0
        self.indices: Any = ()

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MOST_STEPS:
            raise TooLarge


class PlainArray:
    def __init__(self, values: NDArray[Any], launch: Launch) -> None:
        if len(values) > MOST_ELEMENTS:
            raise TooLarge
        self.values: Any = values.tolist()
        self.name, self._launch = "", launch
        self._convert: Callable[[Any], Any] = float if values.dtype.kind == "f" else _word
        # If the launch may write: for each element, its first task, how it was used, and by many.
        self.uses: dict[int, tuple[int, Any, bool]] | None = None

    def __len__(self) -> int:
        return len(self.values)

    def confirm(self, name: str, found: Any) -> None:
        confirm_elements(name, found, self.values)

    def magnitude(self) -> float:
        values = self.values.values() if isinstance(self.values, dict) else self.values
        return sum(abs(each) for each in values if isinstance(each, float) and math.isfinite(each))

    def _is_inside(self, index: int) -> bool:
        return 0 <= index < len(self.values)

    def _use(self, index: int, how: Any) -> None:
        if not self._is_inside(index):
            raise IndexError(f"the index {index} is out of range for {self.name}")
        self._launch.steps += 1
        if self.uses is None:
            return
        task = self._launch.task
        first, before, is_shared = self.uses.get(index) or (task, how, False)
        if first == task and not is_shared:
            self.uses[index] = task, how if before == how else _MIXED, False
        elif before == how:
            self.uses[index] = first, how, True
        else:
            indices = self._launch.indices
            raise _Broken(
                f"the task of index {indices[task]} {how} {self.name}[{index}], and that of index"
                f" {indices[first]} {before} it"
            )

    def __getitem__(self, index: int) -> Any:
        self._use(index, _READ)
        return self.values[index]

    def __setitem__(self, index: int, value: Any) -> None:
        value = self._convert(value)
        self._use(index, _Stores(value))
        self.values[index] = value

    def add(self, index: int, value: Any, filled: "PlainArray | None" = None) -> None:
        self._use(index, "adds to")
        self._update(index, self.values[index] + value, filled, (0,))

    def min(self, index: int, value: Any, filled: "PlainArray | None" = None) -> None:
        self._use(index, "lowers")
        value = min(self.values[index], self._convert(value))
        self._update(index, value, filled, (2**63 - 1, math.inf))

    def max(self, index: int, value: Any, filled: "PlainArray | None" = None) -> None:
        self._use(index, "raises")
        value = max(self.values[index], self._convert(value))
        self._update(index, value, filled, (-(2**63), -math.inf))

    def _update(self, index: int, value: Any, filled: "PlainArray | None", blanks: Any) -> None:
        """The first blank is that of integers, and the last that of floats."""
        before, self.values[index] = self.values[index], self._convert(value)
        if filled is not None and before == blanks[-(self._convert is float)] != value:
            filled.append(index)

    def append(self, value: int) -> None:
        self._launch.steps += 1
        self.values.append(_word(value))


class PlainSums(PlainArray):
    def __init__(self, values: dict[int, float], launch: Launch) -> None:
        super().__init__(np.zeros(0), launch)
        self.values = dict(values)

    def confirm(self, name: str, found: Any) -> None:
        for key in sorted(found.keys() ^ self.values.keys()):
            where = "on the lanes" if key in found else "as plain Python"
            raise CheckError(f"the check failed: {name} has the key {key} only {where}")
        expected = [self.values[key] for key in found]
        confirm_elements(f"the sums of {name}", np.array(list(found.values()), float), expected)

    def _is_inside(self, index: int) -> bool:
        return index >= 0

    def __getitem__(self, index: int) -> Any:
        self._use(index, _READ)
        return self.values.get(index, 0.0)

    def add(self, index: int, value: Any, filled: PlainArray | None = None) -> None:
        self._use(index, "adds to")
        if filled is not None and index not in self.values:
            filled.append(index)
        self.values[index] = self.values.get(index, 0.0) + value
        if len(self.values) > MOST_ELEMENTS:
            raise TooLarge


class _Stores(tuple[Any]):
    """Tasks may store one value in one element, since their order then cannot matter."""

    def __new__(cls, value: Any) -> "_Stores":
        return super().__new__(cls, (value,))

    def __str__(self) -> str:
        return f"stores {self[0]} in"


def _word(value: Any) -> int:
    if not -(2**63) <= value < 2**63:
        raise OverflowError(f"{value} does not fit in 64 bits")
    return int(value)


class PlainAdjacency:
    def __init__(self, graph: Graph, launch: Launch) -> None:
        self._graph, self._launch = graph, launch

    def _span(self, vertex: int) -> slice:
        if not 0 <= vertex < self._graph.vertices:
            raise IndexError(f"the graph has no vertex {vertex}")
        return slice(*self._graph.offsets[vertex : vertex + 2].tolist())

    def degree(self, vertex: int) -> int:
        span = self._span(vertex)
        return int(span.stop - span.start)

    def neighbors(self, vertex: int) -> list[int]:
        found: list[int] = self._graph.neighbors[self._span(vertex)].tolist()
        self._launch.spend(2 + len(found) // 16)
        return found

    def edges(self, vertex: int) -> Iterator[tuple[int, float]]:
        found, weights = self.neighbors(vertex), self._graph.weights
        if weights is None:
            return ((each, 1.0) for each in found)
        return zip(found, weights[self._span(vertex)].astype(float).tolist(), strict=True)

    def common(self, first: int, second: int) -> int:
        return len(set(self.neighbors(first)).intersection(self.neighbors(second)))


def run_plainly(
    function: Callable[..., Any], indices: Iterable[int], arguments: list[Any], launch: Launch
) -> tuple[Any, float]:
    """The sum of what it returns, and that of their sizes."""
    total, size, launch.indices = 0, 0, indices
    try:
        for launch.task, index in enumerate(indices):
            result = function(index, *arguments) or 0
            total, size = total + result, size + abs(result)
            launch.spend(1)
    except _Broken as broken:
        rule = "Tasks that share an element must all read it, or all update it in the same way."
        raise _failure(broken, f"{function.__name__} breaks the rule: {broken}", rule) from None
    except (
        ArithmeticError,
        AssertionError,
        LookupError,
        NameError,
        TypeError,
        ValueError,
    ) as problem:
        cause = f"as plain Python, {function.__name__} raises {type(problem).__name__}: {problem}"
        raise _failure(problem, cause) from None
    return total, size


def _failure(problem: Exception, cause: str, *more: str) -> CheckError:
    frame = [f for f in traceback.extract_tb(problem.__traceback__) if f.filename != __file__][-1]
    text = linecache.getline(frame.filename, frame.lineno or 0).rstrip("\n")
    place = Position(frame.filename, frame.lineno or 0, (frame.colno or 0) + 1, text)
    return CheckError("\n".join([place.describe(f"the check failed: {cause}"), *more]))


def confirm_total(
    name: str, found: float, expected: float, size: float, arrays: list[PlainArray]
) -> None:
    """A float may be a small difference of the elements of `arrays`, and has their rounding."""
    if isinstance(found, int):
        agrees = found == expected
    elif math.isfinite(found):
        excess = abs(found - expected) - _RELATIVE_ERROR * size
        agrees = size < math.inf and (
            excess <= 0 or excess <= _OF_THE_LARGEST * sum(each.magnitude() for each in arrays)
        )
    else:
        agrees = str(found) == str(expected)
    if not agrees:
        raise CheckError(
            f"the check failed: {name} returns {found} on the lanes, and {expected} as plain Python"
        )


def confirm_elements(name: str, found: NDArray[Any], plain: list[Any]) -> None:
    expected = np.array(plain, found.dtype)
    if len(found) != len(expected):
        raise CheckError(
            f"the check failed: {name} has {len(found):,} elements on the lanes,"
            f" and {len(expected):,} as plain Python"
        )
    if found.dtype.kind == "f":
        largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
        same = np.isclose(
            found, expected, _RELATIVE_ERROR, _OF_THE_LARGEST * largest, equal_nan=True
        )
    else:
        same = found == expected
    if not same.all():
        index = int(same.argmin())
        raise CheckError(
            f"the check failed: {name}[{index}] is {found[index]} on the lanes, and"
            f" {expected[index]} as plain Python; {int((~same).sum()):,} elements differ"
        )
