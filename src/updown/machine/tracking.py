"""An engine that keeps a digest of all that the host has asked of it.

Two engines with one digest hold the same machine. That is how ranks know that they run the same
program on the same data, and a checkpoint that it belongs to this run.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown import _core
from updown.isa.program import Program
from updown.machine.contents import Contents, Mapped
from updown.machine.engine import Bytes, Engine, Take


def digest_program(program: Program) -> str:
    """Of the code alone, which is the same wherever its source files lie."""
    digest = hashlib.sha256(repr([event.entry for event in program.events]).encode())
    for section in program.sections():
        words = [(each.opcode.name, *each.operands) for each in section.instructions]
        digest.update(repr((section.address, words)).encode())
    return digest.hexdigest()


class TrackedEngine(Engine):
    def __init__(self, config: _core.Config, identity: dict[str, Any]) -> None:
        """`identity` is what decides a machine's behaviour, besides the host's calls."""
        super().__init__(config)
        self._digest = hashlib.sha256()

    @property
    def digest(self) -> str:
        return self._digest.hexdigest()[:32]

    def note(self, call: str, *numbers: int | None) -> None:
        self._digest.update(repr((call, *numbers)).encode())

    def note_send(self, event_word: int, continuation: int, operands: list[int]) -> None:
        self.note("send", event_word, continuation, *operands)

    def note_transfer(
        self, call: str, lane: int | None, place: int, data: NDArray[np.uint8], write: bool
    ) -> None:
        self.note(f"{'write' if write else 'read'} {call}", lane, place, len(data))
        if write:
            self._digest.update(data.data)

    def add_private_segment(self, base: int, size: int, /) -> None:
        self.note("private", base, size)
        super().add_private_segment(base, size)

    def add_global_segment(
        self, base: int, physical: int, size: int, block_bits: int, node_bits: int, /
    ) -> None:
        self.note("global", base, physical, size, block_bits, node_bits)
        super().add_global_segment(base, physical, size, block_bits, node_bits)

    def remove_segment(self, base: int, private: bool, /) -> None:
        self.note("free", base)
        super().remove_segment(base, private)

    def protect_segment(self, base: int, /) -> None:
        self.note("protect", base)
        super().protect_segment(base)

    def transfer_dram(
        self, address: int, data: NDArray[np.uint8], write: bool, lane: int | None, /
    ) -> bool:
        self.note_transfer("DRAM", lane, address, data, write)
        return super().transfer_dram(address, data, write, lane)

    def store(self, address: int, contents: Contents) -> None:
        self.note("write DRAM", None, address, contents.nbytes)
        if isinstance(contents, Mapped):
            self.note_mapped(contents)
            self.show(address, contents)
        else:
            self.write_pieces(address, self.noting(contents))

    def note_mapped(self, mapped: Mapped) -> None:
        for _ in self.noting(mapped):
            pass

    def noting(self, contents: Contents) -> Iterator[Bytes]:
        for piece in contents.pieces():
            self._digest.update(piece.data)
            yield piece

    def fetch(self, address: int, size: int, step: int, take: Take) -> None:
        self.note_fetch(address, size)
        super().fetch(address, size, step, take)

    def note_fetch(self, address: int, size: int) -> None:
        self.note("read DRAM", None, address, size)

    def transfer_scratchpad(
        self, lane: int, offset: int, data: NDArray[np.uint8], write: bool, /
    ) -> bool:
        self.note_transfer("scratchpad", lane, offset, data, write)
        return super().transfer_scratchpad(lane, offset, data, write)

    def send(self, event_word: int, continuation: int, operands: list[int], /) -> None:
        self.note_send(event_word, continuation, operands)
        super().send(event_word, continuation, operands)

    def skip_to(self, window: int, /) -> None:
        self.note("skip", window)
        super().skip_to(window)
