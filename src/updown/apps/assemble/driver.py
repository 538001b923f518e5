"""Lays a FASTA file out for assemble.udw, runs its four phases, and reads the contigs back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from updown.apps import inputs, outputs
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.assemble.check import check_assembly
from updown.apps.assemble.fasta import Reads, load_reads, write_contigs
from updown.apps.options import Says
from updown.apps.placement import store_jobs
from updown.graphs.writing import Note
from updown.lib import frontier, hash_table, kvmsr, tform
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.machine.run import Run

_FASTA_ENDINGS = (".fa", ".fasta", ".fna")
_LEAST_SHARE_BYTES = 64
_CELL_BYTES = 128


@dataclass(frozen=True)
class _Settings:
    k: Annotated[int, Says("The length of the k-mers.", 8, 31)] = 31
    min_count: Annotated[int, Says("Drop k-mers that are seen fewer times.", 1, 2**31)] = 2
    min_length: Annotated[int, Says("Drop contigs of fewer bases.", 0, 2**31)] = 401
    threshold: Annotated[int, Says("Compact until fewer wires are left.", 0, 2**31)] = 16


def _defines(config: MachineConfig) -> dict[str, object]:
    """No job has reduces, so maps and the hash tables' workers share a lane's threads."""
    macros = kvmsr.defines(config, held=3)
    return {**macros, "HT_MAX_ACTIVE": min(8, macros["KV_MAX_REDUCES"]), "DNA": tform.dna_encoder()}


def _check(answer: Answer, reads: Reads, settings: _Settings) -> None:
    check_assembly(reads.text, settings.k, settings.min_count, settings.min_length, answer)


def _write(path: Path, data: object, run: Run, on_note: Note) -> None:
    if path.suffix.lower() in _FASTA_ENDINGS:
        write_contigs(run, path)
    else:
        outputs.write_rows(path, data, run, on_note)


@application(
    source="assemble.udw",
    input=inputs.Kind("DNA reads", ("genome",), "bases"),
    prepare=load_reads,
    defines=_defines,
    check=_check,
    out=outputs.Output(_write, _FASTA_ENDINGS),
)
def assemble(machine: Machine, reads: Reads, settings: _Settings) -> Answer:
    """Assemble the reads of a FASTA file into contigs.

    `values` has the `sequence`, `length`, `coverage` and `circular` of each, longest first.
    """
    return _Assembly(machine, settings).run(reads)


class _Assembly:
    def __init__(self, machine: Machine, settings: _Settings) -> None:
        self._machine, self._settings = machine, settings
        self._high: int = machine.program.constant("HIGH")
        self._phase_cycles: dict[str, int] = {}

    def run(self, reads: Reads) -> Answer:
        k, min_count = self._settings.k, self._settings.min_count
        counts = self._table("Counts", len(reads.text) // 8, most=len(reads.text))
        read_count, kmers = self._count(reads)
        self._end_phase("counting")

        self._table("Nodes", kmers // 8, most=2 * kmers // min_count)
        distinct, kept = divmod(counts.iterate("Extend", k=k, min_count=min_count), self._high)
        wires = self._table("Wires", kept, most=kept)
        counts.iterate("Connect", k=k, min_count=min_count)
        self._end_phase("graph")

        self._table("Pieces", kept, most=kept)
        job = store_jobs(self._machine, wires.job("Compact", round=0))
        rounds, left = self._machine.call(
            "main::compact", stored=job, wires=kept, threshold=self._settings.threshold
        )
        self._end_phase("compaction")

        values = self._construct(wires, kept, left)
        self._end_phase("construction")
        result = {"reads": read_count, "kmers": kmers, "distinct_kmers": distinct}
        result |= {"kept_kmers": kept, "compaction_rounds": rounds, **_summary(values["length"])}
        return Answer(result | self._phase_cycles, values)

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

    def _construct(self, wires: hash_table.Table, kept: int, left: int) -> dict[str, NDArray[Any]]:
        machine, k = self._machine, self._settings.k
        contig = machine.program.struct("Contig")
        contigs = machine.dram_malloc(contig.itemsize * (left + 1))
        letters = machine.dram_malloc(kept + (k + 7) * (left + 1))
        # Pieces are hashed to lanes, so an accelerator of 64 gets little more than its share.
        room = min(kept + 1, 2 * kept * 64 // machine.lanes + 4096, frontier.most_entries(machine))
        handle = frontier.allocate(machine, room)
        machine.call("Output::open", contigs=contigs, letters=letters, bases=k)
        least = self._settings.min_length - k + 1
        found = wires.iterate("Construct", least_kmers=least, frontier=handle)
        spelling = kvmsr.job(machine, 0, thread="Spell", frontier=handle, k=k)
        machine.call("main::spell", stored=store_jobs(machine, spelling))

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


def _summary(lengths: NDArray[np.int64]) -> dict[str, int]:
    """`lengths` fall. N50 is the length by which the contigs have half of all their bases."""
    bases = int(lengths.sum())
    n50 = int(lengths[np.searchsorted(2 * np.cumsum(lengths), bases)]) if bases else 0
    longest = int(lengths.max(initial=0))
    return {"contigs": len(lengths), "bases": bases, "longest": longest, "n50": n50}
