"""Groups of options that several commands share."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it: a parameter that is a dataclass becomes its fields."""

    def expanded(**values: Any) -> None:
        _call(command, values)

    return declaring(expanded, list(_leaves(command)), command.__doc__)


def _leaves(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for each in inspect.signature(function).parameters.values():
        yield from _leaves(each.annotation) if is_dataclass(each.annotation) else [each]  # type: ignore[arg-type]


def _call(function: Any, values: dict[str, Any]) -> Any:
    arguments = {
        name: _call(each.annotation, values) if is_dataclass(each.annotation) else values[name]
        for name, each in inspect.signature(function).parameters.items()
    }
    return function(**arguments)


def declaring(
    function: Callable[..., None], parameters: list[inspect.Parameter], doc: str | None = None
) -> Callable[..., None]:
    function.__doc__ = doc
    function.__annotations__ = {each.name: each.annotation for each in parameters}
    function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    )
    return function


def given(group: Any) -> dict[str, Any]:
    """The options of a group that are not None."""
    return {name: value for name, value in asdict(group).items() if value is not None}


def panel(title: str) -> Callable[..., Any]:
    """A function `(name, metavar, help)` that declares options under one heading of the help."""

    def option(name: str, metavar: str | None, help: str, **more: Any) -> Any:
        return typer.Option(name, metavar=metavar, help=help, rich_help_panel=title, **more)

    return option


Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Report = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write a page (.html), or its charts (.svg or .pdf)."),
]
