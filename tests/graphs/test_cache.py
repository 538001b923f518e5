"""The cache of large graphs: reuse, its limit, and what damage, kills and full disks leave."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from updown import InputError
from updown.bulk import folders, shelf
from updown.graphs import generate, sorting, transforms, write_graph


def kept():
    return [entry.what for entry in shelf.entries()]


def test_a_graph_and_its_layouts_are_built_once(small_pieces, monkeypatch):
    first = transforms.orient_by_degree(generate("graph500:8"))
    assert kept() == ["graph500:8", "the oriented graph of 256 vertices"]
    monkeypatch.setattr(sorting, "sort_into_rows", None)
    assert transforms.orient_by_degree(generate("graph500:8"))[1].tolist() == first[1].tolist()


def test_other_choices_are_other_entries(small_pieces):
    choices = [{}, {"seed": 2}, {"edge_factor": 8}, {"directed": True}]
    graphs = [generate("graph500:8", **each) for each in choices]
    graphs += [graphs[0].shuffled(1), graphs[0].shuffled(2), graphs[1].shuffled(1)]
    assert len({graph.neighbors.tobytes() for graph in graphs}) == len(kept()) == 7


def test_the_entry_used_longest_ago_makes_way(small_pieces, monkeypatch):
    monkeypatch.setenv("UPDOWN_CACHE_GIB", str(80_000 / 2**30))
    for age, name in enumerate(["er:8", "rmat:8", "er:8", "graph500:8"]):
        for entry in shelf.entries():
            os.utime(entry.folder, (0, entry.used_at - 10 * age))
        generate(name)
    assert kept() == ["er:8", "graph500:8"]
    assert generate("er:10").edges > 16_000  # It is used, but too large to keep.
    assert kept() == ["er:8", "graph500:8"]


@pytest.mark.parametrize("setting", ["much", "-1", "nan", "inf"])
def test_a_bad_limit_is_named(setting, small_pieces, monkeypatch):
    monkeypatch.setenv("UPDOWN_CACHE_GIB", setting)
    with pytest.raises(InputError, match="UPDOWN_CACHE_GIB is a number"):
        generate("er:8")


def test_clearing_leaves_a_graph_in_use_whole(small_pieces):
    graph = generate("er:8")
    before = graph.neighbors.tolist()
    assert shelf.clear() > graph.neighbors.nbytes and not kept()
    assert graph.neighbors.tolist() == before


DAMAGE = {
    "a flipped bit": lambda data: data[:40] + bytes([data[40] ^ 4]) + data[41:],
    "cut short": lambda data: data[: len(data) // 2],
    "empty": lambda data: b"",
    "zeros": lambda data: bytes(len(data)),
    "another type": lambda data: data.replace(b"<i4", b"<f4"),
}


@pytest.mark.parametrize("name", ["neighbors", "offsets", "manifest.json"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_built_again(name, damage, small_pieces):
    expected = generate("er:8").to_edges().tolist()
    path = shelf.entries()[0].folder / name
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert generate("er:8").to_edges().tolist() == expected
    assert len(kept()) == 1


@pytest.mark.parametrize("writes", [0, 30, 60])
def test_a_full_disk_is_an_error_and_leaves_nothing(writes, graph_cache, small_pieces, monkeypatch):
    left, write = iter(range(writes)), os.pwrite

    def until_full(*arguments):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(*arguments)

    monkeypatch.setattr(os, "pwrite", until_full)
    with pytest.raises(InputError, match=r"No space left on device.*UPDOWN_CACHE"):
        generate("er:9")
    assert [each.name for each in graph_cache.iterdir()] == ["lock"]


def test_too_little_disk_is_refused_with_what_would_fit(small_pieces, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=100 << 30)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match=r"needs about 272.0 GiB of disk.*graph500:28 would fit"):
        generate("graph500:30")


def test_a_graph_too_large_for_its_disk_is_not_begun(tmp_path, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match=r"cannot write .*g\.udg: it takes"):
        write_graph(generate("er:8"), tmp_path / "g.udg")


KILLED = """
import os, signal, support, updown
from updown.graphs import sorting
support.shrink_pieces()
sorting._Run.drop_below = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
updown.read_graph("er:9")
"""


def test_the_work_of_a_killed_process_is_not_trusted_and_is_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("UPDOWN_CACHE", str(tmp_path))
    done = subprocess.run([sys.executable, "-c", KILLED], cwd=ROOT / "tests")
    assert done.returncode == -signal.SIGKILL
    (abandoned,) = folders.for_arrays().glob("work-*")
    assert not kept() and (abandoned / "neighbors").stat().st_size
    with shelf.work_folder() as live:
        shelf.clear()
        assert live.exists() and not abandoned.exists()


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("UPDOWN_CACHE", str(tmp_path / "file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert folders.for_arrays().parent == Path(tmp_path)
