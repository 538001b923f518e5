"""The C++ engine, with transfers that are too large to make in one piece.

Each counts as one call of the host, exactly as if the whole array had been moved at once. So a
checkpoint does not depend on how a driver stores its data.
"""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from updown import _core
from updown.bulk import folders, pages
from updown.bulk.resources import memory_bytes
from updown.bulk.team import slices
from updown.errors import InputError
from updown.machine.contents import PIECE_BYTES, Contents, Mapped

Bytes = NDArray[np.uint8]
Take = Callable[[slice, Bytes], None]  # It is given each piece's place and bytes.

_RENEWALS = 16  # While lanes write as many bytes as are shown.
_CACHED_SHARE = 0.6
_QUEUE_BYTES_IN_MEMORY = 64 << 20


class Engine(_core.Engine):
    def __init__(self, config: _core.Config) -> None:
        super().__init__(config)
        self.shown: list[tuple[int, Mapped]] = []  # The engine points into these.
        self._taken_before = 0
        self._queue_file_owner: int | None = None  # A process.

    def store(self, address: int, contents: Contents) -> None:
        """The bytes must lie in one of the host's allocations."""
        if isinstance(contents, Mapped):
            self.show(address, contents)
        else:
            self.write_pieces(address, contents.pieces())

    def show(self, address: int, mapped: Mapped) -> None:
        values = mapped.values
        self.shown.append((address, mapped))
        scale, base = mapped.scale % 2**64, mapped.base % 2**64
        self.map_dram(address, values.view(np.uint8), mapped.element, scale, base)
        self.write_pieces(address + len(values) * mapped.dtype.itemsize, mapped.zeros().pieces())

    def forget_shown(self) -> None:
        """Those whose allocation has been freed, and its pages discarded."""
        self.shown = [each for each in self.shown if self.holds_dram(each[0], 1)]

    def let_go_of_files(self) -> None:
        for _, mapped in self.shown:
            pages.let_go(mapped.values)
            pages.read_ahead(mapped.values, True)

    def prepare_files(self) -> None:
        """Before each slice of a run."""
        self._make_room_for_writes()
        self._place_queues()
        for _, mapped in self.shown:
            # Lanes read in so many places that what is read ahead would be gone before its use.
            if mapped.values.nbytes > memory_bytes() * _CACHED_SHARE:
                pages.read_ahead(mapped.values, False)

    def _place_queues(self) -> None:
        """Long ones go to a nameless file, which may take half of the free disk."""
        if self._queue_file_owner not in (None, os.getpid()):
            self.keep_queues_in(-1, 0)  # After a fork, the file is still the parent's.
            self._queue_file_owner = None
        if self._queue_file_owner is None and self.waiting_queue_bytes() > _QUEUE_BYTES_IN_MEMORY:
            self._queue_file_owner = os.getpid()
            with suppress(OSError, InputError):  # Without a disk they stay in memory.
                folder = folders.for_arrays()
                file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
                weakref.finalize(self, file.close)
                self.keep_queues_in(file.fileno(), shutil.disk_usage(folder).free // 2)

    def _make_room_for_writes(self) -> None:
        """Lanes that write much are mostly replacing what they were shown, so that may go.

        What they still read comes back, which happens too seldom to cost much.
        """
        written = self.dram_bytes_taken() - self._taken_before
        shown = sum(mapped.values.nbytes for _, mapped in self.shown)
        if written > max(PIECE_BYTES, shown // _RENEWALS):
            self._taken_before += written
            self.let_go_of_files()

    def write_pieces(self, address: int, pieces: Iterable[Bytes]) -> None:
        for piece in pieces:
            _core.Engine.transfer_dram(self, address, piece, True, None)
            address += len(piece)

    def fetch(self, address: int, size: int, step: int, take: Take) -> None:
        """Read `step` bytes at a time."""
        for part in slices(size, step):
            piece = np.empty(part.stop - part.start, np.uint8)
            _core.Engine.transfer_dram(self, address + part.start, piece, False, None)
            take(part, piece)
