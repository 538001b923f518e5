"""Turns a program into LLVM IR: one handler for each event."""

from collections.abc import Callable

from llvmlite import ir

from updown.isa import registers
from updown.isa.program import Event, Instruction, Program, sites
from updown.isa.table import Kind
from updown.jit.lane import Lane
from updown.jit.semantics import MEANINGS

# Instructions that read a run of registers, and the operand at which it starts.
_RUN_STARTS = {"bcpyoli": 0, "bcpyol": 0, "sendops": 2, "sendmops": 2}


def translate(program: Program, symbol: Callable[[int], str]) -> str:
    """`symbol` names the handler of the event at an address."""
    module = ir.Module()
    observed = frozenset(
        register
        for event in program.events
        for instruction in event.instructions
        for register in _registers_named(instruction)
    )
    for event in program.events:
        _translate_event(Lane(module, symbol(event.address), observed), event)
    return str(module)


def _registers_named(instruction: Instruction) -> list[int]:
    opcode, operands = instruction.opcode, instruction.operands
    named: list[int] = []
    for index, operand in enumerate(opcode.operands):
        if operand.kind is Kind.REGISTER:
            named.append(operands[index])
        elif operand.kind is Kind.FORMAT:
            named += operands[index:]
    if opcode.name in _RUN_STARTS:
        named += range(operands[_RUN_STARTS[opcode.name]], registers.COUNT)
    return named


def _translate_event(lane: Lane, event: Event) -> None:
    first = event.first_site
    branches = [(site, first + each.operands[-1]) for site, each in sites(event) if each.is_branch]
    labels = {target for _, target in branches}
    loop_heads = {target for site, target in branches if target <= site}

    for site, instruction in sites(event):
        lane.site = site
        meaning = MEANINGS[instruction.opcode.name]
        if site in labels:
            lane.begin_label()
        if meaning.scratchpad:
            lane.allow_resuming()
        elif meaning.visible or site in loop_heads:  # An endless loop must not hold the host.
            lane.allow_resuming()
            lane.wait_for_window()
        operands = list(instruction.operands)
        if instruction.is_branch:
            operands[-1] += first
        meaning.build(lane, *operands)
        if not meaning.keeps_time:
            lane.spend(int(instruction.opcode.cycles))

    lane.site = first + len(event.instructions)
    lane.begin_label()
    lane.finish()
