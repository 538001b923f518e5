"""What release 795eec4 computed and stored. Its samples must never be remade."""

import gzip
import hashlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import updown

RELEASED = Path(__file__).with_name("stored") / "795eec4"
RUNS = [json.loads(line) for line in (RELEASED / "runs.jsonl").read_text().splitlines()]
CHECKPOINTS = json.loads((RELEASED / "checkpoints.json").read_text())


def assert_runs_as_released(case):
    data = case.get("input") or updown.read_graph(case["graph"], directed="directed" in case)
    app = getattr(updown.apps, case["app"])
    chosen = case["options"].keys() & {"method", "binding"}
    former = {"method": app.former_method} if app.former_method and not chosen else {}
    run = app(data, **case["options"], **former)
    columns = repr({name: column.tolist() for name, column in run.values.items()})
    assert (run.cycles, run.stats.instructions) == (case["cycles"], case["instructions"])
    assert case["result"].items() <= json.loads(json.dumps(run.to_dict()["result"])).items()
    assert hashlib.sha256(columns.encode()).hexdigest()[:16] == case["values"]


@pytest.mark.parametrize("case", RUNS, ids=lambda case: case["app"])
def test_an_application_keeps_its_result_and_cycles(case):
    assert_runs_as_released(case)


@pytest.mark.parametrize(
    "case", [case for case in RUNS if "graph" in case], ids=lambda case: case["app"]
)
def test_a_graph_in_many_pieces_and_files_gives_the_same(case, small_pieces):
    assert_runs_as_released(case)


def test_every_released_application_is_in_the_table():
    assert len({case["app"] for case in RUNS}) == 15


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_resumes(name, tmp_path):
    sample, path = CHECKPOINTS[name], tmp_path / "run.udc"
    path.write_bytes(gzip.decompress((RELEASED / name).read_bytes()))
    command = [sys.executable, "-m", "updown", "run", *sample["args"], "--json", "--resume", path]
    record = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (record["simulated"]["cycles"], record["result"]) == (sample["cycles"], sample["result"])
    assert record["checked"]
