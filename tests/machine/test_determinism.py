"""Even programs that race on DRAM give one answer, whatever the host's threads."""

import numpy as np
import pytest
from racing import RACE
from support import compile_text

from updown import Machine, MachineConfig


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
