"""Every pair of features, together: on one process here, and on ranks in one job of their own.

What only observes or hosts a run must leave its result and its statistics as they were.
"""

import json
import shutil
import subprocess
import sys
from functools import cache
from itertools import combinations
from pathlib import Path
from unittest.mock import patch

import pytest

import updown
from updown import MachineConfig, ranks
from updown.apps.catalogue import find
from updown.graphs.generators import generate
from updown.machine.checkpoints import Checkpoints

EXAMPLES = Path(__file__).parent.parent / "examples"
# These change what is simulated.
SETTINGS = {
    "polarstar": {"topology": "polarstar", "router_radix": 4, "link_gb_per_second": 2},
    "mechanisms off": {"split_transactions": False, "hardware_scheduling": False},
    "jitter": {"jitter": 3},
    "send policies": {"send_policies": True},
    "banks": {"dram_model": "hbm2e"},
    "queues": {"dram_queue_requests": 64, "event_queue_messages": 4, "event_queue_overflow": True},
    "shape": {"lanes_per_accelerator": 32, "clock_ghz": 1.5, "top_latency_cycles": 300},
}
SHAPING = [*SETTINGS, "shuffle", "own application"]
OPTIONS = {
    "threads": {"threads": 3},
    "profile": {"profile": "lines"},
    "trace": {"trace_lanes": [0, 2048]},
    "watch": {"watch": [1], "on_trace": lambda line: None},
    "races": {"races": True},
    "waits": {"waits": True},
}
pytestmark = pytest.mark.filterwarnings("ignore:messages are followed only from")
FEATURES = [*SHAPING, *OPTIONS, "checkpoint", "sweep"]
PAIRS = list(combinations(FEATURES, 2))


@cache
def own_application():
    return find(str(EXAMPLES / "in_degrees.py"))


def outcome(features, folder, stop=True):
    settings = {key: each for name in features for key, each in SETTINGS.get(name, {}).items()}
    options = {key: each for name in features for key, each in OPTIONS.get(name, {}).items()}
    options = {"lanes": 2050, "threads": 1, "config": MachineConfig(**settings), **options}
    application = own_application() if "own application" in features else updown.apps.triangles
    graph = generate("graph500:8").shuffled() if "shuffle" in features else generate("graph500:8")
    if "sweep" in features:
        return swept(application, graph, options, "checkpoint" in features)
    if "checkpoint" in features:
        options["resume"] = path = Path(folder, "+".join(features))
        if stop:
            cycles = unbroken(tuple(each for each in features if each != "checkpoint"))["cycles"]
            saving = {"checkpoint": path, "checkpoint_every": 0, "max_cycles": cycles // 2}
            with pytest.raises(updown.Fault, match="still running"):
                application(graph, **options | {"resume": None}, **saving)
    run = application(graph, **options)
    return seen(json.loads(json.dumps(run.to_dict())), run.lane_trace)


def swept(application, graph, options, resumed):
    runs, cycles = [], []

    def follow(stats):
        cycles.append(stats.cycles)
        if len(cycles) == 3:
            raise KeyboardInterrupt

    if resumed:
        options |= {"checkpoint_every": 0, "on_progress": follow}
        with pytest.raises(KeyboardInterrupt):
            updown.studies.sweep(application, graph, fresh=True, **options)
    with patch.object(Checkpoints, "recall", autospec=True, side_effect=Checkpoints.recall) as spy:
        point = updown.studies.sweep(application, graph, on_run=runs.append, **options).points[0]
    assert spy.called == resumed
    return seen(point.run, runs[0].lane_trace)


def seen(record, trace):
    assert record["checked"]
    kept = {key: record[key] for key in ("result", "simulated", "profile")}
    assert not record.get("races")
    kept["waits"] = record.get("waits")
    return {**kept, "cycles": record["simulated"]["cycles"], "trace": trace and repr(trace)}


@cache
def unbroken(features):
    return outcome(features, None)


def assert_as_without_the_others(found, features):
    shaping = tuple(each for each in features if each in SHAPING)
    assert found | {"profile": None, "trace": None, "waits": None} == unbroken(shaping)
    assert found["result"] == unbroken(shaping[-1:] * ("own application" in shaping))["result"]
    for name in {"profile", "trace", "waits"} & set(features):
        assert found[name]
        if "waits" in features and (name == "profile" or "checkpoint" in features):
            continue  # Waits bring a profile of lines, and cover only what follows a resumption.
        assert found[name] == unbroken((*shaping, name))[name]


@pytest.mark.parametrize("pair", PAIRS, ids=" + ".join)
def test_a_pair(pair, tmp_path):
    assert_as_without_the_others(outcome(pair, tmp_path), pair)


ON_RANKS = [
    *((each,) for each in FEATURES),
    ("polarstar", "mechanisms off", "jitter", "banks", "queues", "profile", "trace", "checkpoint"),
]


def test_each_on_ranks_whose_checkpoints_one_process_shares(tmp_path):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    if not mpiexec:
        pytest.skip("the extra mpi is not installed")
    (tmp_path / "alone").mkdir()
    outcome(ON_RANKS[-1], tmp_path / "alone")
    words = [mpiexec, "-n", "2", sys.executable, __file__, tmp_path]
    done = subprocess.run(words, input="", capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    *found, from_one_process = json.loads(done.stdout)
    for each, features in zip(found, ON_RANKS, strict=True):
        assert_as_without_the_others(each, features)
    assert from_one_process == found[-1] == outcome(ON_RANKS[-1], tmp_path, stop=False)


if __name__ == "__main__":
    ranks.join()
    assert ranks.count() == 2
    outcomes = [outcome(features, sys.argv[1]) for features in ON_RANKS]
    print(json.dumps([*outcomes, outcome(ON_RANKS[-1], Path(sys.argv[1], "alone"), stop=False)]))
