"""What NetworkX's dispatcher calls."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

import nx_updown

_NAMES = nx_updown._FUNCTIONS.split()
_TESTS_OF_ONE_PARTITION = {
    "test_directed_partition",
    "test_karate_club_partition",
    "test_multigraph",
    "test_none_weight_param",
    "test_undirected_selfloops",
}


@dataclass
class Held:
    """A graph is converted for each call, since its layout depends on the function."""

    graph: Any
    __networkx_backend__ = "updown"


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Held:
    return Held(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.graph if isinstance(result, Held) else result


def on_start_tests(items: list[Any]) -> None:
    """NetworkX calls this before it runs its own tests with the backend."""
    import pytest

    reason = "Louvain's partition depends on the order of the moves, which is another on the lanes"
    for item in items:
        if item.path.name == "test_louvain.py" and item.name in _TESTS_OF_ONE_PARTITION:
            item.add_marker(pytest.mark.xfail(reason=reason))


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in _NAMES:
        raise AttributeError(f"the backend updown has no function {name!r}")
    from nx_updown import functions

    function = getattr(functions, name)

    @wraps(function)
    def call(G: Held, *arguments: Any, **options: Any) -> Any:
        nx_updown._latest = None
        return function(G.graph, *arguments, **options)

    return call
