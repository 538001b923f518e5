import os

import pytest
from support import shrink_pieces


@pytest.fixture(scope="session", autouse=True)
def private_code_cache(tmp_path_factory):
    """Tests neither trust nor fill the user's cache, unless they are pointed at one."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    os.environ.setdefault("UPDOWN_CACHE", str(shared / "cache"))


@pytest.fixture(autouse=True)
def optimize_only_long_runs(monkeypatch):
    """No later run gains from the cache here, so wait as long as optimising would take."""
    monkeypatch.setattr("updown.jit.native._PATIENCE_SECONDS_PER_INSTRUCTION", 3e-3)


@pytest.fixture
def optimized_code(monkeypatch):
    """Short programs otherwise run unoptimised."""
    monkeypatch.setattr("updown.jit.native._PATIENCE_SECONDS_PER_INSTRUCTION", 0)


@pytest.fixture
def graph_cache(tmp_path_factory, monkeypatch):
    """An empty folder for large arrays. The cache of code stays as it is."""
    folder = tmp_path_factory.mktemp("graphs")
    monkeypatch.setattr("updown.bulk.folders.for_arrays", lambda: folder)
    return folder


@pytest.fixture
def small_pieces(graph_cache, monkeypatch):
    shrink_pieces(monkeypatch.setattr)
