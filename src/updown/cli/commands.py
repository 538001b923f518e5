"""The table of commands."""

from typing import Annotated

import typer

from updown.cli import applications, graph, machine, overview, programs, reproduce, sweep
from updown.cli.groups import with_groups

app = typer.Typer(
    help="Simulate the UpDown graph supercomputer.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run")(with_groups(applications.run))
app.command("exec")(with_groups(programs.execute))
app.command("reproduce")(reproduce.reproduce)
app.command("sweep")(with_groups(sweep.sweep))
app.command("compile")(programs.compile_sources)
app.command("machine")(machine.describe_machine)
app.add_typer(graph.app, name="graph")


def _show_version(asked: bool) -> None:
    if asked:
        print(overview.version())
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    pass
