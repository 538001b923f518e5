"""Inline assembly: its operands, and the labels and branches that the flow graph must know."""

import re

from updown.errors import CompileError
from updown.isa import parser, registers
from updown.isa.opcodes import Kind
from updown.isa.table import ENDS_EVENT
from updown.weave import syntax, typed
from updown.weave.check.expressions import ExpressionChecker
from updown.weave.check.operators import integer_value
from updown.weave.check.scope import Scope
from updown.weave.origin import Origin

# A number followed by a letter or a dot is the width in a print format.
_REFERENCE = re.compile(r"%%|%\[(\w*)\]|%(\d{1,9})(?![\w.])|[{}]")
_LABEL = re.compile(r"([\w.$]+):(?!:)\s*")
_QUOTED_TEXT = re.compile(r"\{'([^']*)'\}")
_NOT_IN_FORMAT = re.compile(r"'.*'")


def skip_python(statement: syntax.Asm, scope: Scope) -> None:
    scope.warn(
        statement.at,
        "this block holds Python, which is never run; it is skipped, so move it to a linker module",
    )


def check_asm(checker: ExpressionChecker, written: syntax.Asm) -> typed.Asm:
    result = typed.Asm(written.at, [typed.AsmPiece()], [], set(), set())
    replacements = {}
    for number, operand in enumerate(written.operands):
        replacements[str(number)] = replacements[operand.name] = _operand(checker, operand, result)
    replacements.pop("", None)
    for string in written.strings:
        for line in _QUOTED_TEXT.sub(r"\1", string.text).split("\n"):
            _add_line(result, _substitute(line.strip(), replacements, string.at), string.at)
    return result


def _operand(checker: ExpressionChecker, operand: syntax.AsmOperand, result: typed.Asm) -> str:
    """The text that stands for the operand. One in a register is added to the statement."""
    constraint, written = operand.constraint.text, operand.value
    if constraint == "l":
        return checker.event(written)
    if constraint == "i":
        value = checker.anything(written)
        if isinstance(value, typed.Text):
            return value.text.replace("{", "{{").replace("}", "}}")
        return str(checker.constant(written, 'an "i" operand'))
    if constraint not in ("r", "=r"):
        raise operand.constraint.at.error('the constraint must be "r", "=r", "i" or "l"')
    value = checker.place(written) if constraint == "=r" else checker.value(written)
    if isinstance(value, typed.Element):
        raise written.at.error("an asm operand cannot be in the scratchpad; copy it to a variable")
    if isinstance(value, typed.Read) and value.variable.delivered:
        if constraint == "=r":
            raise written.at.error("assembly cannot write a parameter; copy it to a variable")
    elif isinstance(value, typed.Read) and value.variable.writable:
        value.variable.assigned = True
    elif not isinstance(written, syntax.Name | syntax.Field) and integer_value(value) is None:
        raise written.at.error('an "r" operand must be a variable or a constant')
    if constraint == "=r":
        result.outputs.add(len(result.operands))
    result.operands.append(value)
    return f"{{{len(result.operands) - 1}}}"


def _substitute(line: str, replacements: dict[str, str], at: Origin) -> str:
    def replace(match: re.Match[str]) -> str:
        if match[0] in ("%%", "{", "}"):
            return match[0][0] * 2
        name = match[2] or match[1]
        if name not in replacements:
            raise at.error(f"this asm statement has no operand '{match[0]}'")
        return replacements[name]

    return _REFERENCE.sub(replace, line)


def _add_line(result: typed.Asm, line: str, at: Origin) -> None:
    while match := _LABEL.match(line):
        result.pieces.append(typed.AsmPiece(match[1]))
        line = line[match.end() :]
    if not line:
        return
    statements = _assemble(line, result.operands, at)
    result.named |= _changed_registers(line, statements)
    piece, last = result.pieces[-1], statements[-1]
    piece.falls_through = last.opcode.name not in ("jmp", *ENDS_EVENT)
    if any(operand.kind is Kind.LABEL for operand in last.opcode.operands):
        piece.target = str(last.operands[-1])
        last_mention = rf"^(.*[\s,()]){re.escape(piece.target)}(?![^\s,()])"
        line = re.sub(last_mention, r"\1{target}", line)
    if last.opcode.name != "jmp":
        piece.lines.append(line)
    if piece.target or not piece.falls_through:
        result.pieces.append(typed.AsmPiece())


def _assemble(line: str, operands: list[typed.Expression], at: Origin) -> list[parser.Statement]:
    """The line's instructions, with X16 standing in for registers that are not yet chosen."""
    fixed = [each.variable.register if isinstance(each, typed.Read) else None for each in operands]
    names = [f"X{registers.FIRST_GENERAL if number is None else number}" for number in fixed]
    try:
        return parser.parse_line(parser.Line(line.format(*names), at.position))[1]
    except CompileError as problem:
        reason = str(problem).split("\n")[0].partition("error: ")[2]
        raise at.error(f"in the assembly '{line.format(*names)[:80]}': {reason}") from None


def _changed_registers(line: str, statements: list[parser.Statement]) -> set[int]:
    words = re.findall(r"\w+", _NOT_IN_FORMAT.sub("", line))
    named = {registers.BY_NAME.get(word, 0) for word in words}
    written = {
        int(value)
        for statement in statements
        for operand, value in zip(statement.opcode.operands, statement.operands, strict=False)
        if operand.name == "Xd"
    }
    general = {number for number in named if number >= registers.FIRST_GENERAL}
    return general | (written & {registers.CONTINUATION, registers.EVENT_WORD})


def check_labels(statements: list[typed.Asm]) -> None:
    """The asm statements of one event or function share their labels."""
    labels = set()
    for statement in statements:
        for piece in statement.pieces:
            if piece.label and piece.label in labels:
                raise statement.at.error(f"the label '{piece.label}' is defined twice")
            labels.add(piece.label)
    for statement in statements:
        for piece in statement.pieces:
            if piece.target and piece.target not in labels:
                raise statement.at.error(f"this event or function has no label '{piece.target}'")
