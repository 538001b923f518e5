"""Where things are kept between runs."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from updown.errors import InputError

ADVICE = "free some of that disk, or set UPDOWN_CACHE to a folder on another"


def cache() -> Path:
    if chosen := os.environ.get("UPDOWN_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "updown"


def for_arrays() -> Path:
    """In the cache if that can be written, since the folder for temporary files may be memory."""
    with suppress(OSError, RuntimeError):
        cache().mkdir(mode=0o700, parents=True, exist_ok=True)
        if folder := _own_folder(cache() / "graphs", shared=True):
            return folder
    with suppress(OSError):
        fallback = Path(tempfile.gettempdir()) / f"updown-graphs-{os.getuid()}"
        if folder := _own_folder(fallback, shared=False):
            return folder
    raise InputError("a large graph needs a folder to work in; set UPDOWN_CACHE to one")


def _own_folder(folder: Path, *, shared: bool) -> Path | None:
    folder.mkdir(mode=0o700, exist_ok=True)
    trusted = shared or folder.lstat().st_uid == os.getuid()
    return folder if trusted and os.access(folder, os.W_OK | os.X_OK) else None
