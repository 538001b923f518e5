"""Lowers the statements that name machine instructions: sends, operand copies and assembly."""

from updown.isa import registers
from updown.weave import ir, typed
from updown.weave.ir import Block, Instr, Reg, Value
from updown.weave.lower.expressions import ExpressionLowering
from updown.weave.messages import FORMS
from updown.weave.types import UNSIGNED


def lower_send(builder: ExpressionLowering, send: typed.Send) -> None:
    at, form = send.at, FORMS[send.form]
    labelled = isinstance(send.continuation, typed.EventName) and bool(form.modes)
    continuation = _continuation(send.continuation, labelled)
    counted = [send.count] if send.count else []
    target, *data, reply = builder.values([send.target, *send.data, *counted, continuation])
    if not counted:
        data = (data * 2 or [target, target])[:2] if form.op == "sendr" else data
        builder.add(Instr(form.op, (), (target, reply, *data), at))
        return
    count = data.pop()

    def send_one_of(counts: range) -> None:
        """The instruction needs a constant count, so search for a run-time one."""
        if len(counts) == 1:
            tail = form.tail.format(count=counts[0], mode=form.modes[labelled], first=send.first)
            run = _run(builder, send.first, min(counts[0], 8)) if send.first else ()
            builder.add(Instr(form.op, (), (target, reply, *data), at, tail, run))
            return
        middle, arms, done = len(counts) // 2, (Block(), Block()), Block()
        builder.end(Instr("branch", (), (count, counts[middle]), at, "lt"), *arms)
        for arm, half in zip(arms, (counts[:middle], counts[middle:]), strict=True):
            builder.start(arm)
            send_one_of(half)
            builder.jump(at, done)
        builder.start(done)

    if isinstance(count, int) and count in form.counts:
        send_one_of(range(count, count + 1))
    else:
        send_one_of(form.counts)


def _continuation(written: typed.Expression, labelled: bool) -> typed.Expression:
    """Label mode takes one instruction wherever the event lies, where `evi X2` may take two."""
    if not isinstance(written, typed.EventName):
        return written
    if labelled:
        return typed.Operation(written.at, UNSIGNED, "label", [], written.name)
    current = typed.Read(written.at, UNSIGNED, typed.Variable("", UNSIGNED, registers.EVENT_WORD))
    return typed.Operation(written.at, UNSIGNED, "relabel", [current], written.name)


def _run(builder: ExpressionLowering, first: int, count: Value) -> tuple[Reg, ...]:
    """The thread variables that a run of registers may reach."""
    end = first + count if isinstance(count, int) else registers.COUNT
    return tuple(reg for reg in builder.code.thread_variables if reg.number < end)


def lower_operand_copy(builder: ExpressionLowering, copy: typed.CopyOperands) -> None:
    pointer, count = builder.values([copy.pointer, copy.count])
    run = _run(builder, copy.first, count)
    builder.add(Instr("copyops", (), (pointer, count), copy.at, f"X{copy.first}", run))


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
    dests = tuple(dict.fromkeys([reg for reg in operands if reg.general] + shared + named))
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
