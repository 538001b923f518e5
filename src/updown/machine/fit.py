"""Whether a program can run on a machine."""

from updown.errors import InputError
from updown.isa.program import Program
from updown.machine.config import MachineConfig


def lanes_of(config: MachineConfig) -> tuple[int, int, int]:
    """Those of an accelerator, a stack and a node."""
    stack = config.node_lanes // config.stacks_per_node
    return config.lanes_per_accelerator, stack, config.node_lanes


def check_program(program: Program, config: MachineConfig) -> None:
    if not isinstance(program, Program):
        raise InputError(f"a machine runs what updown.compile returns, not {program!r}")
    if not program.events:
        raise InputError("the program has no events")
    for name, least in program.interface.least_threads().items():
        if (threads := config.threads_per_lane) < least:
            raise InputError(f"{name} needs {least} threads a lane, and the machine has {threads}")
    if program.thread_limit is not None and program.thread_limit < config.threads_per_lane:
        raise InputError(
            f"the program has scratchpad for {program.thread_limit} threads a lane; compile it"
            f" with threads_per_lane={config.threads_per_lane} for this machine"
        )
    advice = "compile it for this machine, with config= or --machine"
    if (compiled := program.interface.lanes) and compiled != lanes_of(config):
        raise InputError(
            f"the program is for {_describe(compiled)}, and the machine has"
            f" {_describe(lanes_of(config))}; {advice}"
        )
    if (needed := program.interface.scratchpad_bytes) > config.scratchpad_kib << 10:
        raise InputError(
            f"the program needs {needed:,} bytes of scratchpad a lane, and the machine has"
            f" {config.scratchpad_kib} KiB; {advice}"
        )


def _describe(lanes: tuple[int, ...]) -> str:
    return "{:,} lanes an accelerator, {:,} a stack and {:,} a node".format(*lanes)
