"""The four phases of an assembly, by either method: their memory, their jobs and their results."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer
from updown.apps.assemble.fasta import Reads
from updown.apps.options import Says
from updown.apps.placement import store_jobs
from updown.errors import InputError
from updown.lib import frontier, hash_table, kvmsr
from updown.lib.placement import allocate_beside
from updown.machine.machine import Machine
from updown.machine.memory import DramArray

_LEAST_SHARE_BYTES = 64
_CELL_BYTES = 128
_THRESHOLD = 16
_SPARE_WIRES = 4096
_CHANNEL_SKIP_BYTES = 7 * 4096


@dataclass(frozen=True)
class Settings:
    k: Annotated[int, Says("The length of the k-mers.", 8, 31)] = 31
    min_count: Annotated[int, Says("Drop k-mers that are seen fewer times.", 1, 2**31)] = 2
    min_length: Annotated[int, Says("Drop contigs of fewer bases.", 0, 2**31)] = 401
    threshold: Annotated[int, Says("Compact until fewer wires are left.", 0, 2**31)] = _THRESHOLD
    method: Annotated[
        Literal["jumping", "compaction"] | None,
        "By default jumping, or compaction with another --threshold.",
    ] = None

    def __post_init__(self) -> None:
        has_threshold = self.threshold != _THRESHOLD
        if self.method is None:
            object.__setattr__(self, "method", "compaction" if has_threshold else "jumping")
        if self.method == "jumping" and has_threshold:
            raise InputError(
                "a threshold needs the method compaction; jumping has no rounds to stop"
            )


class _Assembly(ABC):
    def __init__(self, machine: Machine, settings: Settings) -> None:
        self._machine, self._settings = machine, settings
        self._high: int = machine.program.constant("HIGH")
        self._phase_cycles: dict[str, int] = {}

    def run(self, reads: Reads) -> Answer:
        counts = self._table("Counts", len(reads.text) // 8, most=len(reads.text))
        read_count, kmers = self._count(reads)
        self._end_phase("counting")

        most_nodes = 2 * kmers // self._settings.min_count
        nodes = self._table("Nodes", kmers // 8, most=most_nodes)
        distinct, kept = self._build_graph(counts, nodes, kmers)
        self._end_phase("graph")

        rounds, most_contigs = self._compact(kept)
        self._end_phase("compaction")

        values = self._construct(kept, most_contigs)
        self._end_phase("construction")
        result = {"reads": read_count, "kmers": kmers, "distinct_kmers": distinct}
        result |= {"kept_kmers": kept, "compaction_rounds": rounds, **_summary(values["length"])}
        return Answer(result | self._phase_cycles, values)

    @abstractmethod
    def _build_graph(
        self, counts: hash_table.Table, nodes: hash_table.Table, kmers: int
    ) -> tuple[int, int]:
        """The numbers of distinct k-mers and of kept ones."""

    @abstractmethod
    def _compact(self, kept: int) -> tuple[int, int]:
        """The rounds, and a bound on the number of contigs."""

    @abstractmethod
    def _spell(self, kept: int, contigs: DramArray, letters: DramArray) -> int:
        """The number of contigs."""

    @property
    def _least_kmers(self) -> int:
        return self._settings.min_length - self._settings.k + 1

    def _open_output(self, contigs: DramArray, letters: DramArray) -> None:
        self._machine.call("Output::open", contigs=contigs, letters=letters, bases=self._settings.k)

    def _end_phase(self, name: str) -> None:
        before = sum(self._phase_cycles.values())
        self._phase_cycles[f"{name}_cycles"] = self._machine.stats.cycles - before

    def _table(self, thread: str, capacity: int, most: int) -> hash_table.Table:
        # Up to half of the heap is tied to lanes, whichever of them need it.
        heap_bytes = 2 * _CELL_BYTES * most + 4096 * self._machine.lanes
        return hash_table.create(self._machine, thread, capacity=capacity, heap_bytes=heap_bytes)

    def _count(self, reads: Reads) -> tuple[int, int]:
        machine, size = self._machine, len(reads.text)
        file = machine.dram_malloc(np.frombuffer(reads.text + bytes(-size % 8), np.uint64))
        shares = min(machine.lanes, -(-size // _LEAST_SHARE_BYTES))
        total = kvmsr.run(machine, "Count", shares, file=file, size=size, k=self._settings.k)
        if mistake := machine.call("Mistake::report")[0]:
            raise reads.bad_base(mistake - file.address)
        return divmod(int(total), self._high)

    def _construct(self, kept: int, most_contigs: int) -> dict[str, NDArray[Any]]:
        machine, k = self._machine, self._settings.k
        contig = machine.program.struct("Contig")
        contigs = machine.dram_malloc(contig.itemsize * (most_contigs + 1))
        letters = machine.dram_malloc(kept + (k + 7) * (most_contigs + 1))
        found = self._spell(kept, contigs, letters)

        rows = machine.read_dram(contigs.address, found, contig)
        lengths = rows["length"]
        sequences = [
            machine.read_dram(start, length, np.uint8).tobytes().decode("latin-1")
            for start, length in zip(rows["start"], lengths, strict=True)
        ]
        order = sorted(range(found), key=lambda row: (-lengths[row], sequences[row]))
        columns = {
            "sequence": np.array(sequences, object),
            "length": lengths,
            "coverage": rows["weight"] / (lengths - k + 1),
            "circular": rows["circular"] != 0,
        }
        return {name: column[order] for name, column in columns.items()}


class Jumping(_Assembly):
    """Drives jumping.udw."""

    def _build_graph(
        self, counts: hash_table.Table, nodes: hash_table.Table, kmers: int
    ) -> tuple[int, int]:
        machine, k, min_count = self._machine, self._settings.k, self._settings.min_count
        # K-mers are hashed to lanes, so a lane gets little more than its share.
        room = 2 * kmers // min_count // machine.lanes + _SPARE_WIRES
        wire_bytes = machine.program.struct("Wire").itemsize
        bits = (_CHANNEL_SKIP_BYTES + room * wire_bytes - 1).bit_length()
        area = allocate_beside(machine, range(machine.lanes), 1 << bits).address | bits
        total = counts.iterate("Extend", k_and_min_count=k * self._high + min_count, area=area)
        self._links = int(nodes.iterate("Link"))
        return divmod(int(total), self._high)

    def _compact(self, kept: int) -> tuple[int, int]:
        if self._links == 0:
            return 0, kept
        on_cycles = self._jump()
        if on_cycles:
            self._over_wires("Cut")
            self._jump()
        return 1 + bool(on_cycles), kept - self._links + on_cycles

    def _spell(self, kept: int, contigs: DramArray, letters: DramArray) -> int:
        self._open_output(contigs, letters)
        found = self._over_wires("Reserve", least_kmers=self._least_kmers)
        self._over_wires("Spell", k=self._settings.k)
        return found

    def _jump(self) -> int:
        """The number of wires that lie on cycles, and so found no start."""
        constant = self._machine.program.constant
        self._over_wires("Jump", stage=constant("TO_STATIONS"))
        self._over_wires("Jump", stage=constant("BETWEEN_STATIONS"))
        return self._over_wires("Jump", stage=constant("TO_STARTS"))

    def _over_wires(self, thread: str, **arguments: int) -> int:
        return int(kvmsr.run(self._machine, thread, 0, map_binding="user", **arguments))


class Compaction(_Assembly):
    """Drives assemble.udw."""

    def _build_graph(
        self, counts: hash_table.Table, nodes: hash_table.Table, kmers: int
    ) -> tuple[int, int]:
        k, min_count = self._settings.k, self._settings.min_count
        distinct, kept = divmod(counts.iterate("Extend", k=k, min_count=min_count), self._high)
        self._wires = self._table("Wires", kept, most=kept)
        counts.iterate("Connect", k=k, min_count=min_count)
        return distinct, kept

    def _compact(self, kept: int) -> tuple[int, int]:
        self._table("Pieces", kept, most=kept)
        job = store_jobs(self._machine, self._wires.job("Compact", round=0))
        rounds, left = self._machine.call(
            "main::compact", stored=job, wires=kept, threshold=self._settings.threshold
        )
        return rounds, left

    def _spell(self, kept: int, contigs: DramArray, letters: DramArray) -> int:
        machine = self._machine
        # Pieces are hashed to lanes, so an accelerator of 64 gets little more than its share.
        room = min(kept + 1, 2 * kept * 64 // machine.lanes + 4096, frontier.most_entries(machine))
        handle = frontier.allocate(machine, room)
        self._open_output(contigs, letters)
        found = self._wires.iterate("Construct", least_kmers=self._least_kmers, frontier=handle)
        spelling = kvmsr.job(machine, 0, thread="Spell", frontier=handle, k=self._settings.k)
        machine.call("main::spell", stored=store_jobs(machine, spelling))
        return int(found)


def _summary(lengths: NDArray[np.int64]) -> dict[str, int]:
    """`lengths` fall. N50 is the length by which the contigs have half of all their bases."""
    bases = int(lengths.sum())
    n50 = int(lengths[np.searchsorted(2 * np.cumsum(lengths), bases)]) if bases else 0
    longest = int(lengths.max(initial=0))
    return {"contigs": len(lengths), "bases": bases, "longest": longest, "n50": n50}
