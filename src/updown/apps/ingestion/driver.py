"""Runs both phases of ingestion, and times each."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from updown.apps.ingestion.check import check_graph, check_records
from updown.apps.records import building, layout, parsing
from updown.apps.records.files import RecordSource, open_records
from updown.apps.records.reference import read_on_host
from updown.apps.records.schema_file import SchemaSource
from updown.apps.runner import Answer, MachineOptions, confirm, run_application
from updown.errors import InputError
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("ingest.udw")
_LEAST_THREADS = 8


def ingest(
    source: RecordSource,
    *,
    schema: SchemaSource = "agile",
    block_size: int | None = None,
    reverse: bool = False,
    encoding: str | None = None,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Parse a CSV or JSON Lines file on the lanes, and insert its records into a parallel graph.

    `source` is a path, "-" or `agile:N`, and `schema` a built-in name or a TOML file. A map task
    reads `block_size` bytes; by default each lane has one. With `reverse` every edge is also stored
    backwards. The other options are those of `Machine`.
    """
    file = open_records(source, schema, encoding)
    parsing.check_block_size(file, block_size)
    names = [record.name for record in file.schema.record_types]
    stored: dict[str, Any] = {}

    def drive(machine: Machine) -> Answer:
        records = parsing.parse(machine, file, block_size)
        parsed = machine.stats
        built = building.build(machine, records, reverse=reverse, file=file)
        whole, rows = machine.stats, records.read()
        if check:
            stored.update(records=rows, graph=layout.read_graph(built.graph))
        by_type = np.bincount(rows["type"], minlength=len(names)).tolist()
        return Answer(
            {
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
        )

    def verify(answer: Answer) -> None:
        host = read_on_host(file)
        check_records(host, stored["records"])
        # These are now known to be right, and have the lanes' rounding.
        expected = replace(host, records=stored["records"]).graph(bool(reverse))
        check_graph(expected, stored["graph"])
        flags = host.records["flags"]
        confirm("the vertices", answer.result["vertices"], len(expected.vertices))
        confirm("the edges", answer.result["edges"], np.sum(flags == layout.HAS_EDGE))
        both = layout.HAS_EDGE | layout.DECLARES_VERTEX
        confirm("the links", answer.result["links"], np.sum(flags == both))

    checker = verify if check else None
    defines = parsing.defines(file)
    return run_application("ingest", _SOURCE, drive, checker, options, defines=defines, fit=_fit)


def _fit(config: MachineConfig) -> dict[str, int]:
    """Maps and the hash tables' workers mostly wait for DRAM, so they get more than usual."""
    threads = config.threads_per_lane
    if threads < _LEAST_THREADS:
        raise InputError(
            f"ingest needs {_LEAST_THREADS} threads a lane, and the machine has {threads}"
        )
    workers = threads // 4
    return {"KV_MAX_MAPS": threads - workers - 4, "HT_MAX_ACTIVE": workers}
