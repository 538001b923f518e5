"""--waits. Each program in planted/ marks its slow line, and follows the advice if ADVISED is 1."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import compile_text, run_program
from typer.testing import CliRunner

import updown
from updown.cli.commands import app

PLANTED = Path(__file__).parent / "planted"
# The program, its lanes, and the words of its advice.
CASES = [
    ("hot_key", 64, "key 7 of Job::kv_arrive queue on one lane: combine them"),
    ("uneven_tasks", 64, "spread the tasks"),
    ("serial_loop", 64, "share that work among lanes"),
    ("awaited_reads", 64, "send several before awaiting any"),
    ("hot_address", 2048, "queue for ones[3]: keep a copy"),
    ("hot_stack", 2048, "spread ones over more nodes and stacks"),
]


def simulate(name, lanes, advised, **options):
    program = updown.compile(PLANTED / f"{name}.udw", defines={"ADVISED": int(advised)})
    machine = updown.Machine(program, lanes=lanes, **{"waits": True, **options})
    ones = machine.dram_malloc(np.ones(1 << 16, np.int64))
    binding = "hash" if advised and name == "uneven_tasks" else "block"
    total = updown.kvmsr.run(machine, "Job", max(lanes, 512), ones.address, map_binding=binding)
    return updown.Run.from_machine(machine, result={"total": total})


@pytest.mark.parametrize(("name", "lanes", "advice"), CASES, ids=[each[0] for each in CASES])
def test_the_planted_line_is_named_and_the_advice_pays(name, lanes, advice):
    slow, fast = simulate(name, lanes, False), simulate(name, lanes, True, waits=False)
    lines = (PLANTED / f"{name}.udw").read_text().splitlines()
    (planted,) = (number for number, text in enumerate(lines, 1) if "// planted" in text)

    assert advice in slow.bottleneck.advice
    assert f"{name}.udw:{planted}" in slow.bottleneck.advice
    named = [*slow.waits.main_steps(1), *slow.waits.hot]
    assert any("// planted" in each.text for each in named)
    assert fast.result == slow.result
    assert 2 < slow.cycles / fast.cycles <= slow.bottleneck.most_gain
    assert sum(each.cycles for each in slow.waits.path) == slow.cycles


def test_nothing_depends_on_threads_or_on_how_much_is_kept(monkeypatch):
    expected = simulate("hot_key", 200, False, threads=1)
    monkeypatch.setattr("updown.machine.engine_config.FOLLOWED_STEPS", 1)
    assert simulate("hot_key", 200, False, threads=3).waits == expected.waits
    assert simulate("hot_key", 200, False, waits=False).stats == expected.stats


def test_a_lines_waits_are_the_machines_latencies():
    text = """thread main { event start(long* dram) {
        for (long i = 0; i < 10; i++) { await send_dram_read(dram, 1) -> (long unused); }
        await send_event(evw_new(2048, echo), 0);
        yield_terminate;
    }
    event echo() { send_event(CCONT, 0, IGNRCONT); yield_terminate; } }"""
    found = []
    for dram, network in (200, 1100), (700, 3000):
        config = updown.MachineConfig(dram_latency_cycles=dram, network_latency_cycles=network)
        waits = run_program(compile_text(text), nodes=2, waits=True, config=config).read_waits()
        by_line = {each.line: each for each in waits.lines}
        assert (by_line[2].messages, by_line[2].dram_cycles) == (10, 10 * dram)
        assert (by_line[3].messages, by_line[3].dram_cycles, by_line[3].queue_cycles) == (1, 0, 0)
        found.append(by_line[3].network_cycles - network)
    assert found[0] == found[1] <= 100  # The rest of the window in which it was sent.


def test_the_command_shows_them():
    words = ["run", "triangles", "graph500:6", "--lanes", "8", "--waits"]
    shown = CliRunner().invoke(app, words).stdout
    for heading in ("In a lane's queue", "The critical path", "The hottest places", "Next step"):
        assert heading in shown
    record = json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)
    assert sum(each["cycles"] for each in record["waits"]["path"]) == record["simulated"]["cycles"]
    assert record["bottleneck"]["advice"] in shown


def test_a_run_that_is_resumed_at_its_end_has_followed_nothing(tmp_path):
    options, file = {"lanes": 4, "profile": "lines"}, tmp_path / "run.udc"
    first = updown.apps.normalize(range(100), **options, checkpoint=file)
    with pytest.warns(UserWarning, match="messages are followed only from"):
        again = updown.apps.normalize(range(100), **options, resume=file, waits=True)
    assert [(each.cause, each.cycles) for each in again.waits.path] == [("host", first.cycles)]
