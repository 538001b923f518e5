"""Importing this fixture keeps a test module's programs from being optimised in mid-run."""

import pytest


@pytest.fixture(autouse=True)
def unoptimized_code(monkeypatch):
    """Optimising a large program takes seconds, which runs this short never win back."""
    monkeypatch.setattr("updown.jit.native._PATIENCE_SECONDS_PER_INSTRUCTION", 1.0)
