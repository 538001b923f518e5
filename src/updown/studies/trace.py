"""A run's traced lanes, as a file that Perfetto opens."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from updown.errors import InputError
from updown.files import open_atomically
from updown.machine.run import Run
from updown.observe.lane_trace import Invocation, LaneTrace, Send
from updown.studies.extra import require_report_extra

_FIRST_NODE_TRACK = 1 << 32  # Above those of the lanes.
_SEND_NAMES = {"event": "send to {}", "read": "DRAM read for {}", "write": "DRAM write for {}"}
_CUT_SHORT = "the trace of this lane is cut short"

_Fields = dict[str, Any]


def write_trace(run: Run, path: str | os.PathLike[str]) -> None:
    """Write the lanes that the run was given as `trace_lanes`.

    Perfetto's clock counts whole nanoseconds and a cycle is half of one, so a cycle is written as
    a nanosecond.
    """
    require_report_extra()
    from perfetto.protos.perfetto.trace.perfetto_trace_pb2 import Trace

    if run.lane_trace is None:
        raise InputError(f"cannot write {path}: the run traced no lanes; it needs trace_lanes")
    with open_atomically(Path(path)) as stream:
        # Traces that follow each other in a file are one trace, so none is held whole.
        for packet in _Packets(run.lane_trace, run.config.node_lanes):
            packet["trusted_packet_sequence_id"] = 1
            stream.write(Trace(packet=[packet]).SerializeToString())


class _Packets:
    """The fields of each `TracePacket`. A name is written once, so a record's size is bounded."""

    def __init__(self, trace: LaneTrace, node_lanes: int) -> None:
        self._trace, self._node_lanes = trace, node_lanes
        sends = [send for each in trace.invocations for send in each.sends]
        names = {_CUT_SHORT, *map(_send_name, sends), *(each.event for each in trace.invocations)}
        self._name_ids = {name: number for number, name in enumerate(sorted(names), 1)}
        # An arrow needs both of its ends.
        self._arrows = {send.message for send in sends}
        self._arrows &= {each.message for each in trace.invocations}

    def __iter__(self) -> Iterator[_Fields]:
        from perfetto.protos.perfetto.trace.perfetto_trace_pb2 import TracePacket

        names = [{"iid": number, "name": name} for name, number in self._name_ids.items()]
        yield {
            "sequence_flags": TracePacket.SEQ_INCREMENTAL_STATE_CLEARED,
            "interned_data": {"event_names": names},
        }
        for track in self._tracks():
            yield {"track_descriptor": track}
        for lane, cycle, event in self._events():
            yield {
                "sequence_flags": TracePacket.SEQ_NEEDS_INCREMENTAL_STATE,
                "timestamp": cycle,
                "track_event": {"track_uuid": lane + 1, **event},
            }

    def _tracks(self) -> Iterator[_Fields]:
        for node in sorted({lane // self._node_lanes for lane in self._trace.lanes}):
            yield {
                "uuid": _FIRST_NODE_TRACK + node,
                "name": f"Node {node} (1 ns is 1 cycle)",
                "child_ordering": "EXPLICIT",
            }
        for lane in self._trace.lanes:
            yield {
                "uuid": lane + 1,
                "parent_uuid": _FIRST_NODE_TRACK + lane // self._node_lanes,
                "name": f"Lane {lane}",
                "sibling_order_rank": lane,
            }

    def _events(self) -> Iterator[tuple[int, int, _Fields]]:
        last_cycles: dict[int, int] = {}
        for invocation in self._trace.invocations:
            for cycle, event in self._slice(invocation):
                last_cycles[invocation.lane] = cycle
                yield invocation.lane, cycle, event
        for lane in self._trace.cut_short:
            yield lane, last_cycles.get(lane, 0), self._named("TYPE_INSTANT", _CUT_SHORT)

    def _slice(self, invocation: Invocation) -> Iterator[tuple[int, _Fields]]:
        begin = self._named("TYPE_SLICE_BEGIN", invocation.event, thread=invocation.thread)
        yield invocation.start, begin | {"terminating_flow_ids": self._arrow(invocation.message)}
        for send in invocation.sends:
            instant = self._named("TYPE_INSTANT", _send_name(send), lane=send.lane)
            yield send.cycle, instant | {"flow_ids": self._arrow(send.message)}
        if invocation.end is not None:
            yield invocation.end, {"type": "TYPE_SLICE_END"}

    def _named(self, kind: str, name: str, **details: int) -> _Fields:
        notes = [{"name": key, "uint_value": value} for key, value in details.items()]
        return {"type": kind, "name_iid": self._name_ids[name], "debug_annotations": notes}

    def _arrow(self, message: int | None) -> list[int | None]:
        return [message] if message in self._arrows else []


def _send_name(send: Send) -> str:
    return _SEND_NAMES[send.kind].format(send.event)
