"""Real MPI ranks on this host."""

import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import updown

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
needs_mpi = pytest.mark.skipif(
    not (MPIEXEC and importlib.util.find_spec("mpi4py")), reason="the extra mpi is not installed"
)

ENDLESS = "event main__start:\nprint 'started'\nagain: jmp again\n"
# What the scripts of the error tests begin with.
PRELUDE = """
import os, signal, sys, time, updown
from updown.ranks import gather, join, rank
join()
def run(*data):
    from support import assemble_text
    machine = updown.Machine(assemble_text("event idle:\\nyieldt"), nodes=2)
    machine.send("idle", *data)
    machine.run()
"""


def start(ranks, *arguments, **variables):
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT / "tests")]))
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return subprocess.Popen(
        [*launcher, sys.executable, "-u", *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1", **variables},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process, given=""):
    try:
        out, err = process.communicate(given, timeout=300)
    finally:
        process.terminate()
    return process.returncode, out, err


def run(ranks, *arguments, given="", **variables):
    return finish(start(ranks, *arguments, **variables), given)


def scenarios(ranks, folder):
    script = Path(__file__).with_name("scenarios.py")
    status, out, err = run(ranks, script, folder / "checkpoint", given="some\ntext")
    assert (status, err) == (0, "")
    return json.loads(out)  # Which fails if more than one rank has printed.


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    found = scenarios(1, tmp_path_factory.mktemp("alone"))
    assert found["host calls"]["private"] == [9 + 10_239 - 2048 * index for index in range(5)]
    assert found["host calls"]["long"]
    assert "lane 3000" in found["fault"][0]
    assert "still running" in found["limit"][0]
    assert found["shared private write"] == [2049]
    return found


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 3])
def test_a_script_finds_the_same_on_any_ranks(alone, ranks, tmp_path):
    found = scenarios(ranks, tmp_path)
    refusal = found["shared private write"]
    assert "private memory at 0x7f1000000000, and a node of another MPI rank" in refusal
    assert found == {**alone, "shared private write": refusal}


@needs_mpi
def test_the_command_reads_standard_input_and_writes_once(tmp_path):
    path = tmp_path / "graph.udg"
    edges = "".join(f"{v} {v // 2}\n" for v in range(1, 2000)) + "7 7\n"
    status, _, err = run(2, "-m", "updown", "graph", "convert", "-", path, given=edges)
    assert status == 0
    assert err.count("note: ") == 1
    assert updown.read_graph(path).edges == 1999
    assert list(tmp_path.iterdir()) == [path]


@needs_mpi
def test_a_fault_is_one_message(tmp_path):
    source, log = tmp_path / "fault.uds", tmp_path / "log.tsv"
    source.write_text("event main__start:\nprint 'first'\ndiv X16 X16 X17\nyieldt\n")
    arguments = "-m", "updown", "exec", source, "--nodes", 2, "--perflog", log
    together = run(2, *arguments)
    assert log.read_text().startswith("HOST_SEC")
    assert together == run(1, *arguments)
    assert together[0] == 1
    assert "division by zero" in together[2]


@needs_mpi
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("assert rank() == 0, 'only here'\nrun()", "AssertionError: only here"),
        ("run(rank())", "ranks 0 and 1 differ in their data"),
        ("gather(f'topic {rank()}', 0)", "0 and 1 are out of step"),
        ("rank() or gather('any', 0)", "rank 1 ended while rank 0 was waiting"),
        ("rank() and os.kill(os.getpid(), signal.SIGKILL)\ngather('any', 0)", "BAD TERMINATION"),
        (
            "sys.modules['updown.ranks.job']._PATIENCE_SECONDS = 0.1\n"
            "assert rank() == 0, 'only here'\ntime.sleep(1000)",
            "AssertionError: only here",
        ),
    ],
    ids=["error", "other data", "other call", "early end", "killed", "unheard"],
)
def test_one_rank_ends_them_all_with_one_message(script, message):
    status, out, err = run(2, "-c", PRELUDE + script)
    assert status != 0
    assert (out + err).count(message) == 1
    assert err.count("Traceback") <= 1


@needs_mpi
def test_ctrl_c_ends_every_rank_quietly(tmp_path):
    source = tmp_path / "endless.uds"
    source.write_text(ENDLESS)
    process = start(2, "-m", "updown", "exec", source, "--nodes", 2)
    assert process.stdout.readline().endswith("started\n")
    process.send_signal(signal.SIGINT)
    status, out, err = finish(process)
    assert (status, err) == (130, "")
    assert "BAD TERMINATION" not in out


@needs_mpi
def test_ranks_share_the_cores_and_their_children_run_alone():
    script = """
import os, subprocess, sys
from updown import ranks
from updown.machine import host
ranks.join()
print(host.core_count(), host.memory_limit())
subprocess.run([sys.executable, "-m", "updown", "--version"], check=True)
"""
    cores, memory = map(int, run(1, "-c", script)[1].split()[:2])
    status, out, _ = run(2, "-c", script)
    assert status == 0
    assert f"{max(1, cores // 2)} {memory // 2}\n" in out


def test_a_launch_without_mpi4py_says_what_to_install():
    script = "import sys; sys.modules['mpi4py'] = None; import updown\n"
    script += "updown.Machine(updown.compile('thread a { event b() { yield; } }')); print('alone')"
    status, _, err = run(1, "-c", script, PMI_RANK="0", PMI_SIZE="2")
    assert status == 1
    assert "pip install mpi4py mpich" in err
    assert "Traceback" not in err
    assert run(1, "-c", script, PMIX_RANK="1", SLURM_STEP_NUM_TASKS="2") == (1, "", "")
    assert run(1, "-c", script, SLURM_PROCID="1", SLURM_STEP_NUM_TASKS="2") == (1, "", "")
    assert run(1, "-c", script, PMI_RANK="1", PMI_SIZE="2") == (1, "", "")
    assert run(1, "-c", script, PMI_RANK="1", PMI_SIZE="2", UPDOWN_MPI="off") == (0, "alone\n", "")


@needs_mpi
def test_only_a_machine_starts_mpi(tmp_path):
    """A rank can start MPI only once, so a job's script could not go on after an earlier start."""
    (tmp_path / "job.py").write_text(
        "import subprocess, sys\n"
        "def updown(line):\n"
        "    command = [sys.executable, '-m', 'updown', *line.split()]\n"
        "    return subprocess.check_output(command, text=True, close_fds=False)\n"
        "assert updown('--version').startswith('updown')\n"
        "assert '\"edges\": 1' in updown('graph info er:1 --json')\n"
        "print(updown('run normalize random:6 --nodes 2 --json'), end='')\n"
    )
    status, out, err = run(2, tmp_path / "job.py")
    assert (status, err, json.loads(out)["checked"]) == (0, "", True)


@needs_mpi
def test_what_a_script_prints_early_is_shown_once_if_it_makes_a_machine():
    early = "import updown; print('early')\n"
    machine = "updown.Machine(updown.compile('thread a { event b() { yield; } }'))"
    assert run(2, "-c", early + machine) == (0, "early\n", "")
    assert run(2, "-c", early)[1].count("early") == 2


def test_a_lone_process_loads_no_mpi():
    script = "import sys, updown; updown.Machine; print([m for m in sys.modules if 'mpi4py' in m])"
    assert run(1, "-c", script) == (0, "[]\n", "")


IN_SHARES = """
import json, os, pathlib, sys, support, updown
from updown import ranks
from updown.apps.pagerank import check
from updown.graphs import sorting
from updown.jit import native
native._PATIENCE_SECONDS_PER_INSTRUCTION = 1
support.shrink_pieces()
ranks.join()
folder = sys.argv[1] + str(ranks.rank()) * (sys.argv[2] == "apart")
os.makedirs(folder, exist_ok=True)
os.chdir(folder)  # One path may then differ between ranks, as between hosts.
updown.bulk.folders.for_arrays = pathlib.Path
runs, write = [], sorting._Run.write
sorting._Run.write = lambda *given: runs.append(1) or write(*given)

graph = updown.read_graph("graph500:9", directed=True)
found = {"runs": ranks.gather("runs", len(runs))}
for name, options in json.loads(sys.argv[3]):
    run = getattr(updown.apps, name)(graph, nodes=3, block_size=4096, **options).to_dict()
    found[name + str(options)] = [run[key] for key in ("checked", "result", "simulated")]
check._DAMPING = 0.8
try:
    updown.apps.pagerank(graph, iterations=1, nodes=3)
except updown.CheckError as problem:
    found["refuted"] = ranks.gather("refuted", "score of vertex" in str(problem))
print(json.dumps(found))
"""


@needs_mpi
def test_ranks_share_the_generator_the_layouts_and_the_checks(tmp_path):
    cases = [("bfs", {}), ("components", {}), ("triangles", {}), ("ktruss", {"k": 12})]
    cases += [("ktruss", {"k": 3})]
    cases += [("pagerank", {"iterations": 1, "method": method}) for method in ("edgemap", "push")]

    def found(ranks, disks):
        folder = tmp_path / f"{ranks}{disks}"
        status, out, err = run(ranks, "-c", IN_SHARES, folder, disks, json.dumps(cases))
        assert (status, err) == (0, "")
        record = json.loads(out)
        assert record.pop("refuted") == [True] * ranks
        return record.pop("runs"), record

    ([whole], expected), (shares, shared) = found(1, "shared"), found(3, "shared")
    assert sum(shares) == whole and max(shares) <= whole // 3 + 1
    assert shared == expected
    del cases[1:]
    shares, apart = found(2, "apart")
    assert shares == [whole] * 2 and apart.items() <= expected.items()
