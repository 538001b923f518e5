"""The rates in an application's result, with their units. A key's name tells the unit."""

import re
from collections.abc import Container

from updown.observe.registry import show

_BENCHMARK_UNITS = {"gflops": "GFLOPS", "gups": "GUPS"}
_LARGEST = 1e18  # The prefixes end here.


def with_unit(key: object, value: object, beside: Container[str] = ()) -> str | None:
    """None for what is no rate. `beside` has the result's other keys."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < _LARGEST:
        return None
    if key in _BENCHMARK_UNITS:
        return f"{show(value, 'mean')} {_BENCHMARK_UNITS[key]}"
    if (unit := _unit(str(key), beside)) is None:
        return None
    return show(value, unit) if value >= 1 else f"{value:.4g} {unit}"


def _unit(key: str, beside: Container[str]) -> str | None:
    if key == "rate":  # Outside a stream's result it may be anything, such as a learning rate.
        return "records/s" if "first_alert_seconds" in beside else None
    if not key.endswith("_per_second"):
        return None
    noun = key.removesuffix("_per_second").rpartition("_")[2]
    return "B/s" if noun == "bytes" else f"{noun}/s" if re.fullmatch("[a-z]+s", noun) else "/s"
