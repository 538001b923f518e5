"""`updown reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from updown.cli import display, machine_options
from updown.cli.groups import Json
from updown.cli.outputs import as_usage_error


def reproduce(
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help="All of them by default.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use small inputs, and end in a few minutes.")
    ] = False,
    graphs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder with the papers' real graphs.")
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="List the studies.")] = False,
    threads: machine_options.Threads = None,
    json: Json = False,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the results as Markdown tables.")
    ] = False,
) -> None:
    """Run the papers' experiments, and set each published figure beside ours."""
    from updown.studies.papers import catalogue, tables

    if json + markdown + list_only > 1:
        raise typer.BadParameter("give only one of --json, --markdown and --list")
    machine_options.Host(threads).resolve()
    with as_usage_error("STUDY"):
        names = catalogue.choose_studies(studies or [])
    if list_only:
        chosen = {name: catalogue.STUDIES[name] for name in names}
        print(display.columns([[name, s.paper, s.title] for name, s in chosen.items()], figures=0))
        return

    done = catalogue.reproduce(
        *names,
        quick=quick,
        graphs=graphs,
        threads=threads,
        on_progress=lambda line: print(line, file=sys.stderr),
    )
    if json:
        display.print_json(done.to_dict())
    else:
        print(tables.as_markdown(done) if markdown else tables.as_text(done))
    if done.failed:
        raise typer.Exit(1)
