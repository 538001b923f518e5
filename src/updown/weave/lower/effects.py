"""Lowers the statements that name machine instructions: sends, operand copies and assembly."""

from collections.abc import Iterator

from updown.isa import registers
from updown.weave import ir, typed
from updown.weave.ir import Block, Instr, Reg, Value
from updown.weave.lower.expressions import ExpressionLowering
from updown.weave.messages import FORMS
from updown.weave.origin import Origin


def lower_send(builder: ExpressionLowering, send: typed.Send) -> Value:
    """Return the continuation."""
    at, form, written = send.at, FORMS[send.form], send.continuation
    event = written.name if isinstance(written, typed.EventName) else ""
    event = builder.resumption if isinstance(written, typed.Resumption) else event
    labelled = bool(event and form.modes)
    counted = [send.count] if send.count else []
    target, *data = builder.values([send.target, *send.data, *counted, *[written][: not event]])
    reply = builder.continuation(event, written.at, labelled) if event else data.pop()
    if not counted:
        data = (data * 2 or [target, target])[:2] if form.op == "sendr" else data
        builder.add(Instr(form.op, (), (target, reply, *data), at))
        return reply
    count, counts = data.pop(), form.counts
    if isinstance(count, int) and count in counts:
        counts = range(count, count + 1)
    for each in _cases(builder, count, counts, at):
        first, run = _run(builder, send.first, min(each, 8)) if send.first else (0, ())
        tail = form.tail.format(count=each, mode=form.modes[labelled], first=first)
        builder.add(Instr(form.op, (), (target, reply, *data), at, tail, run))
    return reply


def _cases(builder: ExpressionLowering, count: Value, counts: range, at: Origin) -> Iterator[int]:
    """A send needs a constant count, so search for a run-time one. Yields each in its own block."""
    if len(counts) == 1:
        yield counts[0]
        return
    middle, arms, done = len(counts) // 2, (Block(), Block()), Block()
    builder.end(Instr("branch", (), (count, counts[middle]), at, "lt"), *arms)
    for arm, half in zip(arms, (counts[:middle], counts[middle:]), strict=True):
        builder.start(arm)
        yield from _cases(builder, count, half, at)
        builder.jump(at, done)
    builder.start(done)


def _run(
    builder: ExpressionLowering, start: typed.Read, count: Value
) -> tuple[int, tuple[Reg, ...]]:
    """The number of a run's first register, and the variables that the run may reach."""
    reg = builder.variable(start.variable)
    first = builder.homes.get(reg, reg).number if isinstance(reg, Reg) else None
    in_place = first in typed.OPERAND_REGISTERS or start.variable.is_thread_variable
    if not isinstance(reg, Reg) or first is None or not in_place:
        raise start.at.error(
            f"a run of operands starts here, so '{start.variable.name}' must be given a parameter"
            f" of the event; in '{builder.code.name}' it is not"
        )
    end = first + count if isinstance(count, int) else registers.COUNT
    reached = [r for r in builder.companions.get(reg, ()) if first <= builder.homes[r].number < end]
    return first, (*reached, *(each for each in builder.code.thread_variables if each.number < end))


def lower_operand_copy(builder: ExpressionLowering, copy: typed.CopyOperands) -> None:
    pointer, count = builder.values([copy.pointer, copy.count])
    first, run = _run(builder, copy.first, count)
    builder.add(Instr("copyops", (), (pointer, count), copy.at, f"X{first}", run))


def lower_asm(builder: ExpressionLowering, asm: typed.Asm) -> None:
    """Labels start blocks and branches end them, so that passes see the real flow."""
    labels, at = builder.frame.labels, asm.at
    started = False
    for piece in asm.pieces:
        if piece.label:
            builder.enter(at, labels.setdefault(piece.label, Block()))
        instr = _asm_instr(builder, asm, piece.lines, started) if piece.lines else None
        started |= instr is not None
        target = labels.setdefault(piece.target, Block()) if piece.target else None
        if instr and target and piece.falls_through:
            following = Block()
            builder.end(instr, target, following)
            builder.start(following)
            continue
        if instr:
            builder.add(instr)
        if target:
            builder.jump(at, target)
        elif not piece.falls_through:
            if builder.awaits:
                raise at.error("assembly cannot end an event that awaits; use a 'yield' statement")
            builder.end(Instr("stop", (), (), at))


def _asm_instr(
    builder: ExpressionLowering, asm: typed.Asm, lines: list[str], started: bool
) -> Instr:
    """Once the statement has `started`, its outputs and the registers it names hold values."""
    operands = [_asm_operand(builder, each) for each in asm.operands]
    inputs = [reg for k, reg in enumerate(operands) if started or k not in asm.outputs]
    named = [ir.MACHINE[number] for number in sorted(asm.named)]
    shared = list(builder.code.thread_variables)
    pinned = tuple(dict.fromkeys(inputs + shared + named * started))
    written = [reg for reg in operands if reg.general and reg not in builder.homes]
    dests = tuple(dict.fromkeys(written + shared + named))
    places = [f"{{{(pinned + dests).index(reg)}}}" for reg in operands]
    # The text is formatted again when it is emitted, so literal braces stay doubled.
    text = "\n".join(lines).replace("{{", "{{{{").replace("}}", "}}}}")
    return Instr("asm", dests, (), asm.at, text.format(*places, target="{target}"), pinned)


def _asm_operand(builder: ExpressionLowering, operand: typed.Expression) -> Reg:
    value = builder.value(operand)
    if isinstance(operand, typed.Read):
        variable = operand.variable
        if variable.writable or variable.register is not None:
            return builder.register(variable)
    return builder.compute("copy", operand.at, value)
