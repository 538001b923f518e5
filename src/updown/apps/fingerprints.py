"""Digests of all that decides a run: its input, the files that its options name, and the code."""

import functools
import hashlib
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from updown import _core
from updown.apps.programs import package_digest
from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.graph import Shuffled


class Opaque(Exception):
    """A value whose contents cannot be known."""


class Fingerprints:
    """Each file is read once, and then watched."""

    def __init__(
        self, stand_ins: Mapping[str, str] | None = None, follows_names: bool = True
    ) -> None:
        self._follows_names = follows_names
        # Temporary files, and the names of what they hold.
        self._stand_ins = {} if stand_ins is None else stand_ins
        self._files: dict[Path, tuple[object, str]] = {}

    def of(self, value: Any) -> str:
        return hashlib.sha256(ascii(self._describe(value)).encode()).hexdigest()

    def require_unchanged(self) -> None:
        for path, (stamp, _) in self._files.items():
            if _stamp(path) != stamp:
                raise InputError(f"{path} changed during the sweep")

    def _describe(self, value: Any) -> Any:
        match value:
            case np.generic():
                return self._describe(value.item())
            case None | int() | float():
                return value
            case bytes():
                return "bytes", hashlib.sha256(value).hexdigest()
            case str() | os.PathLike():
                name = os.fspath(value)
                return self._describe_name(name) if self._follows_names else name
            case np.ndarray() if value.dtype.kind in "biuf":
                return "array", value.shape, pages.fingerprint(value.reshape(-1))
            case np.ndarray():
                return "objects", value.tolist()
            case Graph():
                arrays = [value.offsets, value.neighbors, value.labels]
                arrays += [value.weights] if value.weighted else []
                seed = [value.seed] if isinstance(value, Shuffled) else []
                return "graph", value.directed, self._describe(arrays), *seed
            case list() | tuple() | range():
                return list(map(self._describe, value))
            case set() | frozenset():
                return "set", sorted(map(self.of, value))
            case Mapping():
                return "mapping", [(key, self._describe(value[key])) for key in value]
        if is_dataclass(value):
            parts = [getattr(value, each.name) for each in fields(value) if each.compare]
            return type(value).__name__, self._describe(parts)
        raise Opaque(type(value).__name__)

    def _describe_name(self, name: str) -> Any:
        """Any text may name a file. The name counts too, since its ending may choose a format."""
        if os.path.isfile(name):  # noqa: PTH113 (never raises)
            return "file", self._stand_ins.get(name, name), self._digest(Path(name))
        if os.path.isdir(name):  # noqa: PTH112
            inside = sorted(each for each in Path(name).glob("*") if each.is_file())
            return "folder", name, [(each.name, self._digest(each)) for each in inside]
        return name

    def _digest(self, path: Path) -> str:
        if path not in self._files:
            try:
                self._files[path] = _stamp(path), _digest_file(path)
            except OSError:
                return "unreadable"  # If it matters, the application says so.
        return self._files[path][1]


def _stamp(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _digest_file(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@functools.cache
def code_digest() -> str:
    """Of the engine, every file of the package, and the releases that lay the data out."""
    engine = _digest_file(Path(_core.__file__))
    return " ".join([package_digest(), engine, version("numpy"), version("scipy")])
