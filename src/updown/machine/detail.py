"""What a machine records beyond its counters."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from updown.errors import InputError
from updown.jit.sites import Probes, Tracing
from updown.machine.config import whole_number
from updown.machine.following import Watched
from updown.observe.lane_trace import DEFAULT_RECORDS, MAX_RECORDS

ProfileLevel = Literal["events", "lines"]

_MOST_TRACED_LANES = 8192


@dataclass(frozen=True, kw_only=True)
class Detail:
    watched: list[int]
    tracing: Tracing  # Of the watched lanes.
    profile: ProfileLevel | None
    traced: list[int]
    records_per_lane: int
    races: bool = False
    waits: bool = False
    watched_memory: tuple[Watched, ...] = ()
    bounds: bool = False

    @property
    def notes_accesses(self) -> bool:
        return self.races or self.bounds or bool(self.watched_memory)

    @property
    def follows_messages(self) -> bool:
        return self.notes_accesses or self.waits

    @property
    def probes(self) -> Probes:
        return Probes(self.tracing, self.profile == "lines", self.notes_accesses)


def choose_detail(
    lanes: int,
    watch: Iterable[int],
    watch_instructions: bool,
    profile: ProfileLevel | None,
    trace_lanes: Iterable[int],
    trace_limit: int | None,
) -> Detail:
    def lane(number: int) -> int:
        return whole_number("lane", number, 0, lanes - 1)

    if profile not in (None, "events", "lines"):
        raise InputError(f"profile is 'events' or 'lines', not {profile!r}")
    for name, chosen in (("watch", watch), ("trace_lanes", trace_lanes)):
        if not isinstance(chosen, Iterable):
            raise InputError(f"{name} is a list or range of lanes, not {chosen!r}")
    watched = sorted(map(lane, watch))
    tracing = Tracing.INSTRUCTIONS if watch_instructions else Tracing.EVENTS
    traced = sorted(set(map(lane, islice(trace_lanes, _MOST_TRACED_LANES + 1))))
    if len(traced) > _MOST_TRACED_LANES:
        raise InputError(f"at most {_MOST_TRACED_LANES:,} lanes can be traced")
    limit = DEFAULT_RECORDS if trace_limit is None else trace_limit
    shares = max(len(traced), 1)
    return Detail(
        watched=watched,
        tracing=tracing if watched else Tracing.NONE,
        profile=profile,
        traced=traced,
        records_per_lane=whole_number("the trace limit", limit, 2 * shares, MAX_RECORDS) // shares,
    )
