"""Finished points, kept between sweeps: a file for each, named by the digest of what decides it."""

import hashlib
import json
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from updown import ranks
from updown.bulk import folders
from updown.errors import InputError
from updown.files import replacing
from updown.machine.checkpoint_file import CheckpointFile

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
        with replacing(_with_folder(_path(key))) as stream:
            stream.write(json.dumps(stored).encode())
        _path(key).with_suffix(".udc").unlink(missing_ok=True)
    except (OSError, RuntimeError, InputError) as problem:
        return str(problem)
    return None


def saving_options(key: str, fresh: bool) -> dict[str, Path | None]:
    """Those with which a point is saved as it runs, and goes on from an earlier, intact save."""
    path, resumes = _path(key).with_suffix(".udc"), False
    if ranks.rank() == 0:
        with suppress(InputError), closing(CheckpointFile(path)) as saved:
            saved.verify()
            resumes = not fresh
        with suppress(OSError):  # The run says why it cannot write there.
            if not resumes:
                _with_folder(path).unlink(missing_ok=True)
    return {"checkpoint": path, "resume": path if ranks.gather("a save", resumes)[0] else None}


def _with_folder(path: Path) -> Path:
    path.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.parent.mkdir(exist_ok=True)
    return path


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
