"""Checks an assembly with strings and dictionaries: no packed bases, wires or compaction."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from updown.apps.answer import Answer, confirm


def check_assembly(fasta: bytes, k: int, min_count: int, min_length: int, answer: Answer) -> None:
    reads = _parse(fasta)
    stretches = (stretch for read in reads for stretch in re.findall("[ACGT]+", read))
    counts = Counter(text[at : at + k] for text in stretches for at in range(len(text) - k + 1))
    kept = {kmer: count for kmer, count in counts.items() if count >= min_count}
    confirm("the reads", answer.result["reads"], len(reads))
    confirm("the k-mers", answer.result["kmers"], counts.total())
    confirm("the distinct k-mers", answer.result["distinct_kmers"], len(counts))
    confirm("the kept k-mers", answer.result["kept_kmers"], len(kept))

    expected = sorted(
        (path[0] + "".join(kmer[-1] for kmer in path[1:]), _mean(path, kept), circular)
        for path, circular in _unbranched_paths(kept)
        if len(path) + k - 1 >= min_length
    )
    columns = (answer.values[name].tolist() for name in ("sequence", "coverage", "circular"))
    simulated = sorted(
        (_from_least_kmer(sequence, k) if circular else sequence, coverage, circular)
        for sequence, coverage, circular in zip(*columns, strict=True)
    )
    confirm("the number of contigs", len(simulated), len(expected))
    for (sequence, *facts), (right, *right_facts) in zip(simulated, expected, strict=True):
        name = f"the contig {right[:k]}..."
        confirm(f"the length of {name}", len(sequence), len(right))
        for at in range(0, len(right), k):
            confirm(f"the bases from {at} of {name}", sequence[at : at + k], right[at : at + k])
        confirm(f"the coverage and circularity of {name}", facts, right_facts)


def _parse(fasta: bytes) -> list[str]:
    reads: list[list[bytes]] = []
    for line in fasta.upper().splitlines():
        if line.startswith(b">"):
            reads.append([])
        elif reads and not line.startswith(b";"):
            reads[-1] += line.split()
    return [b"".join(lines).decode("latin-1") for lines in reads]


def _mean(path: list[str], counts: dict[str, int]) -> float:
    return sum(counts[kmer] for kmer in path) / len(path)


def _unbranched_paths(kmers: dict[str, int]) -> Iterator[tuple[list[str], bool]]:
    """Each path's k-mers, and whether it is a cycle, which then starts at its least."""
    entering = Counter(kmer[1:] for kmer in kmers)
    leaving = defaultdict(list)
    for kmer in kmers:
        leaving[kmer[:-1]].append(kmer)
    through = {node for node, out in leaving.items() if len(out) == entering[node] == 1}
    unseen = set(kmers)
    for circular, first in sorted((kmer[:-1] in through, kmer) for kmer in kmers):
        path, kmer = [], first
        while kmer in unseen:
            unseen.remove(kmer)
            path.append(kmer)
            if kmer[1:] in through:
                kmer = leaving[kmer[1:]][0]
        if path:
            yield path, circular


def _from_least_kmer(sequence: str, k: int) -> str:
    period = len(sequence) - k + 1
    confirm("the overlap of a cycle's ends", sequence[period:], sequence[: k - 1])
    start = min(range(period), key=lambda at: sequence[at : at + k])
    return sequence[start:] + sequence[k - 1 : k - 1 + start]
