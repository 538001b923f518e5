import numpy as np
import pytest

from updown import InputError, MachineConfig
from updown.machine.config import apply_assignments


def test_numpy_integers_and_words_are_settings_too():
    config = MachineConfig(threads_per_lane=np.int64(255), injection_gb_per_second="unlimited")
    assert repr(config) == repr(MachineConfig.load("fastsim"))


def test_presets():
    assert MachineConfig.load("updown") == MachineConfig()
    assert MachineConfig.load("fastsim").threads_per_lane == 255
    assert MachineConfig.load("fastsim").injection_gb_per_second is None
    assert MachineConfig.load("hbm2e").stack_gb_per_second == 460


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_machine_file_of_format_1(tmp_path, encoding):
    path = tmp_path / "slow.toml"
    text = 'format = 1\r\npreset = "hbm2e"\r\ninjection_gb_per_second = "unlimited"\r\n'
    path.write_bytes(text.encode(encoding))
    assert MachineConfig.load(path) == MachineConfig(
        stack_gb_per_second=460, injection_gb_per_second=None
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "has format 2, and this release reads 1"),
        ("preset = 'big'", "unknown preset 'big'"),
        ("thread_per_lane = 4", "did you mean 'threads_per_lane'"),
        ("threads_per_lane = true", "threads_per_lane must be a whole number"),
        ("threads_per_lane = [1]", "threads_per_lane must be a whole number"),
        ("\nthreads_per_lane 4", "line 2"),
    ],
)
def test_a_bad_machine_file_is_named(tmp_path, text, message):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        MachineConfig.load(path)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("threads_per_lane", "written KEY=VALUE"),
        ("threads_per_lane=256", "from 1 to 255"),
        ("threads_per_lane=unlimited", "from 1 to 255"),
        ("dram_latency_cycles=250", "a multiple of 100"),
        ("injection_gb_per_second=fast", "or 'unlimited', not 'fast'"),
        ("self=1", "unknown machine setting 'self'"),
    ],
)
def test_bad_assignments(assignment, message):
    with pytest.raises(InputError, match=message):
        apply_assignments(MachineConfig(), [assignment])
