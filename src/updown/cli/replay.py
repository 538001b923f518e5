"""`updown replay`."""

from pathlib import Path
from typing import Annotated

import typer

from updown.cli import display, machine_options
from updown.cli.graph_options import print_note
from updown.cli.groups import Json


def replay(
    trace: Annotated[
        str,
        typer.Argument(
            metavar="TRACE", help="Lines of 0xADDRESS READ|WRITE CYCLE; - is standard input."
        ),
    ],
    preset: machine_options.Preset = "updown",
    settings: machine_options.Settings = None,
    outstanding: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=10**7, help="The most requests that are unanswered."),
    ] = None,
    json: Json = False,
) -> None:
    """Drive one stack of DRAM from a trace of requests."""
    from updown.observe.registry import show
    from updown.studies import replay as replaying

    _, config = machine_options.Shape(preset=preset, settings=settings).resolve()
    requests = replaying.read_trace(None if trace == "-" else Path(trace), print_note)
    found = replaying.replay(requests, config, outstanding)
    if json:
        display.print_json(found)
        return
    rate, peak = found["gb_per_second"], found["peak_gb_per_second"]
    rows = [
        ("DRAM model", found["dram_model"]),
        ("Requests", f"{found['reads']:,} reads, {found['writes']:,} writes"),
        ("Time", f"{found['nanoseconds']:,.0f} ns"),
        ("Bandwidth", f"{rate:,.1f} GB/s, {show(rate / peak, 'share')} of the peak"),
    ]
    if found["activations"] is not None:
        rows += [
            ("Rows", f"{found['row_hits']:,} hits, {found['activations']:,} activations"),
            ("Waiting for banks", f"{found['bank_wait_nanoseconds']:,.1f} ns a read"),
        ]
    print(display.table(rows))
