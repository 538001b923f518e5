"""The table of commands."""

from typing import Annotated

import typer

from updown.cli import (
    applications,
    compare,
    graph,
    machine,
    overview,
    programs,
    project,
    replay,
    reproduce,
    suite,
    sweep,
)
from updown.cli.application_command import ApplicationCommand
from updown.cli.groups import with_groups
from updown.cli.help_pages import Command, Group

app = typer.Typer(
    cls=Group,
    help="Simulate the UpDown graph supercomputer.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("run", cls=ApplicationCommand)(with_groups(applications.run))
app.command("exec", cls=Command)(with_groups(programs.execute))
app.command("reproduce", cls=Command)(reproduce.reproduce)
app.command("sweep", cls=ApplicationCommand)(with_groups(sweep.sweep))
app.command("project", cls=ApplicationCommand)(with_groups(project.project))
app.command("suite", cls=Command)(with_groups(suite.suite))
app.command("compare", cls=Command)(compare.compare)
app.command("compile", cls=Command)(with_groups(programs.compile_sources))
app.command("machine", cls=Command)(machine.describe_machine)
app.command("replay", cls=Command)(replay.replay)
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
