"""One rank's part of a machine. The engine does the sharing; this checks that the ranks agree."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown import _core, ranks
from updown.bulk import pages
from updown.machine.contents import Mapped
from updown.machine.journal import Journaling
from updown.machine.tracking import TrackedEngine
from updown.ranks.link import OutOfStep


class DistributedEngine(TrackedEngine):
    def __init__(self, config: _core.Config, identity: dict[str, Any]) -> None:
        super().__init__(config, identity)
        assert ranks.job
        self._link = link = ranks.job.link
        self._holds_share = True
        self.connect(link.exchange)
        for name in identity:
            self._require_same(name, identity[name])

    def run(
        self, end_window: int, flag: _core.Flag | None, seconds: float, one_epoch: bool
    ) -> None:
        self._require_same("data or calls", [self.digest, end_window])
        try:
            super().run(end_window, flag, seconds, one_epoch)
        except (_core.OutOfMemory, MemoryError):
            self._link.broken = True  # The others are still in the epoch.
            raise

    def note_transfer(
        self, call: str, lane: int | None, place: int, data: NDArray[np.uint8], write: bool
    ) -> None:
        super().note_transfer(call, lane, place, data, write)
        if not write:
            self._require_same("data or calls", self.digest)

    def note_fetch(self, address: int, size: int) -> None:
        super().note_fetch(address, size)
        self._require_same("data or calls", self.digest)

    def note_mapped(self, mapped: Mapped) -> None:
        """By a file's checksums, so that no rank reads the shares of the others."""
        self.note(pages.fingerprint(mapped.values), mapped.widened, mapped.scale, mapped.base)

    def show(self, address: int, mapped: Mapped) -> None:
        super().show(address, mapped)
        self._holds_share = False

    def let_go_of_files(self) -> None:
        super().let_go_of_files()
        self._holds_share = False

    def prepare_files(self) -> None:
        """A rank holds what lies on its own nodes, and no more."""
        if self._holds_share:
            return
        for address, mapped in self.shown:
            size = mapped.dtype.itemsize
            runs = self.own_runs(address, size * len(mapped.values))
            elements = (range(low // size, -(-high // size)) for low, high in runs)
            pages.hold_only(mapped.values, elements)
        self._holds_share = True

    def _require_same(self, what: str, value: Any) -> None:
        first, *others = self._link.gather(what, value)
        for rank, other in enumerate(others, 1):
            if other != first:
                raise OutOfStep(f"ranks 0 and {rank} differ in their {what}")


class DistributedJournaledEngine(Journaling, DistributedEngine):
    # By its contents, as on one process, so that any number of ranks can resume a checkpoint.
    note_mapped = TrackedEngine.note_mapped
