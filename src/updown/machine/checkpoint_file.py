"""The checkpoint file: a header, the journal of the host's calls, and the machine's state.

docs/reference/checkpoints.md has the layout.
"""

import os
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from updown.errors import InputError
from updown.files import replacing

MAGIC = b"\x89UDC\r\n\x1a\n"
# The engine reads all versions alike. From 3 on a state may lack the pages that show the host's
# arrays, and each version before 4 ends sooner.
VERSION = 4
CHUNK_BYTES = 1 << 20

_HEADER = struct.Struct("<8sIQQI")  # magic, version, bytes of journal and of state, their checksum
_HEADER_BYTES = _HEADER.size + 4  # Its own checksum follows.

Sink = Callable[[bytes], None]


def check_destination(path: Path, continued: bool) -> None:
    """A mistyped name must not cost the user another file, nor a forgotten resume the progress."""
    if not path.exists():
        return
    header = b"a folder, pipe or device"
    if path.is_file():
        with _reading(path), path.open("rb") as stream:
            header = stream.read(_HEADER.size)
    if header and not header.startswith(MAGIC):
        raise InputError(f"{path} exists and is not a checkpoint; name another file")
    if len(header) == _HEADER.size and _HEADER.unpack(header)[3] and not continued:
        raise InputError(f"{path} holds an unfinished run; resume from it, or delete it")


def write(path: Path, journal: IO[bytes], save_state: Callable[[Sink], None] | None) -> None:
    """Replace the file in one step. Neither part is ever held in memory whole."""
    with replacing(path) as stream:
        checksum = 0

        def append(chunk: bytes) -> None:
            nonlocal checksum
            checksum = zlib.crc32(chunk, checksum)
            stream.write(chunk)

        stream.seek(_HEADER_BYTES)
        journal.seek(0)
        while chunk := journal.read(CHUNK_BYTES):
            append(chunk)
        state_start = stream.tell()
        if save_state:
            save_state(append)
        sizes = state_start - _HEADER_BYTES, stream.tell() - state_start
        header = _HEADER.pack(MAGIC, VERSION, *sizes, checksum)
        stream.seek(0)
        stream.write(header + zlib.crc32(header).to_bytes(4, "little"))
        stream.flush()
        os.fsync(stream.fileno())  # Or a crash of the host could leave neither old nor new.


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as problem:
        raise InputError(f"cannot read {path}: {problem.strerror}") from None


class CheckpointFile:
    """An open checkpoint. Opening checks only the header and the length."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _reading(path):
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not a checkpoint: it is a folder, pipe or device")
            self._stream = path.open("rb")
            try:
                self._read_header()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._stream.close()

    def _read_header(self) -> None:
        header = self._stream.read(_HEADER_BYTES)
        if not header.startswith(MAGIC):
            raise InputError(f"{self.path} is not a checkpoint, or its first bytes are damaged")
        if len(header) < _HEADER_BYTES:
            raise self.damaged("it ends within its header")
        _, version, journal_bytes, self.state_bytes, self._checksum = _HEADER.unpack_from(header)
        if version > VERSION:
            raise InputError(
                f"{self.path} is a checkpoint of version {version}, and this release reads"
                f" up to version {VERSION}; upgrade updown-sim"
            )
        if zlib.crc32(header[: _HEADER.size]).to_bytes(4, "little") != header[_HEADER.size :]:
            raise self.damaged("the header fails its checksum")
        self._journal_end: int = _HEADER_BYTES + journal_bytes
        size, whole = os.fstat(self._stream.fileno()).st_size, self._journal_end + self.state_bytes
        if size != whole:
            raise self.damaged(f"it has {size:,} bytes instead of {whole:,}")

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path} is damaged: {cause}")

    def verify(self) -> None:
        checksum = 0
        while chunk := self.read_chunk():
            checksum = zlib.crc32(chunk, checksum)
        if checksum != self._checksum:
            raise self.damaged("it fails its checksum")
        self._stream.seek(_HEADER_BYTES)

    @property
    def journal_left(self) -> int:
        return self._journal_end - self._stream.tell()

    def read_journal_line(self) -> bytes:
        with _reading(self.path):
            return self._stream.readline(self.journal_left)

    def read_journal_into(self, data: memoryview) -> None:
        if len(data) > self.journal_left:
            raise self.damaged("its journal ends early")
        with _reading(self.path):
            self._stream.readinto(data)

    def read_chunk(self) -> bytes:
        with _reading(self.path):
            return self._stream.read(CHUNK_BYTES)
