"""Finds an application by its name: one of ours, one in a file, or one of another package."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from updown import apps
from updown.apps import inputs
from updown.errors import InputError
from updown.files import read_source

if TYPE_CHECKING:
    from updown.apps.application import Application

OURS = [name.replace("_", "-") for name in apps.__all__]
_GROUP = "updown.applications"
_PROGRAM_ENDINGS = (".udw", ".uds", ".bin")


class NoSuchApplication(InputError):
    """The name is wrong, rather than what it names."""


def _installed() -> dict[str, Callable[[], Any]]:
    from importlib.metadata import entry_points

    return {each.name: each.load for each in entry_points(group=_GROUP)}


def names() -> list[str]:
    return [*OURS, *sorted(_installed().keys() - OURS)]


def split_file_name(name: str) -> tuple[str, str] | None:
    """Of `FILE.py` or `FILE.py:NAME`."""
    file, _, member = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    return (file, member) if file.endswith(".py") else None


def find(name: str) -> "Application":
    from updown.apps.application import Application

    if name.replace("_", "-") in OURS:
        found = getattr(apps, name.replace("-", "_"))
    elif named := split_file_name(name):
        file, member = named
        module = _run_file(Path(file))
        held = {key: each for key, each in vars(module).items() if isinstance(each, Application)}
        own = [key for key, each in held.items() if each.file == Path(file).absolute()]
        found = held[_choose(file, member.replace("-", "_"), own or list(held))]
    elif load := _installed().get(name) or _installed().get(name.replace("-", "_")):
        with _loading(f"the application {name}", None):
            found = load()
    else:
        close = get_close_matches(name.lower(), names(), n=1)
        hint = f"did you mean '{close[0]}'?" if close else f"there are {', '.join(names())}"
        if name.lower().endswith(_PROGRAM_ENDINGS):
            hint = "run a program with 'updown exec', or give the .py file of its driver"
        raise NoSuchApplication(f"{name!r} is no application; {hint}")
    if not isinstance(found, Application):
        raise InputError(f"the installed {name} is not declared with @updown.application")
    return found


def _choose(file: str, member: str, held: list[str]) -> str:
    if not held:
        raise InputError(f"{file} declares nothing with @updown.application")
    if member in held or (not member and len(held) == 1):
        return member or held[0]
    raise NoSuchApplication(f"{file} has {', '.join(held)}; name one, as in {file}:{held[0]}")


def _run_file(path: Path) -> ModuleType:
    """As `python FILE` would, but not as `__main__`."""
    text, file = read_source(path), path.absolute()
    module = ModuleType(f"_updown_application_{path.stem}")
    module.__file__, sys.modules[module.__name__] = str(file), module
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # Last, so that no file there hides a library.
    with _loading(str(path), str(file)):
        exec(compile(text, file, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _loading(name: str, file: str | None) -> Iterator[None]:
    try:
        yield
    except Exception as problem:
        lines = [
            f.lineno for f in traceback.extract_tb(problem.__traceback__) if f.filename == file
        ]
        cause = f"{type(problem).__name__}: " * (not isinstance(problem, InputError)) + str(problem)
        place = f", line {lines[-1]}" if lines else ""
        raise InputError(f"cannot load {name}{place}: {cause}") from None


def refuse_other_generator(kind: inputs.Kind, source: str) -> None:
    name, colon, _ = source.partition(":")
    if colon and kind.generators and name not in kind.generators and not os.path.lexists(source):
        for other in (find(each).input for each in OURS):
            if name in other.generators:
                raise InputError(
                    f"{name}:N generates {other.contents}, not {kind.contents}; give {kind.forms}"
                )
