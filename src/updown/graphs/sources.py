"""The bytes of an input, with compression and archives taken off."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages, progress
from updown.bulk.columns import Column, open_bytes
from updown.bulk.resources import memory_bytes
from updown.errors import InputError
from updown.graphs.wording import printable, quoted

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_CHUNK_BYTES = 1 << 19
_MAX_LAYERS = 4

_COMPRESSIONS: dict[str, tuple[bytes, str, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b\x08", ".gz", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", ".bz2", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", ".xz", lzma.open),
    "Zstandard": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", ".zst", zstd.open),
}
# zipfile reports encryption and unknown methods as RuntimeError, and wild offsets as ValueError.
_DAMAGE = (
    zlib.error,
    lzma.LZMAError,
    zstd.ZstdError,
    zipfile.BadZipFile,
    tarfile.TarError,
    RuntimeError,
)

_PAPERWORK = re.compile(r"(^|/)(\.|__macosx|readme|licen[cs]e|meta\.)[^/]*$|\.(html?|md|pdf)$")
# From the surest sign that a member of an archive is the graph to the weakest.
_GRAPH_NAMES = [
    r"(^|/)([^/]+)/\2\.mtx$",
    r"(^|/)out\.[^/]*$|(\.(mtx|edges|e|gr|graph|udg|graphml|gml|net|sif|lgl)|_gv\.bin)$",
    r"edge[^/]*$",
]


@dataclass(frozen=True)
class Source:
    """Bytes that can be read from the start any number of times."""

    name: str  # as messages give it
    filename: str  # without folders or a compression suffix
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    beside: Callable[[str], Source | None] = lambda filename: None
    packing: str = "file's"
    path: Path | None = None  # set if the bytes are exactly those of this file

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _explained(self.name, self.packing), self.opener() as stream:
            yield stream

    @cached_property
    def start(self) -> bytes:
        with self.open() as stream:
            return stream.read(512)

    def chunks(self) -> Iterator[bytes]:
        with self.open() as stream:
            size = os.fstat(stream.fileno()).st_size if self.path else 0
            with progress.counting("reading", size or None) as advance:
                while chunk := stream.read(_CHUNK_BYTES):
                    yield chunk
                    advance(len(chunk))

    def read(self) -> bytes:
        held, limit = io.BytesIO(), memory_bytes() // 4
        for chunk in self.chunks():
            held.write(chunk)
            if held.tell() > limit:
                raise InputError(
                    f"{self.name} must be held whole, and exceeds a quarter of the memory"
                )
        return held.getvalue()

    def mapped(self) -> NDArray[np.uint8]:
        """All the bytes. If they are large and not a file's own, they are unpacked onto disk."""
        with self.open() as stream:
            return np.frombuffer(pages.map_file(stream), np.uint8) if self.path else _spool(stream)

    def sibling(self, filename: str) -> Source | None:
        """The file of that name in the same folder or archive, compressed or not."""
        suffixes = ["", *(suffix for _, suffix, _ in _COMPRESSIONS.values())]
        found = (self.beside(filename + suffix) for suffix in suffixes)
        return next((_unpack(source, lambda note: None) for source in found if source), None)


def open_source(path: Path | None, note: Callable[[str], None]) -> Source:
    """The content of a file, or of standard input if the path is None."""
    if path is not None:
        return _unpack(_file(path), note)
    if sys.stdin is None:
        raise InputError("cannot read standard input: it is closed")
    with _explained("standard input", "file's"):
        return _unpack(_held("standard input", sys.stdin.buffer), note)


@contextmanager
def _explained(name: str, packing: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise InputError(f"{name}: the {packing} data ends early; the file is cut short") from None
    except (OSError, ValueError, *_DAMAGE) as problem:
        if isinstance(problem, OSError) and problem.strerror:
            raise InputError(f"cannot read {name}: {problem.strerror}") from None
        cause = printable(str(problem))
        raise InputError(f"{name}: the {packing} data cannot be read ({cause})") from None


def _spool(stream: IO[bytes]) -> NDArray[np.uint8]:
    column = Column(np.uint8)
    while chunk := stream.read(_CHUNK_BYTES):
        column.append(np.frombuffer(chunk, np.uint8))
    return column.array()


def _held(name: str, stream: IO[bytes]) -> Source:
    """Keep what can be read only once."""
    return Source(name, "", partial(open_bytes, _spool(stream)))


def _file(path: Path) -> Source:
    def beside(filename: str) -> Source | None:
        return _file(path.parent / filename) if (path.parent / filename).is_file() else None

    source = Source(printable(str(path)), path.name, lambda: path.open("rb"), beside, path=path)
    with _explained(source.name, source.packing):
        if not path.is_fifo():
            return source
    with source.open() as stream:
        return replace(_held(source.name, stream), filename=path.name, beside=beside)


def _unpack(source: Source, note: Callable[[str], None]) -> Source:
    for _ in range(_MAX_LAYERS):
        inner = _decompressed(source) or _archived(source, note)
        if inner is None:
            return source
        source = inner
    raise InputError(f"{source.name} is packed {_MAX_LAYERS} or more times over; unpack it first")


def _decompressed(source: Source) -> Source | None:
    for packing, (mark, suffix, decompress) in _COMPRESSIONS.items():
        if re.match(mark, source.start):
            filename = re.sub(rf"(?i)\{suffix}$", "", source.filename)
            opener = partial(_open_compressed, source, decompress)
            return Source(source.name, filename, opener, source.beside, packing)
    return None


@contextmanager
def _open_compressed(source: Source, decompress: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with source.opener() as packed, decompress(packed) as stream:
        yield stream


def _archived(source: Source, note: Callable[[str], None]) -> Source | None:
    if source.start.startswith((b"PK\3\4", b"PK\5\6")):
        packing = "zip"
    elif source.start[257:263] in (b"ustar\0", b"ustar "):
        packing = "tar"
    else:
        return None
    members = _members(source, packing)
    if "xl/workbook.xml" in members:
        return None
    if members and all(name.endswith(".npy") for name in members):
        return None
    chosen = _choose_member(source.name, members)
    if len(members) > 1:
        note(f"{source.name}: read {quoted(chosen)}, one of {len(members)} files in the archive")

    def member(filename: str) -> Source | None:
        inside = PurePosixPath(chosen).parent / filename
        found = next((name for name in members if PurePosixPath(name) == inside), None)
        if found is None:
            return None
        opener = partial(_open_member, source, packing, found)
        return Source(f"{source.name} ({printable(found)})", filename, opener, member, packing)

    return member(PurePosixPath(chosen).name)


def zipped_format(source: Source) -> str | None:
    """A zip file that has not been unpacked is one of these."""
    if not source.start.startswith(b"PK\3\4"):
        return None
    return "excel" if "xl/workbook.xml" in _members(source, "zip") else "numpy"


def _members(source: Source, packing: str) -> list[str]:
    with _explained(source.name, packing), source.opener() as stream:
        if packing == "zip":
            with zipfile.ZipFile(stream) as zipped:
                return [name for name in zipped.namelist() if not name.endswith("/")]
        with tarfile.open(fileobj=stream, mode="r:") as archive:
            names = [entry.name for entry in archive if entry.isfile()]
        while stream.read(_CHUNK_BYTES):  # The compressor's checksum comes last.
            pass
        return names


@contextmanager
def _open_member(source: Source, packing: str, name: str) -> Iterator[IO[bytes]]:
    with source.opener() as outer:
        if packing == "zip":
            with zipfile.ZipFile(outer) as zipped, zipped.open(name) as stream:
                yield stream
        else:
            with tarfile.open(fileobj=outer, mode="r:") as archive:
                entry = next(entry for entry in archive if entry.name == name and entry.isfile())
                yield archive.extractfile(entry) or io.BytesIO()


def _choose_member(archive: str, members: list[str]) -> str:
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise InputError(f"{archive} is a spreadsheet or document; save it as CSV or .xlsx")
    files = [name for name in members if not _PAPERWORK.search(name.lower())]
    for pattern in [*_GRAPH_NAMES, ""]:
        matches = [name for name in files if re.search(pattern, name.lower())]
        if len(matches) == 1:
            return matches[0]
        if matches:
            some = ", ".join(map(quoted, matches[:4]))
            raise InputError(
                f"{archive} holds {len(matches)} files that could be the graph ({some});"
                " unpack it and name one"
            )
    raise InputError(f"{archive} holds no graph file")
