"""`--shuffle`, the cache's command, and what is said before a large run."""

import json
from pathlib import Path

from updown import read_graph


def test_a_shuffled_run_writes_the_same_table(command):
    records = [
        json.loads(command(f"run components rmat:8 --lanes 64 --json --out {out}.csv {how}").out)
        for out, how in enumerate(["", "--shuffle", "--shuffle-seed 0"])
    ]
    assert [each["graph"].get("shuffle_seed") for each in records] == [None, 1, 0]
    assert len({each["simulated"]["instructions"] for each in records}) == 3
    assert len({Path(f"{out}.csv").read_text() for out in range(3)}) == 1


def test_a_shuffled_graph_is_saved_in_its_new_order(command):
    assert "numbered the vertices from 0" in command("graph convert rmat:8 g.udg --shuffle").err
    saved, shuffled = read_graph("g.udg"), read_graph("rmat:8").shuffled()
    assert saved.neighbors.tolist() == shuffled.neighbors.tolist()


def test_the_diagnosis_suggests_a_shuffle_that_then_helps(command):
    line = "run pagerank rmat:15 --nodes 4 --iterations 2 --json --set stack_gb_per_second=100"
    plain, shuffled = (json.loads(command(line + how).out) for how in ("", " --shuffle"))
    assert "--shuffle" in plain["bottleneck"]["sentence"]
    assert "--shuffle" not in shuffled["bottleneck"]["sentence"]
    assert shuffled["simulated"]["cycles"] < 0.8 * plain["simulated"]["cycles"]


def test_the_cache_is_listed_and_cleared(command, small_pieces):
    command("graph info graph500:8")
    listed = json.loads(command("graph cache --json").out)
    assert [each["what"] for each in listed["entries"]] == ["graph500:8"]
    assert 0 < listed["bytes"] < listed["limit_bytes"] == 64 << 30
    assert "graph500:8" in command("graph cache").out
    assert "graph500:8" not in command("graph cache --clear").out


def test_a_run_too_large_is_refused_before_its_graph_is_generated(command, monkeypatch):
    monkeypatch.setattr("updown.apps.footprint.memory_share", lambda: 23 << 30)
    monkeypatch.setattr("updown.graphs.generators._draw", None)
    status, out, err = command("run pagerank graph500:28 --nodes 64")
    assert (status, out) == (1, "")
    assert "a process has 23.0 GiB here; graph500:26 or this graph on" in err


def test_a_layout_too_large_for_the_disk_is_refused_at_once(command, graph_cache, monkeypatch):
    monkeypatch.setattr("updown.bulk.shelf.room_bytes", lambda: 1 << 30)
    monkeypatch.setattr("updown.graphs.generators._draw", None)
    status, _, err = command("run triangles graph500:22")
    assert status == 1 and "there are 1.0 GiB" in err and "graph500:20 would fit" in err
