"""Lanes without one of UpDown's mechanisms. Each cost is observed in a trace."""

import pytest
from support import assemble_text

import updown
from updown import Machine, MachineConfig
from updown.machine.config import MECHANISMS

READER = """
event read_twice:
    movir X16 2
    evi X2 X17 0 1
    evlb X17 loaded
    sendm X8 X17 X0 4 0
    sendm X8 X17 X0 4 0
    yield
event loaded:
    subi X16 X16 1
    beqi X16 0 done
    yield
done:
    yieldt
"""


def starts(**settings):
    """Of the events of two readers on one lane, with each one's thread."""
    config = MachineConfig(**settings)
    machine = Machine(assemble_text(READER), lanes=1, config=config, trace_lanes=[0])
    memory = machine.dram_malloc(64)
    for _ in range(2):
        machine.send("read_twice", memory.address)
    machine.run()
    assert (machine.stats.instructions, machine.live_threads) == (24, 0)
    return [(each.thread, each.start) for each in machine.read_lane_trace().invocations]


def test_with_everything_all_reads_overlap():
    assert starts() == [(0, 0), (1, 7), (0, 300), (0, 304), (1, 308), (1, 312)]


def test_without_split_transactions_the_lane_waits_for_each_read():
    expected = [(0, 0), (1, 600), (0, 1200), (0, 1204), (1, 1208), (1, 1212)]
    assert starts(split_transactions=False) == expected


def test_without_multithreading_only_one_threads_reads_overlap():
    expected = [(0, 0), (0, 300), (0, 304), (1, 308), (1, 600), (1, 604)]
    assert starts(multithreading=False, context_switch_cycles=0) == expected
    assert starts(multithreading=False, context_switch_cycles=100)[1:3] == [(0, 400), (0, 404)]


def test_without_operand_registers_each_operand_is_loaded():
    expected = [(0, 0), (1, 9), (0, 300), (0, 309), (1, 318), (1, 327)]
    assert starts(operand_registers=False) == expected


def test_without_hardware_scheduling_each_dispatch_takes_longer():
    expected = [(0, 0), (1, 37), (0, 300), (0, 334), (1, 368), (1, 402)]
    assert starts(hardware_scheduling=False, scheduling_cycles=30) == expected


def test_an_application_is_right_and_slower_without_each():
    graph = updown.read_graph("rmat:8")

    def run(*lacking, threads=1):
        config = MachineConfig().replace(**dict.fromkeys(lacking, False))
        return updown.apps.triangles(
            graph, lanes=8, config=config, threads=threads, profile="events"
        )

    whole = run()
    for key in MECHANISMS:
        assert run(key).cycles > whole.cycles
    plain = run(*MECHANISMS)
    assert plain.checked
    assert plain.stats == run(*MECHANISMS, threads=2).stats
    assert sum(each.busy_cycles for each in plain.profile.events) == plain.stats.busy_cycles


SPREADER = """
event spread:
    movir X16 0
    evi X2 X17 255 4
    evlb X17 count
    movir X18 1
    sli X18 X18 59
    or X17 X18 X17
again:
    sendr_wcont X17 X17 X16 X16
    addi X16 X16 1
    blti X16 12 again
    yieldt
event count:
    print 'here'
    yieldt
"""


@pytest.mark.parametrize("lacking", MECHANISMS)
def test_a_send_policy_counts_what_waits_for_a_reduced_lane(lacking):
    config = MachineConfig(send_policies=True, **{lacking: False})
    machine = Machine(assemble_text(SPREADER), lanes=4, config=config)
    machine.send("spread", 0)
    machine.run()
    assert sorted(line.lane for line in machine.prints) == sorted(3 * [0, 1, 2, 3])
