"""What a record says of the run that made it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from updown.apps.answer import Answer
from updown.apps.fingerprints import Fingerprints, Opaque
from updown.machine.run import Run

_MOST_ITEMS = 64


def describe(
    run: Run,
    sources: Sequence[Path],
    defines: Mapping[str, object],
    *,
    options: Mapping[str, Any],
    data: Any = None,
    answer: Answer | None = None,
) -> dict[str, Any]:
    return run.provenance | {
        "sources": [each.name for each in sources],
        "defines": {name: each for name, each in defines.items() if isinstance(each, int | str)},
        "options": spelled_options(options),
        "input": None if data is None else _digest(data),
        "variant": answer.variant if answer else None,
        "host_work": list(answer.host_work if answer else ()),
    }


def spelled_options(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _spelled(value) for name, value in options.items()}


def _spelled(value: Any) -> Any:
    """What is too large for a record, such as a matrix, is given by its digest."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | set | frozenset) and len(value) <= _MOST_ITEMS:
        items = value if isinstance(value, Sequence) else sorted(value, key=repr)
        return list(map(_spelled, items))
    return value if isinstance(value, str | int | float | None) else {"digest": _digest(value)}


def _digest(value: Any) -> str | None:
    try:
        return Fingerprints(follows_names=isinstance(value, str | os.PathLike)).of(value)
    except Opaque:
        return None
