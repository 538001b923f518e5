"""What the help of each command shows."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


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
