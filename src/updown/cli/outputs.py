"""Checks on the name of an output file, made before the work that would be lost."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import typer

from updown.errors import InputError
from updown.files import check_writable


@contextmanager
def as_usage_error(argument: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as problem:
        raise typer.BadParameter(str(problem), param_hint=argument) from None


def refuse_overwriting(source: str, output: Path) -> None:
    """The input's weights and other columns would be lost."""
    read = Path("/dev/stdin" if source == "-" else source)
    if output.is_file() and read.exists() and output.samefile(read):
        raise InputError(f"{output} is the input; name another file")


def check_result_file(source: str, out: Path) -> None:
    from updown.graphs.results import check_result_path

    with as_usage_error("--out"):
        check_result_path(out)
        refuse_overwriting(source, out)


def check_distinct(inputs: Iterable[Path | None], outputs: Mapping[str, Path | None]) -> None:
    """Each output, by its option, can be written, and replaces no input and no other output."""
    taken = {os.path.realpath(path): "an input" for path in inputs if path}
    for option, path in outputs.items():
        if path:
            if (owner := taken.setdefault(os.path.realpath(path), option)) != option:
                raise typer.BadParameter(f"{path} is also {owner}", param_hint=option)
            check_writable(path)
