"""What a driver gives, and how a check refutes it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.errors import CheckError, InputError
from updown.graphs import Graph


@dataclass(frozen=True)
class Answer:
    """What a driver reads back from the machine: `Run.result` and `Run.values`."""

    result: dict[str, Any]
    """The short answer, which is printed and kept in the run's record."""
    values: Mapping[str, Any] = field(default_factory=dict)
    """The long answer, such as an array with a value for each vertex, for `--out`."""
    _: KW_ONLY
    evidence: Any = None
    """Anything else that the check needs."""
    host_work: Sequence[str] = ()
    """What the host did to save simulated cycles, such as sorting."""
    variant: str | None = None
    """The name of a program that the driver chose by itself."""

    def __post_init__(self) -> None:
        for name, given in ("result", self.result), ("values", self.values):
            if not isinstance(given, Mapping):
                raise InputError(f"an answer's {name} is a dict, not {type(given).__name__}")
        plain = {str(key): _plain(value, key) for key, value in self.result.items()}
        object.__setattr__(self, "result", plain)


def as_columns(values: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """A mapping may make them only now."""
    arrays = {str(name): np.asarray(each) for name, each in values.items()}
    for name in (name for name, each in arrays.items() if not each.ndim):
        raise InputError(f"the values {name!r} are no column, but a {type(values[name]).__name__}")
    return arrays


def _plain(value: Any, key: object) -> Any:
    """As JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_plain(name, key): _plain(each, key) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, key) for each in value]
    if not isinstance(value, str | int | float | None):
        raise InputError(
            f"the result {key!r} holds a {type(value).__name__};"
            " use numbers, text, arrays, lists and dicts"
        )
    return value


def confirm(what: str, simulated: object, expected: object) -> None:
    if simulated != expected:
        raise CheckError(
            f"the check of {what} failed: the simulated machine gives {simulated},"
            f" and the host {expected}"
        )


def confirm_vertices(
    what: str, graph: Graph, simulated: NDArray[Any], expected: NDArray[Any], error: float = 0
) -> None:
    """Each vertex's value is within the relative `error` of the host's."""
    for part in pages.pieces_of(expected):
        found, wanted = simulated[part], expected[part]
        right = np.isclose(found, wanted, error, 0) if error else found == wanted
        if not right.all():
            v = part.start + right.argmin()
            confirm(f"the {what} of vertex {graph.labels[v]}", simulated[v], expected[v])
