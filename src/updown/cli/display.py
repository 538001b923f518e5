"""Progress and tables, as a person reads them."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from updown.observe.stats import Stats


@contextmanager
def progress(activity: str, *, shown: bool = True) -> Iterator[Callable[["Stats"], None] | None]:
    """A bar on standard error, if that is a terminal, and the function that updates it.

    A program's length is not known until it ends, so the bar shows activity and counts. For the
    host's work on a large graph it shows the share that is done.
    """
    if not (shown and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    from updown.bulk.progress import listening

    columns = BarColumn(bar_width=16), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(activity, total=None)

        def show_step(step: str | None, done: int, total: int | None) -> None:
            bar.tasks[0].total = total  # Rich's own update cannot make it unknown again.
            # A task that is complete would stop the clock.
            bar.update(task, description=step or activity, completed=0.999 * done)

        def show_cycle(stats: "Stats") -> None:
            nonlocal activity
            activity = f"cycle {stats.cycles:,}, {stats.instructions / 1e6:,.0f} M instructions"
            bar.update(task, description=activity)

        with listening(show_step):
            yield show_cycle


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def columns(rows: list[list[str]], figures: int) -> str:
    """The first `figures` columns are flush right. Cells may be a user's text, and stay inert."""
    rows = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(widths[index]) if index < figures else cell.ljust(widths[index])
            for index, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )


def table(rows: list[tuple[str, str]]) -> str:
    width = max(len(name) for name, _ in rows)
    return "\n".join(f"{name:<{width}}  {value}" for name, value in rows)
