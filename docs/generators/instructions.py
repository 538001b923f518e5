"""Writes instructions.md from the instruction table."""

from itertools import groupby

from generators.markdown import code, heading, opening, table
from updown.isa import pseudo
from updown.isa.table import OPCODES

INTRODUCTION = """\
These are the instructions that a lane runs, with the cycles that each takes. You need them to read
the compiler's output, or to write [assembly](programs.md).

In the tables, `Xs` and other names that begin with X stand for any
[register](machine.md#events-and-threads). Names that begin with G, such as `Gd`, stand for one of
X16 to X31. An immediate is a number within the instruction: `s16` is a sign-extended immediate of
16 bits, and `u12` is a zero-extended one of 12 bits. `inc` and `labelled` are 0 or 1, `len` and
`words` are 1 to 8, `count` is 2 to 9, and `bits` is 0 to 7. Where the number of cycles is a
quotient, it is rounded down.

The suffixes `.64`, `.32` and `.b16` name the floating-point formats binary64, binary32 and
bfloat16. A bfloat16 result is computed as binary32 and then truncated. A vector is one register
that holds two `.32` or `.i32` elements, or four `.b16` elements. Floating-point arithmetic and
conversions leave five flags in bits 63 to 59 of X4: invalid, divide by zero, overflow, underflow
and inexact.
"""


def page() -> str:
    text = opening("Instructions", "src/updown/isa", INTRODUCTION)
    for family, opcodes in groupby(OPCODES.values(), lambda each: each.family):
        groups = groupby(opcodes, lambda each: (each.syntax, each.cycles, each.summary))
        rows = [
            [" ".join(code(each.name) for each in group), code(syntax), str(cycles), summary]
            for (syntax, cycles, summary), group in groups
        ]
        text += heading(family) + table(["Instruction", "Operands", "Cycles", "Effect"], rows)

    expansions = pseudo.EXPANSIONS.items()
    rows = [[code(f"{name} {syntax}"), code(body)] for name, (syntax, body) in expansions]
    rows += [
        ["`evii Gd a b sel`", "One `evi` for each of the one or two fields in `sel`, from X2"],
        ["`beq n Xa label`, `bne n Xa label`", "`beqi`, `bnei`"],
        *([code(name), " or ".join(map(code, forms))] for name, forms in pseudo.MOVES.items()),
    ]
    text += heading("Pseudo-instructions") + table(["Written", "Stands for"], rows)
    text += "\n`Gt` is overwritten. `PACK` stores the `k` registers listed after it at `Xp`.\n"
    rows = [[code(name), code(meaning)] for name, meaning in sorted(pseudo.ALIASES.items())]
    return text + heading("Other names") + table(["Name", "For"], rows)
