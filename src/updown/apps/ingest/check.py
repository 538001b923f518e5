"""Compares every record, vertex and edge with what the host's own parser gives."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer, confirm
from updown.records import layout
from updown.records.files import RecordFile
from updown.records.layout import GraphRows, Rows
from updown.records.reference import HostRecords, read_on_host

# The lanes round a decimal once for its digits, and once for every 22 powers of ten.
_DECIMAL_ERROR = 2e-15


def check_ingestion(answer: Answer, file: RecordFile, reverse: bool) -> None:
    host, (records, graph) = read_on_host(file), answer.evidence
    check_records(host, records)
    # These are now known to be right, and have the lanes' rounding.
    expected = replace(host, records=records).graph(bool(reverse))
    check_graph(expected, graph)
    flags = host.records["flags"]
    confirm("the vertices", answer.result["vertices"], len(expected.vertices))
    confirm("the edges", answer.result["edges"], np.sum(flags == layout.HAS_EDGE))
    both = layout.HAS_EDGE | layout.DECLARES_VERTEX
    confirm("the links", answer.result["links"], np.sum(flags == both))


def check_records(host: HostRecords, records: Rows) -> None:
    expected = host.records
    confirm("the number of records", len(records), len(expected))
    wrong = np.flatnonzero(_rounded_like(host, records) != expected)
    for number in wrong[:1]:
        confirm(f"the record on line {host.line(number)}", records[number], expected[number])


def check_graph(expected: GraphRows, stored: GraphRows) -> None:
    for what, rows, right in zip(GraphRows._fields, stored, expected, strict=True):
        confirm(f"the number of {what}", len(rows), len(right))
        for place in np.flatnonzero(rows != right)[:1]:
            confirm(f"the {what}", rows[place], right[place])


def _rounded_like(host: HostRecords, records: Rows) -> Rows:
    """The records, with the host's decimals wherever theirs are within rounding of those."""
    is_decimal = np.zeros((len(host.file.schema.record_types), layout.ATTRIBUTES), bool)
    for row, record in zip(is_decimal, host.file.schema.record_types, strict=True):
        row[: len(record.attributes)] = [each.kind == "decimal" for each in record.attributes]
    places = is_decimal[host.records["type"]]
    given: NDArray[np.float64] = records["attributes"][places].view(np.float64)
    exact = host.records["attributes"][places].view(np.float64)
    close = np.isclose(given, exact, rtol=_DECIMAL_ERROR, atol=0)
    rounded = records.copy()
    rounded["attributes"][places] = np.where(close, exact, given).view(np.uint64)
    return rounded
