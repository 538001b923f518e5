import pytest
from support import run_assembly

from updown.jit import native


def answer(value):
    text = f"event main::start:\nmovir X16 {value}\nprint '%ld' X16\nyieldt"
    return int(run_assembly(text).prints[0].text)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("UPDOWN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_program_is_translated_once(folder, monkeypatch):
    assert (answer(1), answer(2)) == (1, 2)
    monkeypatch.setattr(native, "_compile", None)
    assert (answer(1), answer(2)) == (1, 2)


def test_a_damaged_entry_is_replaced(folder):
    answer(3)
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(whole[:-9])
    assert answer(3) == 3
    assert entry.read_bytes() == whole


def test_a_cache_that_cannot_be_written_is_no_obstacle(folder):
    folder.write_text("a file is in the way")
    assert answer(4) == 4
