"""What the help of each command shows. Typer builds the commands anew for each command line."""

from dataclasses import fields
from typing import Any

from typer.core import TyperCommand, TyperGroup

from updown.cli import catalogue
from updown.cli.application_options import Choices
from updown.cli.catalogue import App
from updown.cli.graph_options import Reading

_OWN = {each.name for each in fields(Choices)}
_READING = {each.name for each in fields(Reading)}


def _show_flags_bare(parameters: list[Any]) -> None:
    """Typer would put <bool> after each, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _show_flags_bare(self.get_params(ctx))
        super().format_help(ctx, formatter)


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _show_flags_bare(self.get_params(ctx))
        super().format_help(ctx, formatter)


class ApplicationCommand(Command):
    """`run` or `sweep`, whose help has only the options of the application that is named."""

    _words: tuple[str, ...] = ()

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._words = tuple(args)  # Help is shown before any argument reaches the context.
        if args and not args[0].startswith("-") and not ctx.resilient_parsing:
            catalogue.refuse_program(args[0])  # Before an option of exec is found unknown.
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        given, _, _ = self.make_parser(ctx).parse_args(list(self._words))
        parameters: dict[Any, Any] = {each.name: each for each in self.params}
        if given.get("app") in list(App):
            hidden = self._fit_to(App(given["app"]), parameters)
        else:
            hidden = _OWN
            self.epilog = f"'{ctx.command_path} APP --help' adds that application's own options."
        for name in hidden:
            parameters[name].hidden = True
        super().format_help(ctx, formatter)

    def _fit_to(self, app: App, parameters: dict[Any, Any]) -> set[str]:
        """Word the help for one application, and return the options that it does not take."""
        parameters["app"].help = f"The application: {app}."
        parameters["input_name"].help = catalogue.input_kind(app).help
        foreign = (_OWN | _READING) - catalogue.options_taken(app)
        for name in _OWN:
            parameters[name].rich_help_panel = f"Options of {app}"
        if self.name == "run":
            parameters["out"].help = catalogue.out_help(app)
            if app in catalogue.ONLY_COUNT:
                self.epilog = f"{app} only counts, so it takes no --out."
                foreign.add("out")
        return foreign
