"""What NetworkX's dispatcher calls."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

import nx_updown

_NAMES = nx_updown._FUNCTIONS.split()


@dataclass
class Held:
    """A graph is converted for each call, since its layout depends on the function."""

    graph: Any
    __networkx_backend__ = "updown"


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Held:
    return Held(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.graph if isinstance(result, Held) else result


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
