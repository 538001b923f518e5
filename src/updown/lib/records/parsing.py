"""The host's part of phase one, for a program that includes parse.udwh."""

from itertools import pairwise
from typing import NoReturn

import numpy as np

from updown.errors import CheckError, InputError
from updown.graphs.wording import counted
from updown.lib import kvmsr, tform
from updown.lib.records import scanner
from updown.lib.records.mapping import mapping_words
from updown.machine.config import whole_number
from updown.machine.machine import Machine
from updown.machine.memory import DramArray
from updown.records import layout
from updown.records.files import RecordFile
from updown.records.reference import read_on_host

MAX_BLOCKS = 1 << 24

_LEAST_DEFAULT_BLOCK = 256
_CHANNELS = 8


def defines(file: RecordFile) -> dict[str, object]:
    """The two transducers. Nothing else of a schema is compiled."""
    if file.syntax == "jsonl":
        return {"LINES": scanner.json_scanner(), "ROWS": tform.json_lines()}
    delimiter, comment = file.schema.delimiter, file.schema.comment
    rows = tform.csv(delimiter, comment=comment or None)
    return {"LINES": scanner.csv_scanner(delimiter, comment), "ROWS": rows}


def check_block_size(file: RecordFile, block_size: int | None) -> None:
    if block_size is not None:
        least = len(file.text) // MAX_BLOCKS + 1
        whole_number("the block size", block_size, least, 2**40)


def parse(machine: Machine, file: RecordFile, block_size: int | None = None) -> DramArray:
    """The file's records in DRAM, in order, as an array of `layout.RECORD`.

    By default each lane has one block. A malformed record is an `InputError` with its line.
    """
    check_block_size(file, block_size)
    # The padding to whole words also ends the last line.
    text = machine.dram_malloc(np.frombuffer(file.text + b"\n" * (8 - len(file.text) % 8), "<u8"))
    size = len(file.text) + 1 - file.start
    block_size = int(block_size or max(_LEAST_DEFAULT_BLOCK, -(-size // machine.lanes)))
    blocks = -(-size // block_size)
    start = text.address + file.start
    words = mapping_words(file, start, start + size, block_size)
    mapping = _store_copies(machine, words)

    spans = machine.dram_malloc(np.zeros(blocks, machine.program.struct("Span")), nodes=1)
    _run(machine, "SCAN_BLOCKS", blocks, spans, mapping.address, 8 * len(words))
    records = machine.dram_malloc(np.zeros(_place_spans(machine, spans), layout.RECORD))
    if malformed := _run(machine, "PARSE_BLOCKS", blocks, spans, records.address):
        _report(file, records, malformed)
    for array in spans, mapping, text:
        array.free()
    return records


def _run(
    machine: Machine, job: str, keys: int, spans: DramArray, other: int = 0, count: int = 0
) -> int:
    lanes = range(min(keys, machine.lanes))
    arguments = {"other": other, "count_and_job": count << 3 | machine.program.constant(job)}
    return int(kvmsr.run(machine, "PhaseOne", keys, spans=spans, **arguments, lanes=lanes))


def _store_copies(machine: Machine, words: list[int]) -> DramArray:
    size = machine.program.constant("MAPPING_BYTES")
    copies = np.zeros((_CHANNELS * machine.nodes, size // 8), np.uint64)
    copies[:, : len(words)] = np.array(words, np.uint64)
    return machine.dram_malloc(copies, block=_CHANNELS * size)


def _place_spans(machine: Machine, spans: DramArray) -> int:
    """Returns the number of records."""

    def run(job: str, level: DramArray, above: DramArray) -> None:
        _run(machine, job, min(len(above), machine.lanes), level, above.address, len(level))

    levels, fan = [spans], machine.program.constant("SPAN_FAN")
    while len(levels[-1]) > fan:
        groups = -(-len(levels[-1]) // fan)
        levels.append(machine.dram_malloc(np.zeros(groups, spans.dtype), nodes=1))
        run("SUM_SPANS", *levels[-2:])
    records = _run(machine, "PLACE_SPANS", 1, levels[-1], count=len(levels[-1]))
    for above, level in pairwise(reversed(levels)):
        run("PLACE_SPANS", level, above)
        above.free()
    return records


def _report(file: RecordFile, records: DramArray, malformed: int) -> NoReturn:
    """The lanes only mark a record, so the host's parser says what is wrong with the first."""
    try:
        host = read_on_host(file)
    except InputError as problem:
        more = f" ({counted(malformed - 1, 'later record')} malformed too)" * (malformed > 1)
        raise InputError(f"{problem}{more}") from None
    first = int(np.argmax(records.read()["flags"] & layout.MALFORMED))
    where = f"line {host.line(first)}" if first < len(host.records) else "the end"
    raise CheckError(f"{file.name}, {where}: the lanes refuse a record that the host accepts")
