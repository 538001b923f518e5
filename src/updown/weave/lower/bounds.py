"""For a debug build: tells each access to the scratchpad which variable it has to stay in.

That is known where its pointer is the address of one variable on every path, moved by any amount.
The code is not changed, since the machine checks what the instruction's origin says.
"""

from updown.isa.interface import Variable
from updown.weave.ir import Code, Instr, Value
from updown.weave.origin import traced

# Which argument is the pointer. A DRAM read has no third.
_POINTERS = {"load": 0, "loadx": 0, "store": 1, "storex": 1, "copyops": 0, "hashl": 0}
_POINTERS |= {"send": 2, "sendm": 2}
_Homes = dict[Value, Variable | None]  # None for what is not, or not always, in one variable.


def mark_bounds(code: Code, addresses: dict[Instr, Variable]) -> None:
    homes = _homes_of_pointers(code, addresses)
    for instr in code.instrs():
        pointer = instr.args[_POINTERS.get(instr.op, len(instr.args)) :][:1]
        if pointer and (variable := homes.get(pointer[0])):
            instr.at = traced(instr.at, variable=variable)


def _homes_of_pointers(code: Code, addresses: dict[Instr, Variable]) -> _Homes:
    homes: _Homes = {}
    changed = True
    while changed:
        changed = False
        for instr in code.instrs():
            for reg in instr.dests:
                found = [addresses[instr]] if instr in addresses else _home_of_result(instr, homes)
                if found and not reg.fixed:
                    home = found[0] if homes.get(reg, found[0]) == found[0] else None
                    changed |= reg not in homes or homes[reg] != home
                    homes[reg] = home
    return homes


def _home_of_result(instr: Instr, homes: _Homes) -> list[Variable | None]:
    """Empty while that is undecided."""
    moves = instr.op in ("copy", "add") or (instr.op == "sub" and isinstance(instr.args[1], int))
    if not moves:
        return [] if instr.op == "undef" else [None]
    regs = [each for each in instr.args if not isinstance(each, int) and not each.fixed]
    if any(each not in homes for each in regs):
        return []
    pointers = [homes[each] for each in regs if homes[each]]
    return pointers if len(pointers) == 1 else [None]
