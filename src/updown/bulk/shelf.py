"""The cache of graphs and layouts on disk: its entries, its size, and folders for unfinished work.

An entry is a folder with a file for each array, and a manifest with their types and checksums. It
gets its name only when it is whole. docs/reference/large-graphs.md describes it for users.
"""

import fcntl
import json
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.bulk import folders, pages
from updown.bulk.columns import writing_in
from updown.bulk.resources import gibibytes
from updown.bulk.team import Team
from updown.errors import InputError

FORMAT = 1
LIMIT_SETTING = "UPDOWN_CACHE_GIB"

_DEFAULT_GIB = 64
_MANIFEST, _LOCK = "manifest.json", "lock"
_ENTRY, _WORK = "entry-", "work-"

Arrays = dict[str, NDArray[Any]]


class LackOfDisk(InputError):
    def __init__(self, what: str, needed: int, room: int) -> None:
        super().__init__(
            f"{what} needs about {gibibytes(needed)} of disk in {folders.for_arrays()},"
            f" and there are {gibibytes(room)}; {folders.ADVICE}"
        )


class Entry(NamedTuple):
    folder: Path
    what: str
    size: int
    used_at: float


def limit_bytes() -> int:
    setting = os.environ.get(LIMIT_SETTING) or str(_DEFAULT_GIB)
    with suppress(ValueError):
        if 0 <= float(setting) < 2**30:
            return int(float(setting) * 2**30)
    raise InputError(f"{LIMIT_SETTING} is a number of GiB from 0 up, not {setting!r:.60}")


def folder_of(key: str) -> Path:
    return folders.for_arrays() / (_ENTRY + key)


def entries() -> list[Entry]:
    """The one that was used longest ago comes first."""
    found = []
    for folder in folders.for_arrays().glob(_ENTRY + "*"):
        what = "a damaged entry"
        with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
            what = str(json.loads((folder / _MANIFEST).read_bytes())["what"])
        with suppress(OSError):  # Another process has just removed it.
            size = sum(file.stat().st_size for file in folder.iterdir())
            found.append(Entry(folder, what, size, folder.stat().st_mtime))
    return sorted(found, key=lambda entry: entry.used_at)


def clear() -> int:
    """Remove all but the work of running processes, and return the bytes that this frees."""
    removed = entries()
    for entry in removed:
        remove(entry.folder)
    return _sweep() + sum(entry.size for entry in removed)


def remove(folder: Path) -> None:
    """A process that has mapped its files keeps them until it ends."""
    shutil.rmtree(folder, ignore_errors=True)


def room_bytes() -> int:
    """What new work could use of the disk, if all entries made way."""
    _sweep()
    return shutil.disk_usage(folders.for_arrays()).free + sum(entry.size for entry in entries())


def make_room(what: str, kept_bytes: int, disk_bytes: int) -> None:
    """For an entry of `kept_bytes`, whose making takes `disk_bytes` at most."""
    folder, limit = folders.for_arrays(), limit_bytes()
    if disk_bytes > (room := room_bytes()):
        raise LackOfDisk(what, disk_bytes, room)
    present = entries()
    allowed = limit - kept_bytes if kept_bytes <= limit else limit
    while present and (
        sum(entry.size for entry in present) > allowed
        or shutil.disk_usage(folder).free < disk_bytes
    ):
        remove(present.pop(0).folder)
    if disk_bytes > (free := shutil.disk_usage(folder).free):  # The entries are still mapped.
        raise LackOfDisk(what, disk_bytes, free)


@contextmanager
def _locked(path: Path, how: int) -> Iterator[None]:
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, how)
        except BlockingIOError:
            raise
        except OSError:  # Without locks, no work may be taken for abandoned.
            if how & fcntl.LOCK_NB:
                raise
        yield


def _sweep() -> int:
    """Remove what killed processes have left, and return its bytes."""
    folder, freed = folders.for_arrays(), 0
    with writing_in(folder), _locked(folder / _LOCK, fcntl.LOCK_EX):
        for work in folder.glob(_WORK + "*"):
            with suppress(OSError), _locked(work / _LOCK, fcntl.LOCK_EX | fcntl.LOCK_NB):
                freed += sum(file.stat().st_size for file in work.iterdir())
                remove(work)
    return freed


@contextmanager
def work_folder() -> Iterator[Path]:
    """It is locked while in use, and removed afterwards unless it has become an entry."""
    parent = folders.for_arrays()
    folder = parent / (_WORK + secrets.token_hex(8))
    with ExitStack() as stack:
        stack.callback(remove, folder)
        with writing_in(parent), _locked(parent / _LOCK, fcntl.LOCK_EX):
            folder.mkdir()
            stack.enter_context(_locked(folder / _LOCK, fcntl.LOCK_EX))
        yield folder


def publish(work: Path, key: str, what: str, arrays: Arrays, sums: dict[str, list[int]]) -> bool:
    """Make finished work an entry, unless it exceeds the limit or another process was first."""
    size = sum(array.nbytes for array in arrays.values())
    if size > limit_bytes():
        return False
    described = {name: [array.dtype.str, len(array), sums[name]] for name, array in arrays.items()}
    manifest = {"format": FORMAT, "what": what, "arrays": described, "seal": _seal(described)}
    make_room(what, size, 0)
    with suppress(OSError):
        (work / _MANIFEST).write_text(json.dumps(manifest))
        work.rename(folder_of(key))
        return True
    return False


def _seal(described: object) -> int:
    return zlib.crc32(json.dumps(described).encode())


def open_entry(key: str, team: Team) -> Arrays | None:
    """None unless every member of the team finds it whole. A damaged one is removed."""
    folder = folder_of(key)
    arrays, sums = _map_entry(folder)
    if all(team.gather("cache", bool(arrays))):
        for name, array in arrays.items():
            if pages.checksums(array, team, "verifying the cache") != sums[name]:
                break
            pages.remember_checksums(array, sums[name])
        else:
            with suppress(OSError):
                os.utime(folder)
            return arrays
    elif arrays:
        return None
    remove(folder)
    return None


def _map_entry(folder: Path) -> tuple[Arrays, dict[str, list[int]]]:
    arrays, sums = {}, {}
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        if (manifest["format"], manifest["seal"]) != (FORMAT, _seal(manifest["arrays"])):
            return {}, {}
        for name, (dtype, length, listed) in manifest["arrays"].items():
            sums[name] = listed
            with (folder / name).open("rb") as file:
                arrays[name] = np.frombuffer(pages.map_file(file), dtype)
            if len(arrays[name]) != length:
                return {}, {}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return {}, {}
    return arrays, sums
