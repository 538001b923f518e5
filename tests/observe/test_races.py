"""--races. Each program in racy/ marks the lines of its race, and has none if MENDED is 1."""

import json
import random
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import compile_text, run_program
from typer.testing import CliRunner

import updown
from updown.cli.commands import app
from updown.kernels import Adjacency, Ints, kernel

HERE = Path(__file__).parent
RACY = sorted((HERE / "racy").glob("*.udw"))


@cache
def build(path, mended):
    return updown.compile(path, defines={"MENDED": mended})


def races_of(program, **options):
    return run_program(program, **{"lanes": 2112, "races": True, **options}).read_races()


def marked_lines(path):
    lines = enumerate(path.read_text().splitlines(), 1)
    return {(str(path), number) for number, text in lines if "// races" in text}


def lines_of(races):
    return {(each.file, each.line) for race in races for each in (race.first, race.second)}


@pytest.fixture(params=[1 << 20, 1], ids=["at once", "in pieces"])
def pieces(request, monkeypatch):
    monkeypatch.setattr("updown.machine.engine_config.FOLLOWED_STEPS", request.param)


@pytest.mark.parametrize("path", RACY, ids=lambda path: path.stem)
def test_a_race_is_found_at_its_lines_and_not_once_mended(path, pieces):
    assert lines_of(races_of(build(path, 0))) == marked_lines(path)
    assert races_of(build(path, 1)) == ()


@pytest.mark.parametrize("path", RACY, ids=lambda path: path.stem)
def test_the_verdict_does_not_depend_on_timing(path):
    for config in (updown.MachineConfig(jitter=5), "detailed"):
        assert races_of(build(path, 1), config=config) == ()
        assert lines_of(races_of(build(path, 0), config=config)) <= marked_lines(path)
    assert races_of(build(path, 0), threads=1) == races_of(build(path, 0), threads=3)


@pytest.mark.parametrize(
    ("program", "name"),
    [("overlapping_blocks", "dram[14]"), ("shared_counter", "counter of lane 0")],
)
def test_the_word_is_named(program, name):
    assert races_of(build(HERE / f"racy/{program}.udw", 0))[0].name == name


def test_a_line_may_say_that_it_is_unordered():
    text = (HERE / "racy/two_writers.udw").read_text().replace("// races", "// unordered", 1)
    assert races_of(compile_text(text, defines={"MENDED": 0})) == ()


def test_the_command_lists_races_and_fails():
    done = CliRunner().invoke(app, ["exec", str(HERE / "lost_update.udw"), "--races", "--json"])
    races = json.loads(done.stdout)["races"]
    assert done.exit_code == 1
    assert [(each["first"]["line"], each["first"]["kind"]) for each in races] == [
        (4, "read"),
        (5, "write"),
    ]
    assert {(each["second"]["line"], each["name"]) for each in races} == {(5, "dram[0]")}
    assert "lost_update.udw:5:15: write by lane" in done.stderr

    done = CliRunner().invoke(app, ["exec", str(HERE / "handed_on.udw"), "--races", "--json"])
    assert (done.exit_code, json.loads(done.stdout)["races"]) == (0, [])


@kernel
def shift(i: int, values: Ints) -> None:
    values[i] = values[i + 1]


@kernel
def spread(v: int, graph: Adjacency, values: Ints, sums: Ints) -> None:
    total = 0
    for u in graph.neighbors(v):
        if values[u] > total:
            total += 1
    sums[v] = total


@updown.application(kernels=[shift, spread])
def in_place(machine: updown.Machine, graph: updown.Graph, loop: bool = False):
    ranks = Ints(machine, np.arange(graph.vertices + 1))
    if loop:
        spread.run(graph.vertices, Adjacency(machine, graph), ranks, ranks)
    else:
        shift.run(graph.vertices, ranks)
    return updown.Answer({})


@pytest.mark.parametrize(
    ("loop", "sources"),
    [
        (False, {"values[i] = values[i + 1]"}),
        (True, {"if values[u] > total:", "sums[v] = total"}),
    ],
)
def test_a_kernel_races_at_its_lines_of_python(loop, sources):
    graph = updown.read_graph("graph500:5")
    (race,) = in_place(graph, lanes=8, loop=loop, races=True, check=False).races
    assert {race.first.source.strip(), race.second.source.strip()} == sources
    assert race.name.startswith("ranks[")
    with pytest.raises(updown.CheckError, match="race: nothing orders"):
        in_place(graph, lanes=8, loop=loop, races=True)


@kernel
def mark(v: int, graph: Adjacency, marks: Ints, step: int) -> None:
    for u in graph.neighbors(v):
        marks[u] = 1 + step * v


@updown.application(kernels=[mark])
def marking(machine: updown.Machine, graph: updown.Graph, step: int = 0):
    mark.run(graph.vertices, Adjacency(machine, graph), Ints(machine, graph.degrees), step)
    return updown.Answer({})


def test_a_kernels_tasks_may_store_the_same_value():
    graph = updown.read_graph("graph500:5")
    assert marking(graph, lanes=8, races=True).races == ()
    assert len(marking(graph, lanes=8, races=True, step=1, check=False).races) == 1


def test_a_sweep_fails_if_a_point_has_a_race():
    words = ["sweep", f"{__file__}:in_place", "graph500:4", "--lanes", "2,4", "--no-check"]
    assert CliRunner().invoke(app, words).exit_code == 0
    done = CliRunner().invoke(app, [*words, "--races"])
    assert (done.exit_code, "2 of 2 points have races" in done.stderr) == (1, True)


# A task awaits its predecessors, makes one access, and then tells its successors. A row has its
# lane, word, whether it writes, its count of predecessors, and up to four successors.
TASKS = """
thread main {
    local long arrived[64];

    event task(long* rows, long* words, long number) {
        await send_dram_read(&rows[8 * number], 8) -> (long lane, word, writes, needed, a, b, c, d);
        if (++arrived[number] < needed) { yield_terminate; }
        long next = a | b << 8 | c << 16 | d << 24;
        if (writes) {
            await send_dram_write(&words[word], 1);
        } else {
            await send_dram_read(&words[word], 1) -> (long seen);
        }
        for (; next != 0; next >>= 8) {
            if ((next & 255) == 0) { continue; }
            await send_dram_read(&rows[8 * (next & 255)], 1) -> (long place);
            send_event(evw_new(place, task), rows, words, next & 255, IGNRCONT);
        }
        yield_terminate;
    }
}
"""


def test_random_task_graphs_race_exactly_when_networkx_finds_no_path(pieces):
    program, verdicts = compile_text(TASKS), []
    for seed in range(60):
        draw, count = random.Random(seed), 12
        order = nx.DiGraph((task - 1, task) for task in range(1, count) if draw.random() < 0.75)
        order.add_nodes_from(range(count))
        for task in draw.sample(range(count - 1), 6):
            order.add_edge(task, draw.randrange(task + 1, count))
        rows = np.zeros((count, 8), np.int64)
        for task in order:
            rows[task, :3] = draw.choice([0, 1, 70, 2050]), draw.randrange(3), draw.random() < 0.3
            rows[task, 3] = order.in_degree(task)
            rows[task, 4 : 4 + order.out_degree(task)] = list(order[task])
        is_racy = any(
            rows[a, 1] == rows[b, 1] and rows[[a, b], 2].any() and not nx.has_path(order, a, b)
            for b in range(count)
            for a in range(b)
        )
        config = updown.MachineConfig(jitter=seed)
        machine = updown.Machine(program, lanes=2112, races=True, config=config, threads=1)
        table, words = machine.dram_malloc(rows.ravel()), machine.dram_malloc(24)
        for task in (each for each in order if not order.in_degree(each)):
            machine.send("main::task", table.address, words.address, task, lane=rows[task, 0])
        machine.run()
        assert bool(machine.read_races()) == is_racy, seed
        verdicts.append(is_racy)
    assert 10 < sum(verdicts) < 50
