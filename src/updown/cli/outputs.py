"""Checks on the name of an output file, made before the work that would be lost."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from updown.errors import InputError


@contextmanager
def as_usage_error(argument: str) -> Iterator[None]:
    try:
        yield
    except InputError as problem:
        raise typer.BadParameter(str(problem), param_hint=argument) from None


def refuse_overwriting(source: str, output: Path) -> None:
    """The input's weights and other columns would be lost."""
    if output.exists() and Path(source).exists() and output.samefile(source):
        raise InputError(f"{output} is the input; name another file")


def check_result_file(source: str, out: Path) -> None:
    from updown.graphs.results import check_result_path

    with as_usage_error("--out"):
        check_result_path(out)
        refuse_overwriting(source, out)
