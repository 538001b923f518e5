"""Our own programs have no races. benchmarks/debugging.py runs debug builds on more nodes."""

import pytest
from clean_cases import APPLICATIONS, EXAMPLES, GRAPH, PROGRAMS, record_of

from updown.apps import catalogue


@pytest.mark.parametrize("case", APPLICATIONS + EXAMPLES, ids=lambda case: case.split("/")[-1])
def test_an_application(case):
    record = record_of("run", *case.split(), "--lanes", 70, "--races")
    assert (record["checked"], record["races"]) == (True, [])


@pytest.mark.parametrize("application", ["pagerank", "jaccard", "spmv"])
def test_a_debug_build_finds_no_overrun(application):
    words = ["run", application, GRAPH, "--lanes", 70]
    assert record_of(*words, "--debug")["checked"]


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_a_program(path):
    assert record_of("exec", path, "--races", "--debug")["races"] == []


def test_no_application_is_left_out():
    assert {case.split()[0] for case in APPLICATIONS} == set(catalogue.OURS)
