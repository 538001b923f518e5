"""Finished points, kept between sweeps: a file for each, named by the digest of what decides it."""

import hashlib
import json
from pathlib import Path
from typing import Any

from updown import ranks
from updown.bulk import folders
from updown.errors import InputError
from updown.files import replacing

FORMAT = 1

Record = dict[str, Any]


def load(key: str) -> Record | None:
    """What rank 0 finds. A damaged file, or one of another format, counts as none."""
    found: Record | None = ranks.gather("a stored point", None if ranks.rank() else _read(key))[0]
    return found


def save(key: str, record: Record) -> str | None:
    """Returns the reason if it cannot."""
    if ranks.rank():
        return None
    stored = {"format": FORMAT, "seal": _seal(key, record), "run": record}
    try:
        path = _path(key)
        path.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as stream:
            stream.write(json.dumps(stored).encode())
    except (OSError, RuntimeError, InputError) as problem:
        return str(problem)
    return None


def _path(key: str) -> Path:
    return folders.cache() / "points" / f"{key}.json"


def _seal(key: str, record: Record) -> str:
    return hashlib.sha256(json.dumps([key, record]).encode()).hexdigest()


def _read(key: str) -> Record | None:
    try:
        stored = json.loads(_path(key).read_bytes())
        intact = stored["format"] == FORMAT and stored["seal"] == _seal(key, stored["run"])
    except (OSError, RuntimeError, ValueError, KeyError, TypeError):
        return None
    return stored["run"] if intact else None
