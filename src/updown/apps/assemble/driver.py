"""Declares `assemble`: its input, its two programs, its check and its output."""

from pathlib import Path

from updown.apps import inputs, outputs
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.assemble.check import check_assembly
from updown.apps.assemble.fasta import Reads, load_reads, write_contigs
from updown.apps.assemble.phases import Compaction, Jumping, Settings
from updown.graphs.writing import Note
from updown.lib import kvmsr, tform
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.machine.run import Run

_FASTA_ENDINGS = (".fa", ".fasta", ".fna")


def _defines(config: MachineConfig, settings: Settings) -> dict[str, object]:
    """No job has reduces, so maps and the hash tables' workers share a lane's threads."""
    macros = kvmsr.defines(config, held=3)
    workers = min(8, macros["KV_MAX_REDUCES"])
    if settings.method == "jumping":
        # Most tasks wait for another node, so a lane needs many to stay busy.
        macros["KV_MAX_MAPS"] += macros["KV_MAX_REDUCES"] - workers
    return {**macros, "HT_MAX_ACTIVE": workers, "DNA": tform.dna_encoder()}


def _check(answer: Answer, reads: Reads, settings: Settings) -> None:
    check_assembly(reads.text, settings.k, settings.min_count, settings.min_length, answer)


def _write(path: Path, data: object, run: Run, on_note: Note) -> None:
    if path.suffix.lower() in _FASTA_ENDINGS:
        write_contigs(run, path)
    else:
        outputs.write_rows(path, data, run, on_note)


@application(
    source=lambda settings: "jumping.udw" if settings.method == "jumping" else "assemble.udw",
    input=inputs.Kind("DNA reads", ("genome",), "bases"),
    prepare=load_reads,
    defines=_defines,
    check=_check,
    former_method="compaction",
    out=outputs.Output(_write, _FASTA_ENDINGS),
)
def assemble(machine: Machine, reads: Reads, settings: Settings) -> Answer:
    """Assemble the reads of a FASTA file into contigs.

    `values` has the `sequence`, `length`, `coverage` and `circular` of each, longest first.
    """
    assembly = Jumping if settings.method == "jumping" else Compaction
    return assembly(machine, settings).run(reads)
