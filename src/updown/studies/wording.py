"""Sizes and settings as a person reads them."""

from collections.abc import Mapping
from typing import Any

from updown.machine.config import SETTINGS, count_nodes

_MOST_CHARACTERS = 1000


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def machine_size(lanes: int, node_lanes: int) -> str:
    return f"{counted(count_nodes(lanes, node_lanes), 'node')}, {counted(lanes, 'lane')}"


def point_name(lanes: int, node_lanes: int, settings: Mapping[str, Any]) -> str:
    size = counted(lanes, "lane") if lanes % node_lanes else counted(lanes // node_lanes, "node")
    return ", ".join([size, *assignments(settings)])


def assignments(settings: Mapping[str, Any]) -> list[str]:
    return [f"{key}={spelled(key, value)}" for key, value in settings.items()]


def spelled(key: str, value: Any) -> str:
    """A setting's value, as --set takes it."""
    if value is None:
        return (key in SETTINGS and SETTINGS[key].none_word) or "default"
    if isinstance(value, list | tuple):
        return "+".join(map(str, value)) or "default"
    return str(value).lower() if isinstance(value, bool) else str(value)


def clipped(text: str, most: int = _MOST_CHARACTERS) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
