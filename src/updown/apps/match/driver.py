"""Parses a file on the lanes, loads the patterns' plan, and runs match.udw in either mode."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from updown.apps import inputs
from updown.apps.answer import Answer, confirm
from updown.apps.application import application
from updown.apps.ingest.check import check_graph, check_records
from updown.apps.match import report, selection, sharing
from updown.apps.match.check import check_matches
from updown.apps.match.encoding import encode
from updown.apps.match.pattern import Pattern
from updown.apps.match.pattern_file import MAX_FACTS, PatternSource, load_patterns
from updown.apps.match.planner import plan
from updown.apps.match.selection import Words
from updown.apps.match.streaming import Arrival, Stream
from updown.apps.options import Says
from updown.apps.record_options import BlockSize, Reading
from updown.lib import hash_table, kvmsr
from updown.lib.placement import allocate_beside
from updown.lib.records import building, parsing
from updown.lib.records.copies import store_copies
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.records.files import RecordFile, RecordSource
from updown.records.reference import read_on_host

_BACKLOG_BYTES_PER_LANE, _LEAST_BACKLOG_BYTES = 4 << 20, 1 << 32
_HEAP_BYTES = 1 << 34  # For each table. Only what is touched takes host memory.
# A small file's time is that of its hubs' requests, which other keys of their buckets would delay.
_LEAST_KEYS = 1 << 19

Method = Annotated[
    Literal["owners", "requests"], "Join on the lanes that own the keys, or by requests to them."
]


class _Input(NamedTuple):
    file: RecordFile
    patterns: Sequence[Pattern]


def _open(
    source: RecordSource,
    *,
    reading: Reading,
    pattern: Annotated[
        Sequence[PatternSource] | PatternSource,
        Says("What to match; may be repeated.", metavar="NAME|FILE"),
    ] = "agile",
    block_size: BlockSize = None,
) -> _Input:
    file = reading.open(source, block_size)
    return _Input(file, load_patterns(pattern, file.schema))


def _defines(config: MachineConfig, given: _Input, method: str) -> dict[str, object]:
    return {
        "AT_OWNERS": int(method == "owners"),
        "HOST_MAX_FACTS": MAX_FACTS,
        "HOST_REPEATED": selection.REPEATED,
        **sharing.limits(config, method == "owners"),
        **parsing.defines(given.file),
    }


def _check(answer: Answer, given: _Input) -> None:
    on_host, rows, found, feed, graph = answer.evidence
    check_records(on_host(), rows)
    if feed:
        on_host().graph()  # It refuses an ID with two types, as building the graph does.
        if graph:
            check_graph(replace(on_host(), records=rows).graph(), graph)
        confirm("the records handled", feed.finished, len(rows))
        confirm("the alerts", feed.alerts, answer.result["matches"])
    for pattern, its in zip(given.patterns, found, strict=True):
        check_matches(pattern, rows, its, bool(feed))


@application(
    source="match.udw",
    input=inputs.RECORDS,
    prepare=_open,
    defines=_defines,
    check=_check,
    former_method="requests",
)
def match(
    machine: Machine,
    given: _Input,
    *,
    arrival: Arrival,
    block_size: BlockSize = None,
    method: Method = "owners",
) -> Answer:
    """Find one or several patterns in the graph that a file of records gives.

    `result` has the number of `matches` and the `first_matches`; `values` has them all. With
    `stream`, `result` adds `first_match_record` and the latencies.
    """
    file, patterns = given
    feed = Stream(machine, arrival.rate) if arrival.stream else None
    on_host = functools.cache(lambda: read_on_host(file))
    records = parsing.parse(machine, file, block_size)
    rows = records.read()
    marked = selection.mark_repeats(rows)
    at_owners, stored_graph = method == "owners", None
    partial, roots = _register(machine, patterns, marked, len(file.schema.record_types), at_owners)
    if feed:
        graph = building.create_graph(machine, len(records))
        # Lanes that handle two declarations at once could not tell which is the first.
        records.write(marked.view(rows.dtype).reshape(-1))
        start = machine.stats.cycles
        feed.run(machine, records.address, len(records))
        if at_owners:  # The checkpoints of the other method lack these reads.
            stored_graph = building.read_graph(graph)
    else:
        building.build(machine, records, file=file)
        start = machine.stats.cycles
        where = building.binding_beside(machine, records) if at_owners else {"map_binding": "hash"}
        kvmsr.run(machine, "Exact", len(records), records=records, **where)
    stored = partial.read().values
    shift = machine.program.constant("RECORDS_SHIFT")
    found = [_matches(stored, shift, *each) for each in zip(roots, patterns, strict=True)]
    tables = report.tabulate(patterns, found, lambda: on_host().texts, bool(feed))
    result = {
        "records": len(records),
        **_summary(found, bool(feed)),
        "first_matches": report.first_rows(tables),
        "partial_matches": len(stored) - sum(map(len, found)),
        "match_cycles": machine.stats.cycles - start,
    }
    if feed:
        result |= feed.figures(result["first_match_record"])
    if len(patterns) > 1:
        each = zip(patterns, found, strict=True)
        result["patterns"] = {one.name: _summary([its], bool(feed)) for one, its in each}
    evidence = on_host, rows, found, feed, stored_graph
    host_work = ["planning joins from the records"]
    return Answer(result, report.combine(tables), evidence=evidence, host_work=host_work)


def _register(
    machine: Machine, patterns: Sequence[Pattern], records: Words, types: int, at_owners: bool
) -> tuple[hash_table.Table, list[int]]:
    """Give the lanes the plan and its tables. Returns that of all rows, and each pattern's root."""
    trees = [(plan(each, records, at_owners), list(each.report.values())) for each in patterns]
    depth = max(tree.depth for tree, _ in trees)
    room = sharing.room_for_offers(machine.config, depth) if at_owners else {}
    words, roots = encode(machine.program, trees, types, at_owners, **room)
    capacity = max(len(records), 16 * machine.lanes)
    rows = hash_table.create(machine, "Rows", capacity=capacity, heap_bytes=_HEAP_BYTES)
    keys = max(capacity, at_owners * _LEAST_KEYS)
    hash_table.create(machine, "Indexes", capacity=keys, heap_bytes=_HEAP_BYTES)
    share = max(_BACKLOG_BYTES_PER_LANE, _LEAST_BACKLOG_BYTES >> machine.lanes.bit_length())
    backlogs = allocate_beside(machine, range(machine.lanes), share)
    stored = store_copies(machine, words) if at_owners else machine.dram_malloc(words, block=4096)
    sizes = {"end": machine.lanes, "lanes": machine.lanes, "backlog_bytes": share}
    machine.call("Register::start", words=stored, count=len(words), backlogs=backlogs, **sizes)
    return rows, roots


def _matches(stored: Words, shift: int, root: int, pattern: Pattern) -> Words:
    """A row for each: the leading records that hold it, and then the reported values."""
    records, relations = np.divmod(stored[:, 0], 1 << shift)
    own = relations == root
    return np.column_stack([records[own], stored[own, 1 : 1 + len(pattern.report)]])


def _summary(found: Sequence[Words], stream: bool) -> dict[str, Any]:
    summary: dict[str, Any] = {"matches": sum(map(len, found))}
    if stream:
        firsts = (int(rows[:, 0].min()) for rows in found if len(rows))
        summary["first_match_record"] = min(firsts, default=None)
    return summary
