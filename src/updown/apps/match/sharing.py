"""Shares a lane's threads and scratchpad among the tables, the records and the joins."""

from typing import NamedTuple

from updown.apps.placement import require_threads
from updown.machine.config import MachineConfig

_HELD = 4  # Threads of the parser, and of events that end at once.
_LEAST_THREADS, _MOST_THREADS = 20, 128
_OFFER_BYTES, _MOST_OFFER_BYTES, _TASK_BYTES = 256, 1024, 72  # From the scratchpad's pool.


class _Shares(NamedTuple):
    """How many of each a lane has at once."""

    workers: int  # Of the hash tables.
    records: int
    tasks: int
    building_maps: int

    @property
    def offers_bytes(self) -> int:
        return max(self.records * _OFFER_BYTES, _MOST_OFFER_BYTES)


def _share_threads(config: MachineConfig, at_owners: bool) -> _Shares:
    """A record under way holds three threads in a stream, and two in exact match; a task one."""
    threads = min(require_threads(config, _LEAST_THREADS, "match"), _MOST_THREADS) - _HELD
    workers = threads // 6 if at_owners else 8
    rest = threads - workers
    records = rest // 5
    return _Shares(workers, records, rest - 3 * records, rest if at_owners else records)


def limits(config: MachineConfig, at_owners: bool) -> dict[str, object]:
    """As macros of match.udw."""
    shares = _share_threads(config, at_owners)
    offers_bytes = shares.offers_bytes if at_owners else shares.records * _OFFER_BYTES
    return {
        "HT_MAX_ACTIVE": shares.workers,
        "HT_LOCKS": 128 if at_owners else 32,
        "BUILDING_MAPS": shares.building_maps,
        "MAX_RECORDS": shares.records,
        "MAX_TASKS": shares.tasks,
        # Further thread IDs take scratchpad, even if they are not used at once.
        "PLAN_WORDS": 2048 if config.threads_per_lane <= _MOST_THREADS else 1024,
        "KV_MAX_MAPS": "most_maps()",
        "KV_MAX_REDUCES": shares.tasks + 2 * shares.records - 2,
        "SP_POOL_BYTES": offers_bytes + shares.tasks * _TASK_BYTES,
    }


def room_for_offers(config: MachineConfig, joins: int) -> dict[str, int]:
    """An offer has a count of four bytes for each depth of task, and a join adds up to three."""
    shares, depths = _share_threads(config, at_owners=True), 3 * joins + 2 & ~1
    offer_bytes = max(_OFFER_BYTES, 1 << (4 * depths - 1).bit_length())
    return {"depths": depths, "offers": min(shares.records, shares.offers_bytes // offer_bytes)}
