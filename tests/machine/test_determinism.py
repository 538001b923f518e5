"""Even programs that race on DRAM give one answer, whatever the host's threads."""

import numpy as np
import pytest
from support import compile_text

from updown import Machine, MachineConfig

# Each walker reads eight words near the end of a block, and writes them elsewhere, changed.
RACE = """
thread walker {
    long* memory;
    long left;
    unsigned long state;

    long* somewhere() {
        state = hash(state);
        return memory + ((state >> 8) % 15 + 1) * 4096 - (state & 15) * 8;
    }
    event start(long* base, long rounds) {
        memory = base;
        left = rounds;
        state = NETID;
        send_dram_read(somewhere(), 8, loaded);
    }
    event loaded(long a, long b, long c, long d, long e, long f, long g, long h) {
        state += a + h;
        long* local line = LMBASE;
        copyOperands(a, line, 8);
        line[0] = state;
        line[7] = state;
        send_dram_write(somewhere(), line, 8, stored);
    }
    event stored() {
        left--;
        if (left == 0) { yield_terminate; }
        send_dram_read(somewhere(), 8, loaded);
    }
}
"""


@pytest.mark.parametrize("private", [False, True])
@pytest.mark.parametrize("nodes", [1, 4])
def test_races_do_not_depend_on_host_threads(nodes, private):
    program = compile_text(RACE)

    def outcome(threads):
        config = MachineConfig(injection_gb_per_second=50)
        machine = Machine(program, nodes=nodes, threads=threads, config=config)
        size = 16 * 4096
        memory = machine.private_malloc(size) if private else machine.dram_malloc(size, block=4096)
        for lane in range(0, machine.lanes, 7):
            machine.send("walker::start", memory.address, 20, lane=lane)
        machine.run()
        assert np.count_nonzero(memory.read()) > 100
        return machine.stats, memory.read().tolist()

    assert outcome(1) == outcome(2) == outcome(3) == outcome(8)
