"""On many nodes the engine packs its state, which no program may notice."""

import functools

import pytest
from support import compile_text

from updown import Machine, MachineConfig

# Tokens wander within a node. The digest takes in their order and their thread IDs, through events
# that end at once, that outlast a window, and that wait in a thread.
WANDER = """
thread main {
    local long digest;
    long kept;

    event start(long first) {
        for (long i = 0; i < 12; i++) { send_event(evw_new(first + i % 5, hop), 90, i, IGNRCONT); }
        yield_terminate;
    }
    event hop(long left, long state) {
        kept = hash(state + digest + TID) >> 8;
        digest = kept;
        for (long i = 0; i < (kept % 7 == 0) * 90; i++) { digest += i; }
        if (kept % 5 == 0 && CEVNT >> 59 == 0) { await send_event(evw_new(NETID, echo), 0); }
        if (left == 0) {
            print("%ld", digest);
        } else {
            unsigned long next = evw_new((NETID & -64) + kept % 20, hop);
            send_event(evw_update_sp(next, kept % 2), left - 1, kept, IGNRCONT);
        }
        yield_terminate;
    }
    event echo() { send_event(CCONT, 0, IGNRCONT); yield_terminate; }
}
"""


@functools.cache
def program():
    return compile_text(WANDER)


@pytest.mark.parametrize(
    "config", [MachineConfig(), MachineConfig(threads_per_lane=25, send_policies=True)]
)
def test_each_of_many_nodes_runs_as_it_would_alone(config):
    def lines(nodes):
        machine = Machine(program(), nodes=nodes, config=config)
        for _ in range(2):  # The second start finds lanes with messages waiting.
            for lane in range(0, machine.lanes, 2048):
                machine.send("main::start", lane, lane=lane)
            machine.run(cycles=1300)
        machine.run()
        return [(each.cycle, each.lane % 2048, each.thread, each.text) for each in machine.prints]

    alone = lines(1)
    assert len(alone) == 24
    assert sorted(lines(140)) == sorted(alone * 140)
