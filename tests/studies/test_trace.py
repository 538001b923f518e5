"""Traces, read back with Perfetto's own protos."""

from collections import defaultdict
from dataclasses import replace

import pytest
from perfetto.protos.perfetto.trace.perfetto_trace_pb2 import Trace, TracePacket, TrackEvent
from support import compile_text

import updown
from updown.machine.run import record_run
from updown.studies import write_trace

# A message hops to and fro between lane 0 and another, and reads DRAM at each stop.
PROGRAM = """
thread main {
    event hop(long left, long other, long* word) {
        await send_dram_read(word, 1) -> (long value);
        if (left > 0) { send_event(evw_new(other, hop), left - 1, NETID + value, word, IGNRCNT); }
        yield_terminate;
    }
}
"""
FAR, HOPS = 2048 + 7, 40


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    program, path = compile_text(PROGRAM), tmp_path_factory.mktemp("traces") / "run.pftrace"

    def run(lanes, limit=None):
        machine = updown.Machine(program, nodes=2, threads=1, trace_lanes=lanes, trace_limit=limit)
        machine.send("main::hop", HOPS, FAR, machine.dram_malloc(8).address)
        machine.run()
        finished = record_run(machine, "exec", 0.0)
        write_trace(finished, path)
        return finished, path.read_bytes()

    return run


def read(data):
    """Each track's events by its name, in Perfetto's order: by time, and then as written."""
    first, *packets = Trace.FromString(data).packet
    assert first.sequence_flags == TracePacket.SEQ_INCREMENTAL_STATE_CLEARED
    assert {each.trusted_packet_sequence_id for each in (first, *packets)} == {1}
    names = {each.iid: each.name for each in first.interned_data.event_names}
    tracks, events = {}, defaultdict(list)
    for packet in sorted(packets, key=lambda each: each.timestamp):
        if packet.HasField("track_descriptor"):
            track = packet.track_descriptor
            assert track.uuid not in (0, *tracks)
            assert track.parent_uuid in (0, *tracks)
            tracks[track.uuid] = track.name
        else:
            event = packet.track_event
            name = names[event.name_iid] if event.HasField("name_iid") else None
            events[tracks[event.track_uuid]].append((packet.timestamp, name, event))
    return list(tracks.values()), events


def flows(events, end):
    found = [(flow, time) for time, _, event in events for flow in getattr(event, end)]
    assert len(dict(found)) == len(found)
    return dict(found)


def test_slices_cover_the_busy_cycles_and_arrows_join_them(traced):
    run, data = traced([0, 1, FAR])
    tracks, events = read(data)
    assert [name for name in tracks if "Lane" in name] == ["Lane 0", "Lane 1", f"Lane {FAR}"]

    slices = []
    for lane in events.values():
        bounds = [each for each in lane if each[2].type != TrackEvent.TYPE_INSTANT]
        for (start, name, begin), (stop, _, end) in zip(bounds[::2], bounds[1::2], strict=True):
            assert (begin.type, end.type) == (
                TrackEvent.TYPE_SLICE_BEGIN,
                TrackEvent.TYPE_SLICE_END,
            )
            slices.append((name, stop - start))
    assert len(slices) == run.stats.events
    assert sum(name == "main::hop" for name, _ in slices) == HOPS + 1
    assert sum(cycles for _, cycles in slices) == run.stats.busy_cycles

    both = events["Lane 0"] + events[f"Lane {FAR}"]
    sent, received = flows(both, "flow_ids"), flows(both, "terminating_flow_ids")
    assert sent.keys() == received.keys()
    assert len(sent) == run.stats.events - 1  # The host sent the first.
    assert all(sent[flow] < received[flow] for flow in sent)


def test_a_message_to_an_untraced_lane_has_no_arrow(traced):
    lane = read(traced([0])[1])[1]["Lane 0"]
    assert sum(name == "send to main::hop" for _, name, _ in lane) == HOPS // 2
    assert flows(lane, "flow_ids").keys() == flows(lane, "terminating_flow_ids").keys()
    assert len(flows(lane, "flow_ids")) == HOPS // 2 + 1  # DRAM's answers.


def test_the_limit_bounds_the_file_and_marks_the_lanes(traced):
    _, data = traced([0, FAR], limit=40)
    assert len(data) < 70 * 40 < len(traced([0, FAR])[1])
    assert ["cut short" in lane[-1][1] for lane in read(data)[1].values()] == [True, True]


def test_a_run_without_traced_lanes_is_refused(traced, tmp_path):
    with pytest.raises(updown.InputError, match="it needs trace_lanes"):
        write_trace(replace(traced([0])[0], lane_trace=None), tmp_path / "none")
    assert not list(tmp_path.iterdir())
