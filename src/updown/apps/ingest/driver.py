"""Runs both phases of ingestion, and times each."""

from typing import Annotated

import numpy as np

from updown.apps import inputs
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.ingest.check import check_ingestion
from updown.apps.placement import require_threads
from updown.apps.record_options import BlockSize, Reading
from updown.lib.records import building, parsing
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.records.files import RecordFile, RecordSource


def _open(source: RecordSource, reading: Reading, block_size: BlockSize = None) -> RecordFile:
    return reading.open(source, block_size)


def _defines(config: MachineConfig, file: RecordFile) -> dict[str, object]:
    """Maps and the hash tables' workers mostly wait for DRAM, so they get more than usual."""
    threads = require_threads(config, 8, "ingest")
    workers = threads // 4
    return {"KV_MAX_MAPS": threads - workers - 4, "HT_MAX_ACTIVE": workers, **parsing.defines(file)}


@application(
    source="ingest.udw",
    input=inputs.RECORDS,
    prepare=_open,
    defines=_defines,
    check=check_ingestion,
    out=None,
)
def ingest(
    machine: Machine,
    file: RecordFile,
    *,
    block_size: BlockSize = None,
    reverse: Annotated[bool, "Store each edge backwards too."] = False,
    check: bool,
) -> Answer:
    """Parse a CSV or JSON Lines file on the lanes, and insert its records into a parallel graph."""
    records = parsing.parse(machine, file, block_size)
    parsed = machine.stats
    built = building.build(machine, records, reverse=reverse, file=file)
    whole, rows = machine.stats, records.read()
    names = [record.name for record in file.schema.record_types]
    by_type = np.bincount(rows["type"], minlength=len(names))
    result = {
        "records": len(rows),
        "vertices": built.vertices,
        "edges": built.edges,
        "links": built.links,
        "records_by_type": dict(sorted(zip(names, by_type, strict=True))),
        "parse_cycles": parsed.cycles,
        "insert_cycles": whole.cycles - parsed.cycles,
        "parse_records_per_second": len(rows) / parsed.seconds,
        "insert_records_per_second": len(rows) / (whole.seconds - parsed.seconds),
    }
    return Answer(result, evidence=check and (rows, building.read_graph(built.graph)))
