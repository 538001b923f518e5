"""Encodings, line ends, compression and archives."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import zipfile

import pytest

from updown.errors import InputError
from updown.graphs import read_graph

EDGES = [(1, 2), (1, 3), (2, 3)]
SAMPLES = {
    "csv": "source,target,note\n1,2,café\n1,3,b\n2,3,c\n",
    "edgelist": "# café\n1 2\n1 3\n2 3\n",
    "mtx": "%%MatrixMarket matrix coordinate pattern general\n% café\n3 3 3\n1 2\n1 3\n2 3\n",
}
PLAIN = SAMPLES["edgelist"].encode()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def tarred(files):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:bz2") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return stream.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"g.edges": data, "readme.html": "", "__MACOSX/._g.edges": ""}),
    "tar": lambda data: tarred({"g/out.g": data, "g/README.g": b"", "g/ent.g.name": b"x"}),
    "twice": lambda data: gzip.compress(gzip.compress(data)),
}


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(read, sample, encoding):
    for end in ("\n", "\r\n", "\r", "\r\r\n"):
        text = SAMPLES[sample].replace("\n", end)
        assert read.edges(text.encode(encoding)) == EDGES
        assert read.edges(text.rstrip().encode(encoding)) == EDGES


def test_a_line_end_split_between_chunks_is_one(read):
    comment = "%" * ((1 << 18) - len("2 1\r\n") - 1)
    assert read.edges(f"2 1\r\n{comment}\r\n2\r\n1\r\n", format="metis") == [(1, 2)]


def test_a_code_page_is_guessed_aloud_or_named(read):
    assert read.edges("Zoë Åsa\n".encode("cp1252")) == [("Zoë", "Åsa")]
    assert read.noted("line 1: guessed the encoding cp1252")
    assert read.edges("дуб ель\n".encode("cp1251"), encoding="cp1251") == [("дуб", "ель")]
    with pytest.raises(InputError, match="line 2: this is not utf-8 text"):
        read(b"a b\nb \xff\n", encoding="utf-8")
    for name in ("klingon", "zlib"):
        with pytest.raises(InputError, match="not a known encoding"):
            read(PLAIN, encoding=name)


@pytest.mark.parametrize("packer", PACKERS)
def test_packing_is_recognised_by_content(read, monkeypatch, packer):
    packed = PACKERS[packer](PLAIN)
    assert read.edges(packed) == EDGES
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert read_graph("-").edges == 3
    with pytest.raises(InputError, match=r"graph.txt: the \w+ data (ends early|cannot be read)"):
        read(packed[:-6])


def test_members_of_an_archive(read):
    assert read(zipped({"d/g.v": "1\n2\n3\n", "d/g.e": "1 2\n"})).vertices == 3
    matrix = SAMPLES["mtx"].encode()
    assert read.edges(tarred({"m/m_coord.mtx": b"", "m/m.mtx": matrix})) == EDGES
    assert read.noted("read 'm/m.mtx', one of 2 files")
    for files, message in [
        ({"a.txt": PLAIN, "b.txt": PLAIN}, "2 files that could be the graph"),
        ({"README": ""}, "no graph file"),
        ({"[Content_Types].xml": "", "word/document.xml": ""}, "save it as CSV"),
    ]:
        with pytest.raises(InputError, match=message):
            read(zipped(files))


def test_a_named_pipe_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[PLAIN], daemon=True).start()
    assert read_graph(pipe).edges == 3


def test_unreadable_paths(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent: No such file"):
        read_graph(tmp_path / "absent")
    with pytest.raises(InputError, match="Is a directory"):
        read_graph(tmp_path)


def test_an_endless_line_is_refused(read):
    with pytest.raises(InputError, match="exceeds the limit of 64 MiB"):
        read(gzip.compress(b"1" * (1 << 20)) * 65)
