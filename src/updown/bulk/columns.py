"""An array that is written piece by piece, and then read as one."""

import errno
import io
import math
import mmap
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from updown.bulk import folders, pages
from updown.bulk.team import in_order
from updown.errors import InputError

# Less than this is not worth a file.
MOST_BYTES_HELD = 32 << 20
# An endless input stops here, before other programs meet a full disk.
_DISK_SHARE = 0.75


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as problem:
        raise InputError(
            f"cannot write in {folder}: {problem.strerror}; {folders.ADVICE}"
        ) from None


def write_at(file: IO[bytes], place: int, values: NDArray[Any]) -> None:
    """Threads and ranks may write different parts of one file at once."""
    data = np.ascontiguousarray(values).view(np.uint8).data
    while data:
        written = os.pwrite(file.fileno(), data, place)
        data, place = data[written:], place + written


class Column:
    """Without a path it is kept in memory, and once it is large in a file that has no name."""

    def __init__(self, dtype: DTypeLike, path: Path | None = None) -> None:
        self.dtype = np.dtype(dtype)
        self._pieces: list[tuple[int, NDArray[Any]]] = []
        self._length = 0
        self._lock = threading.Lock()
        self._most_bytes = math.inf
        self._file: IO[bytes] | None = None
        if path:
            self._folder = path.parent
            with writing_in(self._folder):
                self._use(os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b", 0))

    def __len__(self) -> int:
        """Up to the end of what this process has written."""
        return self._length

    def _use(self, file: IO[bytes]) -> None:
        self._file = file
        weakref.finalize(self, file.close)

    def put(self, start: int, values: ArrayLike) -> None:
        """Threads may call this at once. The values must not change afterwards."""
        piece = np.asarray(values).astype(self.dtype, copy=False).reshape(-1)
        with self._lock:
            self._length = max(self._length, start + len(piece))
            self._pieces.append((start, piece))
            if not self._file and self._length * self.dtype.itemsize > MOST_BYTES_HELD:
                self._folder = folders.for_arrays()
                with writing_in(self._folder):
                    self._use(tempfile.TemporaryFile(dir=self._folder, buffering=0))  # noqa: SIM115
                    self._most_bytes = _DISK_SHARE * shutil.disk_usage(self._folder).free
            if not self._file:
                return
            due, self._pieces = self._pieces, []
        with writing_in(self._folder):
            if self._length * self.dtype.itemsize > self._most_bytes:
                raise OSError(errno.ENOSPC, "the data would fill the disk")
            for first, piece in due:
                write_at(self._file, first * self.dtype.itemsize, piece)

    def append(self, values: ArrayLike) -> None:
        self.put(self._length, values)

    def sync(self) -> None:
        """Let other hosts see what has been written."""
        if self._file:
            with writing_in(self._folder):
                os.fsync(self._file.fileno())

    def array(self) -> NDArray[Any]:
        """All that has been written, read-only."""
        if self._file:
            return np.frombuffer(pages.map_file(self._file), self.dtype)
        whole = np.empty(self._length, self.dtype)
        for start, piece in self._pieces:
            whole[start : start + len(piece)] = piece
        whole.flags.writeable = False
        self._pieces = [(0, whole)]
        return whole


def transformed(
    array: NDArray[Any], function: Callable[[NDArray[Any]], ArrayLike], dtype: DTypeLike
) -> NDArray[Any]:
    """What the function makes of each piece of the array, joined."""

    def visit(part: slice) -> ArrayLike:
        result = np.array(function(array[part]))
        pages.let_go(array[part])
        return result

    column = Column(dtype)
    for piece in in_order(visit, pages.pieces_of(array)):
        column.append(piece)
    return column.array()


def scratch_array(length: int, dtype: DTypeLike) -> NDArray[Any]:
    """One to write in any order. If it is large, it lies in a file that has no name."""
    if (size := length * np.dtype(dtype).itemsize) <= MOST_BYTES_HELD:
        return np.empty(length, dtype)
    folder = folders.for_arrays()
    with writing_in(folder), tempfile.TemporaryFile(dir=folder) as file:
        os.posix_fallocate(file.fileno(), 0, size)  # Or a full disk would kill the process.
        return np.frombuffer(mmap.mmap(file.fileno(), size), dtype)


def open_bytes(array: NDArray[np.uint8]) -> IO[bytes]:
    """A stream that holds no more of a mapped array than it has just read."""
    return io.BufferedReader(_Reader(array)) if pages.is_mapped(array) else io.BytesIO(array.data)


class _Reader(io.RawIOBase):
    def __init__(self, array: NDArray[np.uint8]) -> None:
        self._array, self._place = array, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = max(0, offset + (0, self._place, len(self._array))[whence])
        return self._place

    def readinto(self, buffer: Any) -> int:
        piece = self._array[self._place : self._place + len(buffer)]
        buffer[: len(piece)] = piece.data
        pages.let_go(piece)
        self._place += len(piece)
        return len(piece)
