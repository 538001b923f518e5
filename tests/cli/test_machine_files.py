"""A machine file says what `--set` says, and `updown machine` writes one."""

import tomllib
from pathlib import Path

import pytest

from updown import InputError, MachineConfig


@pytest.mark.parametrize(
    ("value", "meaning"),
    [('"off"', False), ('"On"', True), ('"false"', False), ("0", False), ("false", False)],
)
def test_a_switch_is_spelled_as_on_the_command_line(tmp_path, value, meaning):
    (tmp_path / "m.toml").write_text(f"multithreading = {value}")
    assert MachineConfig.load(tmp_path / "m.toml").multithreading is meaning


@pytest.mark.parametrize("value", ['"maybe"', "2", "1.0", "[true]"])
def test_other_values_are_no_switch(tmp_path, value):
    (tmp_path / "m.toml").write_text(f"multithreading = {value}")
    with pytest.raises(InputError, match=r"m\.toml: multithreading must be true or false"):
        MachineConfig.load(tmp_path / "m.toml")


@pytest.mark.parametrize("words", ["fastsim", "hbm2e --set jitter=7 --set multithreading=off"])
def test_a_written_file_gives_the_same_machine(command, words):
    written = command(f"machine {words} --json --out m.toml")
    assert written.status == 0
    assert command("machine m.toml --json") == written
    assert tomllib.loads(Path("m.toml").read_text()).keys() == {"format", *vars(MachineConfig())}


def test_what_a_written_file_cannot_be_or_hold(command):
    assert "does not end in .toml" in command("machine --out m.csv").err
    assert "has no size" in command("machine --nodes 4 --out m.toml").err
    assert "is also an input" in command("machine m.toml --out m.toml").err
