"""Hosts that set limits, and outputs that cannot be written."""

import json
import resource
import subprocess
import sys

import pytest

from updown.bulk import cgroups, resources
from updown.errors import InputError
from updown.files import write_atomically


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def lay_out(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")
        monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
        monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
        return cgroups.memory_limit(), cgroups.core_limit()

    return lay_out


def test_the_tightest_limit_above_a_process_counts(groups):
    files = {
        "slurm/memory.max": "9000",
        "slurm/job/memory.max": "5000",
        "slurm/job/cpu.max": "150000 100000",
        "slurm/job/task/memory.max": "max",
        "slurm/job/task/cpu.max": "max 100000",
        "other/memory.max": "1",
    }
    assert groups("0::/slurm/job/task", files) == (5000, 2)


def test_the_first_version_of_cgroups(groups):
    files = {
        "memory/job/memory.limit_in_bytes": "7000",
        "cpu/cpu.cfs_quota_us": "50000",
        "cpu/cpu.cfs_period_us": "100000",
        "cpu/job/cpu.cfs_quota_us": "-1",
        "cpu/job/cpu.cfs_period_us": "100000",
    }
    assert groups("5:memory:/job\n3:cpu,cpuacct:/job\n1:name=systemd:/", files) == (7000, 1)


def test_no_group_is_no_limit(groups):
    assert groups("nonsense", {}) == (None, None)


def test_threads_follow_the_share_of_processor_time(monkeypatch):
    monkeypatch.setattr(resources, "_core_limit", lambda: 1)
    assert resources.core_count() == 1


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(command, tmp_path, mode):
    (tmp_path / "g.csv").touch()
    (tmp_path / "g.csv").chmod(mode)
    assert command("graph generate er:4 g.csv").status == 0
    assert (tmp_path / "g.csv").stat().st_mode & 0o777 == mode


def test_a_write_protected_file_stays(command, tmp_path):
    path = tmp_path / "g.csv"
    path.write_text("precious")
    path.chmod(0o444)
    assert "cannot write g.csv: it is write-protected" in command("graph generate er:4 g.csv").err
    with pytest.raises(InputError, match="write-protected"):
        write_atomically(path, b"other")
    assert path.read_text() == "precious"


def updown(line, **more):
    arguments = [sys.executable, "-m", "updown", *line.split()]
    return subprocess.run(arguments, stderr=subprocess.PIPE, text=True, check=False, **more)


def test_a_run_outlives_a_journal_that_cannot_be_written(tmp_path):
    ended = updown(
        "run sort random:13 --lanes 64 --checkpoint k.udc --checkpoint-every 0 --json",
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (16 << 10, 16 << 10)),
    )
    assert (ended.returncode, json.loads(ended.stdout)["checked"]) == (0, True)
    assert all(line.startswith("warning: the run goes on") for line in ended.stderr.splitlines())
    assert "without further checkpoints: cannot write" in ended.stderr


def test_a_full_standard_output_is_named():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        ended = updown("graph info er:4 --json", stdout=full)
    expected = "error: cannot write to standard output: No space left on device\n"
    assert (ended.returncode, ended.stderr) == (1, expected)


def test_a_library_refuses_too_few_threads(command):
    ended = command("run sort random:10 --lanes 8 --set threads_per_lane=2")
    assert "BucketSort needs 3 threads a lane, and the machine has 2" in ended.err
    assert command("run sort random:10 --lanes 8 --set threads_per_lane=3").status == 0
