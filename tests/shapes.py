"""The machines on which every library and application is tested."""

import pytest

from updown import Machine, MachineConfig

# One lane; an odd number that ends inside an accelerator; one node; four nodes.
on_every_shape = pytest.mark.parametrize("lanes", [1, 77, 2048, 4 * 2048])


def jittery_machine(program, lanes, seed=1, **options):
    """A machine whose messages overtake one another, and which ends an endless run."""
    config = MachineConfig(jitter=seed)
    return Machine(program, lanes=lanes, config=config, **{"max_cycles": 10**8, **options})


def assert_clean_end(machine):
    """No thread is left behind once all messages are delivered."""
    machine.run()
    assert not machine.describe_waiting_threads()
