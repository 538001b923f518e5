"""Whatever the bytes, reading gives a sound Graph or an InputError."""

import gzip
import io
import random
import zipfile
from pathlib import Path

import pytest

from updown.errors import InputError
from updown.graphs.reading import FORMATS

ORDINARY = Path(__file__).parent / "data" / "ordinary"


def zipped(data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo("g.txt"), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


SAMPLES = {
    **{
        path.name: path.read_bytes()
        for path in sorted(ORDINARY.iterdir())
        if path.suffix != ".json"
    },
    **{
        path.name: path.read_bytes()
        for path in sorted(ORDINARY.with_name("reported").iterdir())
        if path.suffix != ".toml" and path.name != "expected.json"
    },
    "g.gr": b"c x\np sp 4 3\na 1 2 5\na 2 3 5\na 4 1 5\n",
    "out.g": b"% bip dynamic\n% 3 3 4\n1 2 +1 5\n2 3 +1 6\n1 2 -1 7\n",
    "ligra": b"AdjacencyGraph\n3\n3\n0\n2\n3\n1\n2\n0\n",
    "lists": b"1 2 3\n2 1\n3 1 4 5\n4\n",
    "quoted.csv": b'Title\n\n"from";"to";w\n"a;b";c;1,5\nc;"d\ne";2\n',
    "wide.csv": "from,to\na,é\né,c\n".encode("utf-16"),
    "g.gz": gzip.compress(b"1 2\n2 3\n", mtime=0),
    "g.zip": zipped(b"1 2\n2 3\n"),
}
PIECES = [*(bytes([byte]) for byte in b'\n\r\t ,;"#%-.019e\0\xff\x1c'), b"9" * 25, b"\xc2\xa0", b""]


def mutate(chance, data):
    for _ in range(chance.randint(1, 3)):
        at = chance.randint(0, len(data))
        data = data[:at] + chance.choice(PIECES) + data[at + chance.choice([0, 1, 1, 5, 999]) :]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files(read, name):
    chance = random.Random(name)
    for _ in range(60):
        data = mutate(chance, SAMPLES[name])
        options = chance.choice(
            [{}] * 6 + [{"format": chance.choice(FORMATS)}, {"header": True}, {"columns": "2,1"}]
        )
        try:
            graph = read(data, name, **options)
        except InputError as problem:
            assert name in str(problem) and str(problem).isprintable(), data
            continue
        matrix, labels = graph.to_scipy(), graph.labels.tolist()
        matrix.check_format()
        assert (matrix != matrix.T).nnz == 0 and not matrix.diagonal().any(), data
        assert labels == sorted(set(labels)), data


def test_a_plain_edge_list_is_never_silently_taken_for_something_else(read):
    chance = random.Random(1)
    for _ in range(600):
        size = chance.randint(2, 6)
        pairs = [chance.choices(range(size + 1), k=2) for _ in range(chance.randint(1, 6))]
        weight = chance.choice(["", "", " 1", " 3"])
        try:
            edges = read.edges("".join(f"{a} {b}{weight}\n" for a, b in pairs), directed=True)
        except InputError as problem:
            assert "--no-header" in str(problem) or "--columns" in str(problem), pairs
            continue
        expected = sorted({(a, b) for a, b in pairs if a != b})
        assert edges == expected or read.noted("guessed"), pairs
