"""`updown compare`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli import display, outputs
from updown.cli.groups import Json, Report

if TYPE_CHECKING:
    from updown.studies.comparison.tables import Section

_ROWS_SHOWN = 15
_CELL_CHARACTERS = 64


def compare(
    a: Annotated[
        str, typer.Argument(metavar="A.json", help="What run or exec printed with --json.")
    ],
    b: Annotated[str, typer.Argument(metavar="B.json", help="The same, after a change.")],
    report: Report = None,
    json: Json = False,
) -> None:
    """Show what changed between two runs."""
    from updown.studies import write_report
    from updown.studies.comparison.comparing import compare_quietly

    outputs.check_outputs([a, b], {"--report": report})
    found = compare_quietly(Path(a), Path(b))
    record = found.to_dict()
    for warning in record["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    try:
        if report:
            write_report(found, report)
    finally:  # The figures are worth having even if the file cannot be written.
        if json:
            display.print_json(record)
        else:
            print(_text(record))


def _text(record: dict[str, Any]) -> str:
    from updown.studies.comparison import tables

    summary = display.columns([list(row) for row in tables.summary(record)], 0)
    listings = map(_listing, tables.sections(record, _ROWS_SHOWN, every_total=False))
    return "\n\n".join(filter(None, [summary, *listings, "\n".join(record["missing"])]))


def _listing(section: "Section") -> str:
    """The figures go first, since a name may be long. Only a table of figures needs a title."""
    from updown.studies.wording import clipped

    table = section.table
    is_text = [column.kind != "figure" for column in table.columns]
    order = sorted(range(len(is_text)), key=is_text.__getitem__)
    rows = [[column.title for column in table.columns], *table.rows]
    cells = [[clipped(row[index], _CELL_CHARACTERS) for index in order] for row in rows]
    title = [] if all(is_text) else [section.title]
    more = [f"and {table.more:,} more, in --json"] * bool(table.more)
    return "\n".join([*title, display.columns(cells, is_text.count(False)), *more])
