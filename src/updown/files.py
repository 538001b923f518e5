"""Reading users' text and writing results, the same way everywhere."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from updown import ranks
from updown.errors import InputError

MAX_SOURCE_BYTES = 16 << 20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def encoding_of(start: bytes) -> str:
    """The codec for text that begins with these bytes: what its mark says, or UTF-8."""
    return next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")


def read_limited(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except OSError as problem:
        raise InputError(f"cannot read {path}: {problem.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB")
    return data


def read_source(path: Path) -> str:
    """The text of a program or settings file, with every line ending in a line feed."""
    data = read_limited(path, MAX_SOURCE_BYTES)
    # Bytes of a legacy code page can only be in comments and strings, so they are not fatal.
    text = data.decode(encoding_of(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not text, or is UTF-16 without a byte-order mark")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def open_atomically(path: Path) -> Iterator[BinaryIO]:
    """Like `replacing`, for results: only rank 0 writes, and the others wait for it."""
    with (
        ranks.failing_together("writing"),
        replacing(path if ranks.rank() == 0 else Path(os.devnull)) as stream,
    ):
        yield stream


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream that replaces the file when the block ends, so a failure leaves what was there."""
    temporary = None
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as stream:  # A pipe or device is written to, never replaced.
                yield stream
            return
        if _is_protected(target := Path(os.path.realpath(path))):
            raise PermissionError
        temporary = target.with_name(f".updown-{secrets.token_hex(8)}.tmp")
        with _open_like(temporary, target) as stream:
            yield stream
        temporary.replace(target)
    except OSError as problem:
        raise InputError(f"cannot write {path}: {_obstacle(path) or problem.strerror}") from None
    finally:
        if temporary is not None and temporary.exists():
            temporary.unlink()


def _is_protected(path: Path) -> bool:
    """The superuser may write anything, but a file without write permission is meant to stay."""
    return path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def _open_like(path: Path, model: Path) -> BinaryIO:
    """A new file, with the owner and permissions of the one that it will replace, if any."""
    if not model.exists():
        return path.open("xb")
    status = model.stat()
    stream = os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb")
    for owner in (-1, status.st_uid):  # The group can often be kept where the owner cannot.
        with suppress(OSError):
            os.fchown(stream.fileno(), owner, status.st_gid)
    with suppress(OSError):  # Some file systems have no permissions.
        os.fchmod(stream.fileno(), status.st_mode & 0o777)
    return stream


def write_atomically(path: Path, data: bytes) -> None:
    """Replace the file in one step, so that a failure leaves what was there."""
    with open_atomically(path) as stream:
        stream.write(data)


def check_writable(path: Path) -> None:
    """Fail before a long run, not after it, if its output has nowhere to go."""
    with ranks.failing_together("checking a path"):
        if ranks.rank() == 0 and (obstacle := _obstacle(path)):
            raise InputError(f"cannot write {path}: {obstacle}")


def require_space(path: Path, size: int) -> None:
    """Fail before a long write, not near its end."""
    with ranks.failing_together("checking a disk"), suppress(OSError):
        if ranks.rank() == 0 and (path.is_file() or not path.exists()):
            free = shutil.disk_usage(Path(os.path.realpath(path)).parent).free
            if size > free:
                raise InputError(
                    f"cannot write {path}: it takes {size / 2**30:,.1f} GiB, and its disk has"
                    f" {free / 2**30:,.1f} GiB free"
                )


def _obstacle(path: Path) -> str | None:
    try:
        if path.is_dir():
            return "it is a folder"
        if path.exists() and not path.is_file():
            return None if os.access(path, os.W_OK) else "permission to write to it is denied"
        if _is_protected(path):
            return "it is write-protected"
        folder = (Path(os.path.realpath(path)) if path.is_symlink() else path).parent
        if not folder.is_dir():
            return f"there is no folder {folder}"
    except OSError as problem:
        return problem.strerror
    return None if os.access(folder, os.W_OK) else "permission to write in its folder is denied"
