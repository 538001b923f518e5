"""`run`, `sweep` and `project`, which take further options from the application that is named."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.main import get_command

from updown.apps import catalogue, inputs
from updown.cli.graph_options import Reading
from updown.cli.groups import declaring, panel
from updown.cli.help_pages import Command
from updown.cli.request import APPLICATION, TEXTS, flag
from updown.errors import InputError

if TYPE_CHECKING:
    from updown.apps.application import Application
    from updown.apps.options import Option

_READING = {each.name for each in fields(Reading)}
_OWN = "own_"  # Before the names of an application's parameters, which may be any.


class ApplicationCommand(Command):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self.epilog = f"'{ctx.command_path} APP --help' adds that application's own options."
        name = self._named(ctx, args)
        if name is None:
            return super().parse_args(ctx, args)
        try:
            app = ctx.meta[APPLICATION] = catalogue.find(name)
        except catalogue.NoSuchApplication as problem:
            if ctx.resilient_parsing:
                return super().parse_args(ctx, args)
            raise typer.BadParameter(str(problem), ctx, param_hint="APP") from None
        self.params = self.parameters_for(app)
        self._describe(app)
        rest = super().parse_args(ctx, args)
        said = {name: ctx.params.pop(_OWN + name, None) for name in app.signature.options}
        ctx.meta[TEXTS] = {
            name: [each] if isinstance(each, str) else each
            for name, each in said.items()
            if each not in (None, [], ())
        }
        return rest

    def parameters_for(self, app: "Application") -> list[Any]:
        is_graph = app.input is inputs.GRAPH
        shared = [each for each in self.params if is_graph or each.name not in _READING]
        taken = {name for each in shared for name in (*each.opts, *each.secondary_opts)}
        for clash in sorted({*taken, "--help"} & set(map(flag, app.signature.options))):
            raise InputError(
                f"{app.command} cannot have the option {clash}; every application has it"
            )
        return [*shared, *_own_parameters(app)]

    def _named(self, ctx: Any, args: list[str]) -> str | None:
        """The word in the place of APP. Options may come before it, and take a word or not."""
        if not args or not args[0].startswith("-"):
            return next(iter(args), None)
        shared = self.params
        lenient = self.context_class(self, ctx.parent, resilient_parsing=True)
        for word in args:
            if word in catalogue.names() or catalogue.split_file_name(word):
                self.params = self.parameters_for(catalogue.find(word))
                found = self.make_parser(lenient).parse_args(list(args))[0].get("app")
                self.params = shared
                if found == word:
                    return word
        found = self.make_parser(ctx).parse_args(list(args))[0].get("app")
        return found if isinstance(found, str) else None

    def _describe(self, app: "Application") -> None:
        parameters: dict[Any, Any] = {each.name: each for each in self.params}
        self.help = (inspect.getdoc(app.drive) or self.help or "").partition("\n\n")[0]
        parameters["app"].help = f"The application: {app.command}."
        parameters["input_name"].help = app.input.help
        self.epilog = None
        if self.name == "run" and app.out:
            parameters["out"].help = app.out.help
        elif self.name == "run":
            parameters["out"].hidden = True
            self.epilog = f"{app.command} only counts, so it takes no --out."


def _own_parameters(app: "Application") -> list[Any]:
    """They give texts, which the application's options then read."""
    declare, kind = panel(f"Options of {app.command}"), inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter(_OWN + name, kind, default=None, annotation=_annotation(option, declare))
        for name, option in app.signature.options.items()
    ]
    holder = typer.Typer(add_completion=False)
    holder.command("own")(declaring(lambda: None, parameters))
    return list(get_command(holder).params)


def _annotation(option: "Option", declare: Callable[..., Any]) -> Any:
    from rich.markup import escape

    names = flag(option.name)
    if option.is_flag and option.default is not False:
        names += "/" + flag(f"no_{option.name}")
    metavar = None if option.is_flag else option.metavar
    kind: Any = bool if option.is_flag else list[str] if option.repeats else str
    return Annotated[kind | None, declare(names, metavar, escape(option.help), show_default=False)]
