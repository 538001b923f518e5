"""Writes allocated code as lines of assembly."""

from collections.abc import Hashable

from updown.isa.parser import EventText, Line
from updown.weave import formats, immediates, ir
from updown.weave.ir import Block, Code, Instr, Reg
from updown.weave.messages import FORMS, NETWORK_FIELD, THREAD_FIELD

_FAILED_ASSERTION = "word 4294967295"
_INTRUDED = "intruded"
# {d} is the result, {0} the first argument, and {advance} whether an access advances.
_TEMPLATES = {
    **dict.fromkeys(ir.BINARY | ir.REAL_BINARY | {"fmadd.32", "fmadd.64"}, "{op} {0} {1} {d}"),
    **dict.fromkeys(ir.REAL_UNARY | {"hash"}, "{op} {0} {d}"),
    **dict.fromkeys(ir.SHIFT_THEN_CONSTANT, "{op} {0} {d} {1} {2}"),
    **dict.fromkeys(("slori", "srori"), "{op} {0} {d} {1}"),
    "copy": "addi {0} {d} 0",
    "compare": "c{detail} {0} {1} {d}",
    "load": "movlr {1}({0}) {d} {advance} {2}",
    "store": "movrl {0} {2}({1}) {advance} {3}",
    "hashl": "hashl {0} {d} {2}",
    "copyops": "bcpyol {detail} {0} {1}",
    "label": "evlb {d} {detail}",
    "relabel": "evi {0} {d} {detail} 1",
    "setfield": "ev {0} {d} {1} {1} {2}",
    # 255 is both the thread ID and a word whose bits 23:20 are zero.
    "newword": f"ev {{1}} {{d}} {{1}} {{0}} {THREAD_FIELD | NETWORK_FIELD}",
    "restore": "movrr {0} X1",
    "mark": "movrr {0} X5",
    "unmark": "sub X5 X5 X5",
    "trap": _FAILED_ASSERTION,
    "yield": "yield",
    "yieldt": "yieldt",
}
# For when the second argument is a constant.
_IMMEDIATE_TEMPLATES = {
    **dict.fromkeys(ir.BINARY, "{op}i {0} {d} {1}"),
    "compare": "c{detail}i {0} {d} {1}",
    "copyops": "bcpyoli {detail} {0} {1}",
    "setfield": "evi {0} {d} {1} {2}",
}
_SENDS = frozenset(form.op for form in FORMS.values())


def emit(code: Code, guarded: bool, spelt: dict[Hashable, list[str]]) -> EventText:
    """A `guarded` event faults if its thread is suspended in an `await`.

    Most instructions recur within a program, so their text is remembered in `spelt`.
    """
    labels = _Labels(code)
    bodies = []
    for index, block in enumerate(code.blocks):
        following = code.blocks[index + 1] if index + 1 < len(code.blocks) else None
        body = []
        for instr in block.instrs:
            if instr is block.instrs[-1]:
                texts = _spell_end(block, following, labels)
            else:
                key = instr.op, instr.dests, instr.args, instr.detail, instr.pinned
                texts = spelt.get(key) or spelt.setdefault(key, _spell(instr))
            for text in texts:
                body.append(Line(text, instr.at.position))
        bodies.append(body)
    position = code.at.position
    lines = [Line(f"bnei X5 0 {_INTRUDED}", position)] if guarded else []
    for block, body in zip(code.blocks, bodies, strict=True):
        if block in labels.used:
            lines.append(Line(f"{labels.name(block)}:", block.instrs[0].at.position))
        lines += body
    if guarded or any(instr.op == "expect" for instr in code.blocks[0].instrs):
        problem = "is suspended in an await" if guarded else "is not waiting for this answer"
        report = f"print 'error: {code.name} has reached a thread that {problem}'"
        lines += [Line(text, position) for text in (f"{_INTRUDED}:", report, _FAILED_ASSERTION)]
    return EventText(code.name, tuple(lines), position)


class _Labels:
    def __init__(self, code: Code) -> None:
        self.index = {block: index for index, block in enumerate(code.blocks)}
        self.used: set[Block] = set()

    def name(self, block: Block) -> str:
        self.used.add(block)
        return f"B{self.index[block]}"


def _spell_end(block: Block, following: Block | None, labels: _Labels) -> list[str]:
    end = block.instrs[-1]
    if not block.targets:
        return [] if end.op == "stop" else _spell(end)
    taken, otherwise = block.targets[0], block.targets[-1]
    lines = []
    if end.op == "asm":
        lines = _spell_asm(end, labels.name(taken))
    elif end.op == "branch":
        condition = end.detail
        # If neither target follows, the one that goes back is the more likely: it gets the branch.
        backward = labels.index[otherwise] <= labels.index[block] < labels.index[taken]
        if taken is following or (otherwise is not following and backward):
            condition, taken, otherwise = ir.NEGATED[condition], otherwise, taken
        lines = [f"{_spell_test(condition, end)} {labels.name(taken)}"]
    if otherwise is following:
        return lines
    first = otherwise.instrs[0].op
    return [*lines, first if first in ("yield", "yieldt") else f"jmp {labels.name(otherwise)}"]


def _spell_test(condition: str, branch: Instr) -> str:
    left, right = branch.args
    if isinstance(right, int):
        unsigned = condition.endswith("u") or right not in immediates.SIGNED_BRANCH
        return f"b{condition[:2]}i{'u' * unsigned} {left} {right}"
    if condition[:2] in ("lt", "ge"):
        return f"b{ir.SWAPPED[condition]} {right} {left}"
    return f"b{condition} {left} {right}"


def _spell(instr: Instr) -> list[str]:
    op, args = instr.op, instr.args
    dest = instr.dests[0] if instr.dests else None
    if op == "copy" and isinstance(args[0], int):
        return [line.format(d=dest) for line in immediates.loading(args[0])]
    if op in _SENDS:
        return [" ".join([op, *map(str, args), instr.detail]).rstrip()]
    if op in ("print", "perflog"):
        return _spell_output(instr)
    if op == "asm":
        return _spell_asm(instr, "")
    if op == "expect":
        return [f"ev X2 {dest} X5 X5 1", f"bne {dest} X2 {_INTRUDED}"]
    advance = int(instr.detail == "advance")
    if op in ("loadx", "storex"):
        *_, base, index, shift = args
        assert isinstance(shift, int)
        address = f"{base}({index},{advance},{shift - 3})"
        return [f"movwlr {address} {dest}" if dest else f"movwrl {args[0]} {address}"]
    template = _TEMPLATES[op]
    if op == "relabel" and args[0] is dest:
        template = _TEMPLATES["label"]  # Unlike `evi`, one instruction wherever the event lies.
    elif op in _IMMEDIATE_TEMPLATES and not isinstance(args[1], Reg):
        template = _IMMEDIATE_TEMPLATES[op]
    return [template.format(*args, op=op, d=dest, detail=instr.detail, advance=advance)]


def _spell_asm(instr: Instr, target: str) -> list[str]:
    return instr.detail.format(*instr.pinned, *instr.dests, target=target).split("\n")


def _spell_output(instr: Instr) -> list[str]:
    """An instruction writes one line, so a format with line feeds needs several."""
    values = list(map(str, instr.args))
    start = f"perflog 1 {values.pop(0)}" if instr.op == "perflog" else "print"
    lines = []
    for template in instr.detail.removesuffix("\n").split("\n"):
        count = len(formats.split(template)) // 2
        lines.append(" ".join([start, f"'{template}'", *values[:count]]))
        del values[:count]
    return lines
