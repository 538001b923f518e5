"""Chooses the runs that a projection rests on, and runs them as a sweep does.

The choice follows from simulated counts and not from the clock, so a projection is repeatable.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from updown.apps import inputs
from updown.apps.application import Application
from updown.errors import InputError
from updown.graphs import Graph
from updown.lib.owners.layout import WORK_FOR_ONE_NODE
from updown.machine.config import MachineConfig
from updown.studies.projection.samples import Sample, Size, read_sample
from updown.studies.projection.trends import size_at
from updown.studies.sweeping import sweep
from updown.studies.wording import counted

Record = dict[str, Any]

LEAST_BASIS_SCALE = 7
_FIRST_SCALE, _GROWTH_SCALES, _WIDE_SCALES = 8, 10, 4
_ELEMENTS_A_LANE = 16  # In the runs that show growth, so that setting up a lane counts little.
_LEAST_NODES, _FEW_NODES, _MOST_NODES = 4, 16, 256
_NODE_BITS = 10  # A wide run has at least 2^10 vertices for a node.
_MOST_LANE_BYTES, _USUAL_LANE_BYTES, _MUCH_EDGE_BYTES = 5 << 30, 70_000, 1000
# The host's effort, in events. That of the largest run on one node is a twentieth of the whole.
_MOST_EFFORT, _INSTRUCTIONS_AN_EVENT, _EVENTS_AN_EDGE = 200e6, 40, 2


class UnsupportedError(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"no projection: {reason}")


def split_generator(app: Application, data: Any) -> tuple[str, int] | None:
    found = re.fullmatch("(.+):([0-9]{1,2})", data) if isinstance(data, str) else None
    return (found[1], int(found[2])) if found and found[1] in app.input.generators else None


@dataclass
class Basis:
    app: Application
    config: MachineConfig
    options: dict[str, Any]  # Of `sweep`.
    read: Callable[[Any], Any]
    on_run: Callable[[Record], None]
    growth: list[Sample] = field(default_factory=list)
    runs: list[Sample] = field(default_factory=list)
    listed: list[Record] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._done: dict[object, tuple[Sample, float]] = {}

    def grow(self, family: str, most_scale: int, *, within_budget: bool) -> None:
        """One run for each scale, on a node or a part of one."""
        first = min(_FIRST_SCALE, most_scale - _WIDE_SCALES)
        first = first if within_budget else max(first, most_scale - _GROWTH_SCALES + 1)
        if self.app.input is not inputs.GRAPH:  # Other generators make nothing smaller.
            first = max(first, LEAST_BASIS_SCALE)
        if most_scale < first + 2:
            raise UnsupportedError(f"the basis of {family}:N must reach scale {first + 2}")
        earlier = None
        for scale in range(first, most_scale + 1):
            lanes = min(self.config.node_lanes, max(1, 2**scale // _ELEMENTS_A_LANE))
            sample, effort = self._run(f"{family}:{scale}", scale, lanes)
            self.growth = [*self.growth, sample][-_GROWTH_SCALES:]
            too_long = effort * max(2, effort / (earlier or effort)) > _MOST_EFFORT
            if within_budget and too_long and len(self.growth) > _WIDE_SCALES:
                return
            earlier = effort

    def widen(self, family: str, scale: int, nodes: int) -> None:
        """At the last scales, runs from the target's work for a node up to its number of nodes."""
        sizes = [each.size for each in self.growth]
        self._run_wide(family, sizes[-_WIDE_SCALES:], scale, nodes)
        if self._has_spread() or nodes == 1:
            return
        target = size_at(sizes, scale)
        spreads = 2**scale + 2 * target.edges >= WORK_FOR_ONE_NODE
        if spreads and "memory_nodes" in self.app.signature.options.keys() - self.options.keys():
            self._run_wide(family, sizes[-_WIDE_SCALES:], scale, nodes, forced=True)
        if not self._has_spread():
            raise UnsupportedError(
                f"{self.app.command} keeps {family}:{sizes[-1].scale} on one node, so the basis"
                " says nothing of more; raise --basis-scale, or simulate the target itself"
            )

    def spread(self, data: Any, name: str, nodes: int) -> None:
        """One input, on at most half the target's nodes."""
        if nodes < _FEW_NODES:
            raise UnsupportedError(
                f"it needs three runs on fewer nodes, and {counted(nodes, 'node')} leave no room"
                " for them; simulate the target itself"
            )
        most = min(nodes // 2, self._most_nodes())
        widest = next(n for bits in range(15) if (n := round(nodes / 2**bits)) <= most)
        for count in sorted({max(2, round(widest / each)) for each in (16, 4, 2, 1)}):
            self.runs.append(self._run(name, 0, count * self.config.node_lanes, data)[0])
        self.growth = self.runs[:1]
        if not self.runs[-1].spreads:
            raise UnsupportedError(
                f"{self.app.command} keeps this input on one node even when it has {widest:,},"
                f" and takes {self.runs[-1].cycles:,} cycles there"
            )

    def _has_spread(self) -> bool:
        return len({each.size.scale for each in self.runs if each.nodes > 1}) > 1

    def _run_wide(
        self, family: str, sizes: list[Size], scale: int, nodes: int, *, forced: bool = False
    ) -> None:
        self.runs = []
        for size in sizes:
            for count in self._ladder(size, scale, nodes, is_last=size is sizes[-1]):
                more = {"memory_nodes": 1 << count.bit_length() - 1} if forced else {}
                lanes, small = count * self.config.node_lanes, int(size.scale)
                sample, effort = self._run(f"{family}:{small}", small, lanes, **more)
                self.runs += [sample] * bool(sample.spreads)
                if effort > 3 * _MOST_EFFORT and count > 1:
                    break

    def _ladder(self, size: Size, scale: int, nodes: int, *, is_last: bool) -> list[int]:
        """Steps of 4 from the target, so that programs which use a power of two lose the same."""
        least, costly = min(_LEAST_NODES, nodes), self._most_nodes()
        most = min(max(nodes, _FEW_NODES), max(2 ** int(size.scale - _NODE_BITS), _FEW_NODES))
        most = min(most, costly if is_last or costly == _MOST_NODES else max(costly // 2, least))
        same_work = min(nodes * 2 ** (size.scale - scale), most / 4)
        counts = {least, *(round(nodes * 4.0**step) for step in range(-7, 3))}
        counts |= {most} if most == costly and is_last else set()
        return sorted(each for each in counts if max(least, same_work) <= each <= max(most, least))

    def _most_nodes(self) -> int:
        """The host's memory limits a program that touches much of every scratchpad."""
        needs, most = self.app.needs, _MOST_NODES
        if needs and needs.busy_edge < _MUCH_EDGE_BYTES:
            return most
        node_bytes = _USUAL_LANE_BYTES * self.config.node_lanes
        while most > 2 * _LEAST_NODES and most * node_bytes > _MOST_LANE_BYTES:
            most //= 2
        return most

    def _run(
        self, name: str, scale: int, lanes: int, data: Any = None, **more: Any
    ) -> tuple[Sample, float]:
        """The run, and the host's effort for it."""
        key = name, lanes, *more.items()
        if key in self._done:
            return self._done[key]
        data, options = self.read(name) if data is None else data, self.options | more
        found = sweep(self.app, data, lanes=lanes, config=self.config, profile="events", **options)
        point = found.points[0]
        if not point.run or not point.cycles:
            size = counted(lanes, "lane")
            raise UnsupportedError(f"{name} on {size}: {point.error or 'the lanes did nothing'}")
        size_of = Size(scale, 2**scale, 0)
        if isinstance(data, Graph):
            size_of = Size(scale, max(1, data.edges), int(data.degrees.max(initial=0)))
        listed = {"input": name, "nodes": point.nodes, "lanes": lanes, "cycles": point.cycles}
        self.listed.append(listed | {"options": more, "checked": point.run["checked"]})
        self.on_run(self.listed[-1] | {"reused": point.reused})

        counts = point.run["simulated"]
        effort = counts["events"] + counts["instructions"] / _INSTRUCTIONS_AN_EVENT
        if self.app.kernels and not self.app.is_ours:
            effort *= 4  # Plain Python checks them.
        effort += _EVENTS_AN_EDGE * size_of.edges
        self._done[key] = read_sample(point.run, size_of, self.config), effort
        return self._done[key]
