"""Bottlenecks, profiles and traces."""

import json
from collections import Counter
from dataclasses import fields

import pytest
from racing import RACE
from support import ROOT, assemble_text, compile_text, run_assembly, run_program

import updown
from updown import Machine, MachineConfig
from updown.machine import entry
from updown.machine.run import record_run
from updown.observe import registry

TWO_STEPS = """
event main__start:
    movir X16 0
    evi X2 X17 255 4
    evlb X17 second
    addi X0 X18 1
    ev X17 X17 X18 X18 8
again:
    addi X16 X16 1
    blti X16 10 again
    sendr X17 X1 X16 X8
    yieldt
event second:
    evi X2 X17 0 1
    evlb X17 loaded
    sendm X9 X17 X0 1 0
    yield
event loaded:
    yieldt
"""


@pytest.fixture(scope="module")
def bottlenecks():
    return updown.compile(ROOT / "examples" / "bottlenecks.udw")


def run_example(program, name, **options):
    machine = Machine(program, nodes=2, **options)
    entry.start_program(machine, f"{name}::start")
    machine.run()
    return record_run(machine, name, 0.0)


@pytest.mark.parametrize(
    ("name", "limit", "words"),
    [
        ("compute", "compute", "by compute"),
        ("imbalance", "imbalance", "by imbalance"),
        ("memory", "dram_bandwidth", "by DRAM bandwidth"),
        ("network", "network", "by the network"),
        ("latency", "latency", "by latency"),
    ],
)
def test_each_bottleneck_is_named_and_the_profile_adds_up(bottlenecks, name, limit, words):
    run = run_example(bottlenecks, name, profile="lines", threads=2)
    assert run.bottleneck.name == limit
    assert run.bottleneck.share > 0.5
    assert run.bottleneck.sentence.startswith(f"The run is limited {words} for")
    assert run.stats == run_example(bottlenecks, name, threads=1).stats
    assert_adds_up(run.profile, run.stats)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("latency", "link += distance;", "link += distance; churn(17);"),
        ("imbalance", "NETID % 1000 == 0 ? 2000 : 20", "NETID % 2 ? 2000 : 0"),
    ],
)
def test_long_events_are_no_imbalance_and_idle_lanes_are(name, old, new):
    text = (ROOT / "examples" / "bottlenecks.udw").read_text()
    assert old in text
    assert run_example(compile_text(text.replace(old, new)), name).bottleneck.name == name


def test_a_run_within_one_window_is_judged_by_its_own_cycles():
    run = record_run(run_assembly("event main::start:\nyieldt", lanes=1), "exec", 0.0)
    assert run.bottleneck.name == "compute"


def assert_adds_up(profile, stats):
    for rows in (profile.events, profile.lines):
        assert sum(each.busy_cycles for each in rows) == stats.busy_cycles
        assert sum(each.share for each in rows) == pytest.approx(1)
    assert sum(each.invocations for each in profile.events) == stats.events
    assert sum(each.instructions for each in profile.events) == stats.instructions
    requests = stats.dram_reads + stats.dram_writes
    assert sum(each.dram_references for each in profile.events) == requests
    assert profile.lanes.busy_cycles.sum() == stats.busy_cycles
    for periods in (profile.series, profile.phases):
        assert sum(each.events for each in periods) == stats.events
        busy = sum(each.utilization * each.cycles for each in periods) * stats.lanes
        assert busy == pytest.approx(stats.busy_cycles)
        assert all(0 <= each.utilization <= 1 for each in periods)


def test_removing_the_named_bottleneck_is_what_helps(bottlenecks):
    remedies = {
        "memory": {"stack_gb_per_second": 12_000},
        "network": {"injection_gb_per_second": None},
        "latency": {"dram_latency_cycles": 100},
    }
    for name in remedies:
        cycles = {
            remedy: run_example(bottlenecks, name, config=MachineConfig(**settings)).cycles
            for remedy, settings in remedies.items()
        }
        assert min(cycles, key=cycles.get) == name


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/isa/conformance").glob("*.uds"))[::5], ids=lambda path: path.stem
)
def test_profiles_of_recorded_programs_add_up(path):
    nodes = entry.declared_nodes(path)
    machine = run_program(updown.compile(path), nodes=nodes, config="fastsim", profile="lines")
    assert f"busy_cycles={machine.stats.busy_cycles} " in path.with_suffix(".expected").read_text()
    assert_adds_up(machine.read_profile(), machine.stats)


def test_a_profile_counted_by_hand():
    machine = run_assembly(TWO_STEPS, lanes=4, profile="lines")
    profile = machine.read_profile()
    events = {each.name: each for each in profile.events}
    assert (events["second"].busy_cycles, events["second"].dram_references) == (5, 1)
    assert events["main__start"].instructions_per_invocation == 27
    lines = {each.text: each.busy_cycles for each in profile.lines}
    assert (lines["addi X16 X16 1"], lines["event second:"]) == (10, 1)
    assert profile.lanes.busy_cycles.tolist() == [28, 7, 0, 0]
    assert profile.lanes.peak_threads.tolist() == [1, 1, 0, 0]
    assert (profile.lanes.busiest, profile.lanes.skew) == (0, 28 / (35 / 4))
    assert machine.stats.dram_request_cycles == 200


def test_peak_threads_are_those_alive_at_once():
    machine = Machine(assemble_text("event stay:\nyield\nevent go:\nyieldt"), profile="events")
    for event in ["go", "stay", "go", "go", "stay", "stay", "go"]:
        machine.send(event, lane=3)
    machine.run()
    assert machine.read_profile().lanes.most_threads == 4
    assert machine.read_profile().lines is None


def test_calls_and_logged_lines_mark_phases_however_long_the_run():
    program = compile_text("""thread main {
        void spin(long n) { long* local p = LMBASE; for (long i = 0; i < n; i++) { p[0] = i; } }
        event set_up() { spin(1000); send_event(CCONT, 0, IGNRCONT); yield_terminate; }
        event solve(long n) {
            spin(n); perflog(0, "first"); spin(2 * n); perflog(0, "second"); spin(n);
            send_event(CCONT, 0, IGNRCONT); yield_terminate;
        }
    }""")
    for rounds in (1000, 1_000_000):
        machine = Machine(program, lanes=1, profile="events")
        machine.call("main::set_up")
        machine.call("main::solve", rounds)
        profile = machine.read_profile()
        names = [each.name for each in profile.phases]
        assert names == ["main::set_up", "first", "second", "finish"]
        assert profile.phases[2].cycles / profile.phases[1].cycles == pytest.approx(2, rel=0.1)
        assert sum(each.cycles for each in profile.series) >= machine.stats.cycles
        assert len(profile.series) <= 400


def test_a_trace_ties_each_message_to_its_event():
    trace = run_assembly(TWO_STEPS, lanes=4, trace_lanes=[0, 1]).read_lane_trace()
    first, second, third = trace.invocations
    spans = [(each.lane, each.event, each.start, each.end) for each in trace.invocations]
    assert spans == [(0, "main__start", 0, 28), (1, "second", 100, 105), (1, "loaded", 400, 402)]
    assert [(each.cycle, each.kind, each.lane) for each in first.sends] == [(26, "event", 1)]
    assert [each.message for each in trace.invocations] == [
        None,
        first.sends[0].message,
        second.sends[0].message,
    ]
    assert (third.sends, trace.cut_short) == ([], ())


def test_a_trace_is_bounded_and_changes_nothing():
    def race(**options):
        machine = Machine(program, nodes=2, **options)
        memory = machine.dram_malloc(16 * 4096, block=4096)
        for lane in range(0, machine.lanes, 16):
            machine.send("walker::start", memory.address, 10, lane=lane)
        machine.run()
        return machine, (machine.stats, memory.read().tolist())

    program = compile_text(RACE)
    machine, outcome = race(trace_lanes=[0, 1, 2048], trace_limit=30, threads=2)
    assert outcome == race(threads=1)[1]
    trace = machine.read_lane_trace()
    assert trace.cut_short == (0, 2048)
    assert Counter(each.lane for each in trace.invocations) == {0: 3, 2048: 3}


@pytest.mark.parametrize("wrong", ["evi X2 X17 7 4", "evi X2 X17 900 8"])
def test_a_traced_message_at_fault_names_its_line(wrong):
    text = f"event main__start:\n{wrong}\nsendr X17 X1 X1 X1\nyieldt"
    with pytest.raises(updown.Fault) as caught:
        run_assembly(text, lanes=2, trace_lanes=[0])
    assert caught.value.line == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"profile": True}, "profile is 'events' or 'lines', not True"),
        ({"trace_lanes": [2]}, "lane must be a whole number from 0 to 1, not 2"),
        ({"trace_lanes": [0, 1], "trace_limit": 1}, "the trace limit must be .* from 4"),
    ],
)
def test_bad_detail_is_refused(options, message):
    with pytest.raises(updown.InputError, match=message):
        Machine(assemble_text(TWO_STEPS), lanes=2, **options)


def test_the_registry_has_every_counter_and_the_manual_every_statistic(bottlenecks):
    counters = {each.name for each in fields(updown.Stats)} - {"lanes", "clock_hz"}
    assert counters <= set(registry.MACHINE)
    page = (ROOT / "docs/reference/statistics-list.md").read_text()
    for scope in registry.SCOPES.values():
        assert [name for name in scope if f"`{name}`" not in page] == []
    record = json.loads(json.dumps(run_example(bottlenecks, "memory", profile="lines").to_dict()))
    assert record["power"]["watts"] == 1000
    assert record["power"]["accelerator_area"] == pytest.approx(64 * 4.02)
    assert record["profile"]["events"][0]["name"].startswith("memory::")


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0, "B", "0 B"),
        (999_999, "B/s", "1 MB/s"),
        (3.37e-5, "s", "33.7 us"),
        (5e-10, "s", "0.5 ns"),
    ],
)
def test_values_are_shown_with_a_prefix(value, unit, text):
    assert registry.show(value, unit) == text
