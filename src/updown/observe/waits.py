"""What a run waited for: by source line, along its critical path, and at its hottest places."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from updown import _core
from updown._core import Cause, Spots
from updown.isa.program import CodeMap, Program, sites
from updown.isa.source import Position
from updown.observe.names import MemoryNames
from updown.observe.places import line_at, own_line
from updown.observe.roles import key_name
from updown.observe.stats import ratio

_HOTTEST = 5  # Of each kind.
_Line = tuple[str, int, str]
_HOST: _Line = ("host", 0, "")


@dataclass(frozen=True)
class AtLine:
    """A library's line counts as the user's line into which it was inlined."""

    file: str
    line: int
    text: str


@dataclass(frozen=True)
class LineWaits(AtLine):
    """Sums over the messages that the line has sent."""

    messages: int
    queue_cycles: int
    dram_cycles: int
    network_cycles: int


@dataclass(frozen=True)
class PathStep(AtLine):
    cause: str  # A key of `registry.CAUSES`.
    cycles: int
    share: float
    times: int
    longest: int  # The cycles of one of them.


@dataclass(frozen=True)
class HotSpot(AtLine):
    """The line is the one that sent most of its messages."""

    kind: str  # key, address, channel or lane
    name: str
    messages: int
    wait_cycles: int
    array: str | None  # That which most of the requests were for.

    @property
    def title(self) -> str:
        return f"{self.name}, mostly {self.array}" if self.kind == "channel" else self.name


@dataclass(frozen=True)
class Waits:
    lines: tuple[LineWaits, ...]  # The longest waits first.
    path: tuple[PathStep, ...]  # Each line and cause once, in the order in which they first come.
    hot: tuple[HotSpot, ...]  # By kind, and the hottest first.

    def main_steps(self, most: int) -> list[PathStep]:
        """The longest steps of the path, in its order."""
        longest = sorted(self.path, key=lambda each: -each.cycles)[:most]
        return [each for each in self.path if each in longest]

    def to_dict(self) -> dict[str, Any]:
        return {name: [vars(each) for each in rows] for name, rows in vars(self).items()}


class WaitsReader:
    def __init__(
        self, engine: _core.Engine, program: Program, names: MemoryNames, node_stacks: int
    ) -> None:
        self._engine, self._program, self._code = engine, program, CodeMap(program)
        self._names, self._node_stacks = names, node_stacks

    def read(self, start: int, end: int) -> Waits:
        """The path is of the cycles from `start` up to `end`."""
        hot = (each for kind in Spots for each in self._hottest(kind))
        return Waits(self._lines(), self._path(start, end), tuple(hot))

    def _line(self, site: int) -> _Line:
        return _key(line_at(self._code, site)) if site else _HOST

    def _lines(self) -> tuple[LineWaits, ...]:
        sums: dict[_Line, Any] = {}
        for site, row in enumerate(self._engine.follower.waits_by_site()):
            if site and row[0]:
                sums[self._line(site)] = sums.get(self._line(site), 0) + np.array(row)
        ranked = sorted(sums.items(), key=lambda each: -each[1][1:].sum())
        return tuple(LineWaits(*line, *row.tolist()) for line, row in ranked)

    def _path(self, start: int, end: int) -> tuple[PathStep, ...]:
        stretches = self._engine.follower.critical_path(start, end)
        # A run that is resumed at its end has followed no event, and its engine cannot be asked.
        has_events = any(cause is not Cause.HOST for cause, *_ in stretches)
        busiest = self._busiest_lines() if has_events else {}
        cycles: Counter[tuple[_Line, str]] = Counter()
        times, longest = cycles.copy(), cycles.copy()
        for cause, place, spent, count, most in stretches:
            line = busiest[place] if cause in (Cause.COMPUTE, Cause.QUEUE) else self._line(place)
            step = line, cause.name.lower()
            cycles[step] += spent
            times[step] += count
            longest[step] = max(longest[step], most)
        return tuple(
            PathStep(
                *step[0], step[1], spent, ratio(spent, end - start), times[step], longest[step]
            )
            for step, spent in cycles.items()
        )

    def _busiest_lines(self) -> dict[int, _Line]:
        """For each event, where it spent most. A line of the user's goes before a library's."""
        by_site = self._engine.cycles_by_site()
        busiest = {}
        for event in self._program.events:
            own: Counter[_Line] = Counter()
            other = Counter({_key(event.position): 0})
            for site, each in sites(event):
                line = own_line(each.position)
                (own if line else other)[_key(line or each.position)] += int(by_site[site])
            busiest[event.address] = (+own or other).most_common(1)[0][0]
        return busiest

    def _hottest(self, kind: Spots) -> Iterator[HotSpot]:
        for number, label, messages, cycles, site, subject in self._engine.follower.hottest(
            kind, _HOTTEST
        ):
            is_dram = kind in (Spots.ADDRESS, Spots.CHANNEL)
            array = self._names.array_at(subject) if is_dram else None
            name = self._name(kind, number, label)
            if messages > 1:
                yield HotSpot(*self._line(site), kind.name.lower(), name, messages, cycles, array)

    def _name(self, kind: Spots, number: int, label: int) -> str:
        if kind is Spots.LANE:
            return f"lane {number}"
        if kind is Spots.CHANNEL:
            return "node {}, stack {}".format(*divmod(number, self._node_stacks))
        if kind is Spots.ADDRESS:
            return self._names.describe(number, in_dram=True)
        event = self._code.event_names[label]
        parameter = key_name(self._program, event)
        if parameter == "address" or self._names.allocation_at(number):
            return f"{self._names.describe(number, in_dram=True)} in {event}"
        return f"{parameter} {number if number < 2**32 else hex(number)} of {event}"


def _key(position: Position) -> _Line:
    return position.file, position.line, position.text.strip()
