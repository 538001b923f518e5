"""Checks on the name of an output file, made before the work that would be lost."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import typer

from updown.errors import InputError
from updown.files import check_writable
from updown.studies import extra

_ENDINGS = {
    "--report": (".html", ".htm", *extra.CHART_ENDINGS),
    "--trace": (".pftrace", ".perfetto-trace"),
}
_SOURCE_ENDINGS = (".udw", ".udwh", ".uds", ".h", ".py", ".toml")


@contextmanager
def as_usage_error(argument: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as problem:
        raise typer.BadParameter(str(problem), param_hint=argument) from None


def check_outputs(inputs: Iterable[str | Path | None], outputs: Mapping[str, Path | None]) -> None:
    """Each output, by its option, is fitly named, replaces nothing in use, and can be written."""
    named = (Path("/dev/stdin" if each == "-" else each) for each in inputs if each)
    taken = {_identity(path): "an input" for path in named}
    for option, path in outputs.items():
        if path:
            if (owner := taken.setdefault(_identity(path), option)) != option:
                cause = f"{path} is also {owner}; name another file"
                raise typer.BadParameter(cause, param_hint=option)
            _check_ending(option, path)
            check_writable(path)
            if option == "--report":
                extra.require_report_extra(path)


def _identity(path: Path) -> object:
    """The same for two names of one file, even where the file system ignores case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _check_ending(option: str, path: Path) -> None:
    """A slip must not put a page, a trace or a log in the place of data or an included file."""
    ending = path.suffix.lower()
    if option == "--perflog" and ending in _SOURCE_ENDINGS:
        raise typer.BadParameter(f"{path} is named like a source file", param_hint=option)
    if option in _ENDINGS and ending not in _ENDINGS[option] and not _is_stream(path):
        *others, last = _ENDINGS[option]
        cause = f"{path} does not end in {', '.join(others)} or {last}"
        raise typer.BadParameter(cause, param_hint=option)


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()
