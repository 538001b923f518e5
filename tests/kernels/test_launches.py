"""Kernels on the lanes: their answers, their faults, and their check."""

import linecache
import math
from itertools import product

import networkx as nx
import numpy as np
import pytest
from support import ROOT

import updown
from updown import CheckError, Fault, InputError, MachineConfig
from updown.apps.catalogue import find
from updown.kernels import Adjacency, Floats, Ints, kernel

GRAPH = updown.read_graph("graph500:8")
REFERENCE = nx.from_scipy_sparse_array(GRAPH.to_scipy())
FEW_THREADS = MachineConfig(threads_per_lane=16, scratchpad_kib=24, stacks_per_node=1, jitter=1)


def example(name, **options):
    run = find(str(ROOT / "examples" / f"{name}.py"))(GRAPH, **{"nodes": 3, **options})
    assert run.checked
    return run


def test_the_examples_agree_with_networkx():
    distances = nx.single_source_shortest_path_length(REFERENCE, int(GRAPH.degrees.argmax()))
    assert example("bfs").values["distance"].tolist() == [distances.get(v, -1) for v in REFERENCE]
    least = {v: min(part) for part in nx.connected_components(REFERENCE) for v in part}
    assert example("components").values["component"].tolist() == [least[v] for v in REFERENCE]
    scores = example("pagerank", iterations=60, nodes=None, lanes=64).values["score"]
    assert scores == pytest.approx(list(nx.pagerank(REFERENCE, tol=1e-12).values()), rel=1e-4)
    for config in (MachineConfig(), FEW_THREADS):
        triangles = example("triangles", config=config).result["triangles"]
        assert 3 * triangles == sum(nx.triangles(REFERENCE).values())
    cores = example("cores", config=FEW_THREADS).values["core"]
    assert cores.tolist() == list(nx.core_number(REFERENCE).values())


@pytest.mark.parametrize("name", ["bfs", "components", "pagerank", "triangles", "cores"])
def test_an_example_is_short(name):
    assert len((ROOT / "examples" / f"{name}.py").read_text().splitlines()) <= 40


@kernel
def reals(i: int, x: Floats, y: Floats, out: Floats, tests: Ints) -> None:
    a, b = x[i], y[i]
    tests[i] = (a < b) + 2 * (a <= b) + 4 * (a == b) + 8 * (a != b) + 16 * bool(a)
    out[i] = min(a, b)
    if b != 0 and abs(a) < math.inf and abs(b) < 1e9:
        out[i] = a % b + a // b


@kernel
def gather(i: int, a: Ints, places: Ints, divisor: int) -> int:
    return a[places[i]] // divisor


@kernel
def search(i: int, a: Ints, end: int) -> int:
    total = 0
    for j in range(end):
        if a[j] < 0:
            break
        total += a[j]
    return total


@kernel
def scatter(i: int, places: Ints, counts: Ints, highest: Floats) -> None:
    counts.add(places[i], 1)
    highest.max(places[i], -i / 2)


@kernel
def lose_updates(i: int, places: Ints, counts: Ints) -> None:
    counts[places[i]] += 1


@kernel
def evens(i: int, found: Ints) -> None:
    if i % 2 == 0:
        found.append(i // 2)


KERNELS = [reals, gather, search, scatter, lose_updates, evens]


def drive(steps, **options):
    @updown.application(kernels=KERNELS)
    def driver(machine, graph):
        return updown.Answer({"found": steps(machine)})

    return driver(GRAPH, **{"lanes": 100, **options})


def test_floats_compare_and_divide_as_in_python():
    values = [0.0, -0.0, 0.1, -7.5, 1.0, 1e300, math.inf, -math.inf, math.nan]

    def steps(machine):
        x, y = (Floats(machine, each) for each in zip(*product(values, values), strict=True))
        out = Floats(machine, np.zeros(len(x)))
        reals.run(len(x), x, y, out, Ints(machine, [0] * len(x)))
        return float(out.read()[4 * len(values) + 2])

    run = drive(steps)
    assert (run.checked, run.result["found"]) == (True, 1.0 % 0.1 + 1.0 // 0.1)


@pytest.mark.parametrize(
    ("place", "divisor", "words"),
    [
        (5, 1, "the index 5 is out of range for a, which has 5 elements"),
        (-1, 1, "the index -1 is out of range for a"),
        (0, 0, "division by zero"),
    ],
)
def test_a_fault_names_the_python_line_and_the_array(place, divisor, words):
    with pytest.raises(Fault, match=words) as caught:
        drive(lambda m: gather.run(3, Ints(m, range(5)), Ints(m, [0, place, 1]), divisor))
    assert (caught.value.file, caught.value.event) == (__file__, "gather")
    assert caught.value.source.strip() == "return a[places[i]] // divisor"


def test_pieces_that_run_past_an_exit_do_not_fault_but_a_loop_that_gets_there_does():
    numbers = np.where(np.arange(5000) == 4321, -1, 2)
    assert drive(lambda m: search.run(2, Ints(m, numbers), 90_000)).result["found"] == 4 * 4321
    with pytest.raises(Fault, match="the index 4,000 is out of range for a"):
        drive(lambda m: search.run(1, Ints(m, numbers[:4000]), 90_000))


def test_a_long_loop_is_shared_out_and_a_hubs_updates_are_combined():
    one = drive(lambda m: search.run(1, Ints(m, np.ones(100_000, int)), 100_000), lanes=2048)
    assert one.result["found"] == 100_000 > one.cycles

    def steps(machine):
        counts, highest = Ints(machine, [0, 0]), Floats(machine, [-math.inf] * 2)
        scatter.run(100_000, Ints(machine, np.zeros(100_000, int)), counts, highest)
        return [*counts.read().tolist(), *highest.read().tolist()]

    hub = drive(steps, lanes=4096)
    assert hub.result["found"] == [100_000, 0, 0, -math.inf]
    assert hub.stats.dram_writes < 1000


def test_a_list_is_appended_to_run_over_and_indexed():
    def steps(machine):
        found, numbers = Ints(machine, [7]), Ints(machine, np.arange(1000) * 10)
        evens.run(1000, found)
        evens.run(4, found)
        whole = Ints(machine, np.arange(1000))
        over = gather.run(found, numbers, whole, 1)
        return [len(found), over, gather.run(len(found), numbers, found, 1)]

    total = 10 * (sum(range(500)) + 7 + 1)
    run = drive(steps)
    assert (run.checked, run.result["found"]) == (True, [503, total, total])
    with pytest.raises(Fault, match="found is full"):
        drive(lambda m: evens.run(5000, Ints(m, [], capacity=1)), lanes=1)


def test_the_check_reports_a_launch_that_breaks_the_rule():
    def steps(machine):
        return lose_updates.run(3, Ints(machine, [0, 1, 0]), Ints(machine, [0, 0]))

    with pytest.raises(
        CheckError, match=r"index 2 reads counts\[0\], and that of index 0"
    ) as caught:
        drive(steps)
    assert "counts[places[i]] += 1" in str(caught.value)
    assert not drive(steps, check=False).checked


def test_a_run_that_is_too_large_for_python_is_not_called_checked(monkeypatch):
    monkeypatch.setattr("updown.kernels.reference.MOST_STEPS", 1000)
    with pytest.warns(UserWarning, match="is not checked, since the input is too large"):
        run = drive(lambda m: search.run(1, Ints(m, [1] * 2000), 2000))
    assert (run.checked, run.result["found"]) == (False, 2000)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (lambda m: gather.run(1, Ints(m, [0])), "takes a count and then a, places, divisor"),
        (lambda m: search.run(1, Floats(m, [0]), 1), "a of search is of type Ints, not Floats"),
        (lambda m: search.run(1, Ints(m, [0]), 1.5), "end of search is of type int, not float"),
        (lambda m: search.run(-1, Ints(m, [0]), 1), "the count of search.run"),
        (lambda m: Ints(m, [0.5]), "array of integers, not one of float64"),
        (lambda m: Ints(m, [0])[0], "only a kernel can index an array"),
        (lambda m: Adjacency(m, [1]), "Adjacency"),
        (lambda m: evens.run(a := Ints(m, [0]), a), "cannot change found while it runs over it"),
        (lambda m: scatter.run(1, a := Ints(m, [0]), a, Floats(m, [0])), "cannot be one array"),
        (lambda m: kernel(lambda i: 0).run(1), "to the application's kernels"),
    ],
)
def test_a_wrong_launch_is_refused(steps, words):
    with pytest.raises(InputError, match=words):
        drive(steps)


CELL = """
import updown
from updown.kernels import Ints, kernel

@kernel
def double(i: int, a: Ints) -> int:
    a[i] = 2 * a[i]
    return i

def driver(machine, graph):
    return updown.Answer({"total": double.run(300, Ints(machine, range(300)))})
"""


@pytest.fixture
def cell(monkeypatch):
    """As a notebook runs one: its text is only in Python's cache of lines."""
    name, names = "<cell 1>", {}
    monkeypatch.setitem(linecache.cache, name, (len(CELL), None, CELL.splitlines(True), name))
    exec(compile(CELL, name, "exec"), names)
    return names


def test_a_notebooks_kernel_is_profiled_by_its_python_lines(cell):
    application = updown.application(kernels=[cell["double"]])(cell["driver"])
    run = application(GRAPH, lanes=8, profile="lines")
    lines = {(each.file, each.line): each.text for each in run.profile.lines}
    assert (run.checked, lines["<cell 1>", 7]) == (True, "a[i] = 2 * a[i]")
    assert "<kernels>" not in {file for file, _ in lines}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("2L *", "3L *", r"a\[1\] is 3 on the lanes, and 2"), ("_add(i)", "_add(1)", "returns 300")],
)
def test_python_checks_a_tuned_translation(cell, tmp_path, old, new, words):
    application = updown.application(kernels=[cell["double"]])(cell["driver"])
    text, path = application._write_kernels(MachineConfig()).text, tmp_path / "tuned.udw"
    path.write_text(text.replace(old, new))
    with pytest.raises(CheckError, match=words):
        updown.application(source=path, kernels=[cell["double"]])(cell["driver"])(GRAPH, lanes=8)


def test_a_run_of_kernels_resumes_from_a_checkpoint(tmp_path):
    whole = example("bfs")
    with pytest.raises(Fault, match="still running"):
        example("bfs", checkpoint=tmp_path / "c", checkpoint_every=0, max_cycles=whole.cycles // 2)
    assert example("bfs", resume=tmp_path / "c", threads=3).stats == whole.stats
