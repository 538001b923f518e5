"""A plugin for NetworkX's own tests. It writes which functions took each test to the lanes."""

import json
import os
from collections import defaultdict
from pathlib import Path

import networkx as nx

import nx_updown
from nx_updown import interface
from updown.jit import native

_called, _passed = set(), defaultdict(list)


def _watching(name):
    function = getattr(interface, name)

    def call(*arguments, **options):
        try:
            return function(*arguments, **options)
        finally:
            if (run := nx_updown.last_run()) and run.stats.instructions:
                _called.add(name)

    return call


def pytest_configure():
    native._PATIENCE_SECONDS_PER_INSTRUCTION = 1  # Optimising would take longer than these runs.
    nx.config.backends.updown.lanes = 16
    for name in nx_updown._FUNCTIONS.split():
        setattr(interface, name, _watching(name))


def pytest_runtest_logreport(report):
    if report.when == "call":
        for name in _called if report.passed else ():
            _passed[name].append(report.nodeid)
        _called.clear()


def pytest_unconfigure():
    Path(os.environ["REACHED_THE_LANES"]).write_text(json.dumps(_passed))
