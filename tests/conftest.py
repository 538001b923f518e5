import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_code_cache(tmp_path_factory):
    """Tests neither trust nor fill the user's cache, unless they are pointed at one."""
    os.environ.setdefault("UPDOWN_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def optimized_code(monkeypatch):
    """Short programs otherwise run unoptimised."""
    monkeypatch.setattr("updown.jit.native._PATIENCE_SECONDS_PER_INSTRUCTION", 0)
