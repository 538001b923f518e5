"""Reading a run's record, and checking the parts of it that a comparison uses."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from updown.errors import InputError
from updown.files import read_limited
from updown.machine.run import JSON_FORMAT
from updown.observe.registry import MACHINE
from updown.studies.points import plain
from updown.studies.wording import clipped

Record = dict[str, Any]

MOST_BYTES = 64 << 20
MOST_ROWS = 100_000  # In each list of a profile.
_MOST_DEPTH = 64
_LARGEST = 2**80
_HOW = "make one with updown run or exec, and --json"
# A key that only that kind of JSON has, among those that updown prints.
_OTHER_KINDS = {
    "points": "a sweep",
    "projected": "a projection",
    "kernels": "a suite",
    "speedup": "a comparison",
}


@dataclass(frozen=True)
class _Kind:
    title: str
    holds: Callable[[Any], bool]


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < _LARGEST


_TEXT = _Kind("text", lambda value: isinstance(value, str))
_AMOUNT = _Kind("a number from 0 to 2^80", _is_amount)
_COUNT = _Kind("a whole number from 0 to 2^80", lambda value: _is_amount(value) and value % 1 == 0)
_LIST = _Kind("a list", lambda value: isinstance(value, list))
_OBJECT = _Kind("an object", lambda value: isinstance(value, dict))

# A key that ends in ? may be absent or null, as many are in the records of earlier releases.
_RUN = {
    "app": _TEXT,
    "graph?": {"vertices": _COUNT, "edges": _COUNT},
    "result": _OBJECT,
    "prints?": [{"text": _TEXT}],
    "simulated": {
        "cycles": _COUNT,
        **{
            f"{name}?": _COUNT if each.unit in ("count", "cycles") else _AMOUNT
            for name, each in MACHINE.items()
        },
    },
    "bottleneck?": {"name": _TEXT, "sentence": _TEXT},
    "energy?": {"joules?": _AMOUNT},
    "machine": {"nodes": _COUNT, "lanes": _COUNT, "clock_hz": _AMOUNT},
    "provenance?": {"options?": _OBJECT, "defines?": _OBJECT, "input?": _TEXT},
    "profile?": {
        "phases": [{"name": _TEXT, "cycles": _COUNT, "bottleneck": _TEXT}],
        "events": [{"name": _TEXT, "busy_cycles": _COUNT, "invocations": _COUNT}],
        "lines?": [{"file": _TEXT, "line": _COUNT, "text": _TEXT, "busy_cycles": _COUNT}],
    },
}


def read_record(path: Path) -> Record:
    return _parse(read_limited(path, MOST_BYTES), str(path))


def adopt_record(record: Mapping[str, Any], name: str) -> Record:
    """As if it had been through a file, so that both compare alike."""
    try:
        return _parse(json.dumps(dict(record), default=plain).encode(), name)
    except (TypeError, ValueError, RecursionError) as problem:
        raise InputError(f"{name} cannot be written as JSON: {problem}") from None


def _parse(data: bytes, name: str) -> Record:
    try:
        # It takes UTF-8, UTF-16 and UTF-32, with a byte-order mark or without.
        record = json.loads(data, parse_float=_real, parse_constant=_real)
    except json.JSONDecodeError as problem:
        raise InputError(_explained(problem, name)) from None
    except UnicodeDecodeError as problem:
        cause = f"byte {problem.start:,} is not {problem.encoding.upper()}"
        raise InputError(f"{name} is not JSON: {cause}; {_HOW}") from None
    except ValueError:
        raise InputError(f"{name} has a number with too many digits") from None
    except RecursionError:
        raise _too_deep(name) from None
    _require_run(record, name)
    return record  # type: ignore[no-any-return]


def _real(text: str) -> float | str:
    """A record has no infinite number, but the text `inf`."""
    return value if math.isfinite(value := float(text)) else str(value)


def _explained(problem: json.JSONDecodeError, name: str) -> str:
    place = f"line {problem.lineno:,}, column {problem.colno:,}"
    if not problem.doc.strip():
        return f"{name} is empty, as it is after a run that failed"
    if problem.msg == "Extra data":
        return f"{name} has more after its first JSON value, at {place}; keep one run in a file"
    if problem.doc.lstrip().startswith("{") and not problem.doc.rstrip().endswith("}"):
        return f"{name} is cut short: its JSON breaks off at {place}"
    return f"{name} is not JSON at {place} ({problem.msg.removesuffix(' at')}); {_HOW}"


def _require_run(record: Any, name: str) -> None:
    if not isinstance(record, dict) or "simulated" not in record:
        for key, kind in _OTHER_KINDS.items():
            if isinstance(record, dict) and key in record:
                raise InputError(f"{name} is the record of {kind}, not of one run; {_HOW}")
        raise InputError(f"{name} is not the record of a run; {_HOW}")
    _require_shallow(record, name)
    _conform(record, {"format": _COUNT}, name, "")
    if record["format"] != JSON_FORMAT:
        raise InputError(
            f"{name} has format {record['format']}, and this updown reads format {JSON_FORMAT}"
        )
    profile = record.get("profile")
    for key in ("phases", "events", "lines") if isinstance(profile, dict) else ():
        if isinstance(rows := record["profile"].get(key), list) and len(rows) > MOST_ROWS:
            raise InputError(f"{name}: profile.{key} is longer than the limit of {MOST_ROWS:,}")
    _conform(record, _RUN, name, "")


def _require_shallow(record: Record, name: str) -> None:
    level: list[Any] = [record]
    for _ in range(_MOST_DEPTH):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for values in inner for each in values if isinstance(each, dict | list)]
    if level:
        raise _too_deep(name)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested deeper than the limit of {_MOST_DEPTH} levels")


def _conform(value: Any, shape: Any, name: str, place: str) -> Any:
    """The value, with its counts as integers: tools that rewrite JSON may give 100 as 100.0."""
    kind = _OBJECT if isinstance(shape, dict) else _LIST if isinstance(shape, list) else shape
    if not kind.holds(value):
        raise InputError(
            f"{name}: {place} must be {kind.title}, not {clipped(json.dumps(value), 40)}"
        )
    if isinstance(shape, list):
        return [_conform(each, shape[0], name, f"{place}[{at}]") for at, each in enumerate(value)]
    for entry, inner in shape.items() if isinstance(shape, dict) else ():
        key = entry.removesuffix("?")
        within = f"{place}.{key}" if place else key
        if key == entry and key not in value:
            raise InputError(f"{name}: {within} is missing")
        if key == entry or value.get(key) is not None:
            value[key] = _conform(value[key], inner, name, within)
    return int(value) if kind is _COUNT else value
