"""`assemble` recovers known genomes, and its check and its reader refuse what is wrong."""

import gzip
import io
import random
import re

import numpy as np
import pytest

import updown
from updown.apps import assemble
from updown.apps.answer import Answer
from updown.apps.assemble import fasta
from updown.apps.assemble.check import check_assembly

SMALL = {"lanes": 64, "threads": 1, "max_cycles": 10**8}
EVERYTHING = {"k": 15, "min_count": 1, "min_length": 0}


def bases(seed, count):
    return "".join(random.Random(seed).choices("ACGT", k=count))


def as_fasta(*reads):
    return "".join(f">read {number}\n{read}\n" for number, read in enumerate(reads)).encode()


def contigs(run):
    return run.values["sequence"].tolist()


@pytest.fixture
def run(tmp_path):
    def run(data, **options):
        (tmp_path / "reads.fa").write_bytes(data)
        return assemble(tmp_path / "reads.fa", **{**SMALL, **EVERYTHING, **options})

    return run


@pytest.mark.parametrize(
    "machine",
    [
        {"lanes": 1},
        {"lanes": 65},
        {"nodes": 1},
        {"nodes": 4},
        {"nodes": 1, "config": updown.MachineConfig(jitter=1)},
        {"nodes": 3, "config": updown.MachineConfig(jitter=2)},
    ],
)
def test_a_random_genome_is_recovered(machine):
    run = assemble("genome:11", threads=1, max_cycles=10**8, **machine)
    assert run.checked and contigs(run) == [fasta.random_genome(11).decode()]
    assert run.result["kept_kmers"] == 2048 - 30 and run.result["n50"] == 2048
    assert sum(v for name, v in run.result.items() if name.endswith("_cycles")) == run.cycles


def test_compaction_recovers_it_too_and_takes_longer():
    jumped, compacted = (
        assemble("genome:11", nodes=2, threads=1, method=method) for method in (None, "compaction")
    )
    assert compacted.checked and contigs(compacted) == contigs(jumped)
    assert jumped.cycles < compacted.cycles / 3


def test_a_repeat_cuts_the_genome_at_its_ends(run):
    a, repeat, b, c = bases(1, 80) + "A", bases(2, 50), "C" + bases(3, 60) + "G", "T" + bases(4, 40)
    result = run(as_fasta(a + repeat + b + repeat + c))
    head, tail = repeat[:14], repeat[-14:]
    assert contigs(result) == [a + head, tail + b + head, tail + c, repeat]
    assert result.values["coverage"].tolist() == [1, 1, 1, 2]
    assert (result.result["bases"], result.result["longest"], result.result["n50"]) == (290, 95, 90)
    assert contigs(run(as_fasta(a + repeat + b + repeat + c), min_length=55)) == contigs(result)[:3]


def test_cycles_are_found_however_far_compaction_goes(run):
    ring, line = bases(5, 120), bases(6, 200)
    data = as_fasta(ring + ring[:14], line, "A" * 40, "CT" * 20)
    runs = [run(data, threshold=threshold) for threshold in (0, 50, 10**6)]
    rounds = [run.result["compaction_rounds"] for run in runs]
    assert rounds[0] > rounds[1] > rounds[2] == 0
    assert contigs(runs[0]) == contigs(runs[1]) == contigs(runs[2])
    jumped = run(data)
    assert contigs(jumped) == contigs(runs[0]) and jumped.result["compaction_rounds"] == 2
    straight, circle, pair, single = contigs(runs[0])
    assert straight == line and len(circle) == 134 and circle in ring * 3
    assert pair in ("CT" * 8, "TC" * 8) and single == "A" * 15
    assert runs[0].values["circular"].tolist() == [False, True, True, True]


@pytest.mark.parametrize("lanes", [1, 3, 200])
def test_jumping_closes_cycles_of_any_length(run, lanes):
    rings = [bases(length, length) for length in (16, 17, 31, 32, 33, 64, 700)]
    data = as_fasta(*(ring + ring[:14] for ring in rings), "G" * 20)
    result = run(data, lanes=lanes, config=updown.MachineConfig(jitter=lanes))
    assert result.checked and result.values["circular"].all()
    assert (result.values["length"] - 14).tolist() == [700, 64, 33, 32, 31, 17, 16, 1]


def test_rare_kmers_are_dropped(run):
    genome = bases(7, 200)
    misread = genome[:100] + genome[100].translate(str.maketrans("ACGT", "CGTA")) + genome[101:]
    data = as_fasta(genome, misread, genome)
    assert len(contigs(run(data))) == 4
    cleaned = run(data, min_count=2)
    assert contigs(cleaned) == [genome]
    assert cleaned.result["distinct_kmers"] - cleaned.result["kept_kmers"] == 15
    assert run(data, min_count=4).result["contigs"] == 0


def test_ambiguous_bases_and_headers_break_kmers(run):
    left, right, other = bases(8, 70), bases(9, 60), bases(10, 50)
    result = run(f">{bases(11, 300)}\n{left}N{right}\n>\n>empty\n>x\n{other}\n>y\nACGT".encode())
    assert contigs(result) == [left, right, other] and result.result["reads"] == 5
    assert contigs(run(b">only a header")) == []


GENOME = bases(12, 700)
WRAPPED = ">a\n" + re.sub("(.{7})", "\\1\n", GENOME)


@pytest.mark.parametrize(
    "data",
    [
        WRAPPED.encode(),
        WRAPPED.replace("\n", "\r\n").encode(),
        WRAPPED.replace("\n", "\r").encode(),
        WRAPPED.lower().rstrip().encode(),
        ("\n; remark\n" + WRAPPED.replace("\n", " \n\n;ACGT\n")).encode(),
        WRAPPED.encode("utf-8-sig"),
        WRAPPED.encode("utf-16"),
        gzip.compress(WRAPPED.encode()),
        as_fasta(GENOME),
    ],
    ids=["wrapped", "crlf", "cr", "lower", "comments", "bom", "utf16", "gzip", "one-line"],
)
def test_spellings_of_fasta(run, data):
    result = run(data, k=31)
    assert contigs(result) == [GENOME] and result.result["kmers"] == 670


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(as_fasta(GENOME))))
    assert contigs(assemble("-", min_count=1, **SMALL)) == [GENOME]


@pytest.mark.parametrize("seed", range(12))
def test_tangled_reads_agree_with_the_host(run, seed):
    rng = random.Random(seed)
    genome = "".join(rng.choices(rng.choice(["AC", "ACGT"]), k=400))
    reads = [genome[at : at + rng.randrange(90)] for at in rng.choices(range(400), k=30)]
    text = as_fasta(*reads).decode()
    text = re.sub(
        "[ACGT]", lambda base: base[0] + rng.choice([""] * 60 + ["\n", "\r\n", "N"]), text
    )
    result = run(
        text.encode(),
        k=rng.choice([8, 9, 16]),
        min_count=rng.choice([1, 2]),
        threshold=rng.choice([0, 100]) if seed % 3 == 0 else 16,  # 16 leaves it to jumping.
        lanes=rng.choice([1, 7, 100]),
        config=updown.MachineConfig(jitter=seed + 1),
    )
    assert result.checked and result.result["reads"] == 30 and result.result["contigs"] > 1


def test_contigs_are_written_as_fasta(run, tmp_path):
    line = bases(13, 100)
    fasta.write_contigs(run(as_fasta(line, "G" * 17)), tmp_path / "out.fa")
    assert (tmp_path / "out.fa").read_text().splitlines() == [
        ">contig_1 length=100 coverage=1.00",
        line[:80],
        line[80:],
        ">contig_2 length=15 coverage=3.00 circular",
        "G" * 15,
    ]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("sequence", GENOME[:-1] + "N", "the bases from 690"),
        ("sequence", GENOME[:-1], "the length of the contig"),
        ("coverage", 2.0, "coverage"),
        ("circular", True, "a cycle's ends"),
    ],
    ids=["base", "length", "coverage", "circular"],
)
def test_the_check_notices_a_wrong_contig(run, column, value, message):
    right = run(as_fasta(GENOME))
    wrong = Answer(right.result, {**right.values, column: np.array([value], object)})
    with pytest.raises(updown.CheckError, match=message):
        check_assembly(as_fasta(GENOME), 15, 1, 0, wrong)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            b">a\r\nACGT\r\n" * 50 + b"AC-GT\r\n" + b"!\n" * 90,
            "line 101: '-' in column 3 is not A,",
        ),
        (">é\nACé\n".encode(), "line 2: 'é' in column 3"),
        (b">a\nAC>b\n", "line 2: '>' in column 3"),
        (b"\n\nACGT\n", "line 3: FASTA starts with a '>' line, not 'ACGT'"),
        (b"@a\nACGT\n+\nIIII\n", "line 1: this looks like FASTQ"),
        (b"", "has no reads"),
        (b"; nothing\n ", "has no reads"),
        (gzip.compress(as_fasta(GENOME))[:-20], "cut short"),
    ],
    ids=range(8),
)
def test_bad_input_names_its_place(run, data, message):
    with pytest.raises(updown.InputError, match=f"reads.fa.*{message}"):
        run(data)


def test_a_file_past_the_limit_is_refused(run, monkeypatch):
    monkeypatch.setattr(fasta, "MAX_BYTES", 1 << 20)
    with pytest.raises(updown.InputError, match="larger than the limit of 1 MiB"):
        run(gzip.compress(b">a\n" + b"A" * 2**21))


@pytest.mark.parametrize(
    ("reads", "options", "message"),
    [
        ("genome:1000", {}, "reads of 2\\^N bases, with N from 7 to 23"),
        ("genome:8", {"k": 32}, "k must be a whole number from 8 to 31"),
        ("genome:8", {"min_count": 0}, "min_count must be"),
        ("genome:8", {"method": "jumping", "threshold": 5}, "needs the method compaction"),
        ("absent.fa", {}, "cannot read absent.fa"),
        (["ACGT"], {}, "the reads are a path"),
    ],
)
def test_bad_arguments(reads, options, message):
    with pytest.raises(updown.InputError, match=message):
        assemble(reads, **options)
