"""`updown reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from updown.cli import display, machine_options
from updown.cli.groups import Json
from updown.cli.outputs import as_usage_error, check_outputs
from updown.studies import extra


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
    long: Annotated[
        int | None,
        typer.Option(
            metavar="MINUTES",
            min=2,
            max=10**6,
            help="Also use the papers' graphs on which a run takes up to about this long.",
        ),
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Simulate again the runs that are kept on disk.")
    ] = False,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw ours against theirs, as SVG or PDF.")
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

    if chart:
        if not extra.is_chart_file(chart):
            raise typer.BadParameter(f"{chart} does not end in .svg or .pdf", param_hint="--chart")
        check_outputs([], {"--chart": chart})
        extra.require_report_extra(chart)
    done = catalogue.reproduce(
        *names,
        quick=quick,
        graphs=graphs,
        threads=threads,
        long=long,
        fresh=fresh,
        on_progress=lambda line: print(line, file=sys.stderr),
    )
    if json:
        display.print_json(done.to_dict())
    else:
        print(tables.as_markdown(done) if markdown else tables.as_text(done))
    if chart:
        from updown.studies.export.writing import write_charts
        from updown.studies.papers.chart import agreement_charts

        write_charts(chart, agreement_charts(done))
    if done.failed:
        raise typer.Exit(1)
