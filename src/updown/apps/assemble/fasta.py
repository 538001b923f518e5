"""FASTA in and out. The host only unpacks the reads and looks at their start; lanes parse them."""

import codecs
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from updown.errors import InputError
from updown.files import encoding_of, open_atomically
from updown.graphs import seeded
from updown.graphs.sources import open_source
from updown.graphs.wording import quoted
from updown.machine.run import Run

MAX_BYTES = 256 << 20

_READ_BASES, _READ_STRIDE = 100, 10
_LINE_BASES = 80
_PREAMBLE = re.compile(rb"(?:[ \t]*+[\r\n]|;[^\r\n]*+)*+")
_LINE = re.compile(rb"[^\r\n]{0,200}")


@dataclass(frozen=True)
class Reads:
    name: str = field(compare=False)
    text: bytes

    def error_at(self, offset: int, cause: str) -> InputError:
        text = self.text
        ends = text.count(b"\n", 0, offset) + text.count(b"\r", 0, offset)
        line = 1 + ends - text.count(b"\r\n", 0, offset)
        return InputError(f"{self.name}, line {line}: {cause}")

    def bad_base(self, offset: int) -> InputError:
        column = offset - max(self.text.rfind(end, 0, offset) for end in (b"\n", b"\r"))
        character = self.text[offset : offset + 4].decode(errors="replace")[0]
        return self.error_at(
            offset,
            f"{quoted(character)} in column {column} is not A, C, G, T or an ambiguous base"
            " such as N",
        )


def load_reads(reads: str | os.PathLike[str]) -> Reads:
    if not isinstance(reads, str | os.PathLike):
        raise InputError(f"the reads are a path, '-' or genome:N, not {type(reads).__name__}")
    if scale := seeded.scale_of(reads, "genome", "the reads of 2^N bases", range(7, 24)):
        return Reads(str(reads), _generate(random_genome(scale)))
    opened = open_source(None if reads == "-" else Path(reads), lambda remark: None)
    held = bytearray()
    for chunk in opened.chunks():
        held += chunk
        if len(held) > MAX_BYTES:
            raise InputError(f"{opened.name} is larger than the limit of {MAX_BYTES >> 20} MiB")
    loaded = Reads(opened.name, _without_mark(bytes(held)))
    _check_start(loaded)
    return loaded


def _without_mark(data: bytes) -> bytes:
    if (encoding := encoding_of(data)) == "utf-8-sig":
        return data.removeprefix(codecs.BOM_UTF8)
    return data.decode(encoding, errors="replace").encode()


def _check_start(reads: Reads) -> None:
    start = len(_PREAMBLE.findall(reads.text[: 1 << 20])[0])
    if not reads.text[start:].strip():
        raise InputError(f"{reads.name} has no reads")
    line = _LINE.findall(reads.text[start : start + 200])[0].decode(errors="replace")
    if line.startswith("@"):
        raise reads.error_at(start, "this looks like FASTQ; convert it to FASTA")
    if not line.startswith(">"):
        raise reads.error_at(start, f"FASTA starts with a '>' line, not {quoted(line)}")


def random_genome(scale: int) -> bytes:
    """The 2^scale bases that `genome:scale` is read from."""
    # Unlike a Generator's methods, the raw stream is the same in every version of NumPy.
    codes = np.random.PCG64(1).random_raw(1 << scale) >> np.uint64(62)
    return bytes(np.frombuffer(b"ACGT", np.uint8)[codes])


def _generate(genome: bytes) -> bytes:
    last = len(genome) - _READ_BASES
    grid = np.arange(-2 * _READ_STRIDE, last + 2 * _READ_STRIDE, _READ_STRIDE)
    noise = np.random.PCG64(2).random_raw(len(grid))
    # Clipping puts two reads or more at each end.
    starts = np.clip(grid + (noise % np.uint64(_READ_STRIDE)).astype(np.int64), 0, last)
    return b"".join(
        b">read_%d\n%s\n" % (number, genome[start : start + _READ_BASES])
        for number, start in enumerate(starts[np.argsort(noise)].tolist(), 1)
    )


def write_contigs(run: Run, path: str | os.PathLike[str]) -> None:
    """Write the contigs of a run of `assemble` as FASTA. A failure leaves the old file."""
    columns = (run.values[name] for name in ("sequence", "coverage", "circular"))
    with open_atomically(Path(path)) as stream:
        for number, (sequence, coverage, circular) in enumerate(zip(*columns, strict=True), 1):
            header = f">contig_{number} length={len(sequence)} coverage={coverage:.2f}"
            lines = [sequence[at : at + _LINE_BASES] for at in range(0, len(sequence), _LINE_BASES)]
            stream.write("\n".join([header + " circular" * bool(circular), *lines, ""]).encode())
