"""Writes instructions.md from the instruction table."""

from itertools import groupby
from pathlib import Path

from updown.isa import pseudo
from updown.isa.table import OPCODES

INTRODUCTION = """\
# Instructions

<!-- Written by instructions.py from src/updown/isa; edit those instead. -->

`Xs` and its like are any [register](machine.md#events-and-threads), and `Gd` is one of X16 to X31.
`s16` is a sign-extended immediate of 16 bits, and `u12` a zero-extended one of 12. `inc` and
`labelled` are 0 or 1, `len` and `words` are 1 to 8, `count` is 2 to 9, and `bits` is 0 to 7. A
division of cycles rounds down. [Assembly](programs.md) has the syntax of a file.

The suffixes `.64`, `.32` and `.b16` are binary64, binary32 and bfloat16, which is computed as
binary32 and truncated. A vector has two `.32` or `.i32` elements, or four `.b16`. Floating-point
arithmetic and conversions leave the flags invalid, divide by zero, overflow, underflow and inexact
in bits 63 to 59 of X4.
"""


def table(title: str, columns: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [columns, ["---"] * len(columns), *rows]]
    return f"\n## {title}\n\n" + "\n".join(lines) + "\n"


def code(text: str) -> str:
    return f"`{text}`" if text else ""


def reference() -> str:
    text = INTRODUCTION
    for family, opcodes in groupby(OPCODES.values(), lambda each: each.family):
        groups = groupby(opcodes, lambda each: (each.syntax, each.cycles, each.summary))
        rows = [
            [" ".join(code(each.name) for each in group), code(syntax), str(cycles), summary]
            for (syntax, cycles, summary), group in groups
        ]
        text += table(family, ["Instruction", "Operands", "Cycles", "Effect"], rows)

    expansions = pseudo.EXPANSIONS.items()
    rows = [[code(f"{name} {syntax}"), code(body)] for name, (syntax, body) in expansions]
    rows += [
        ["`evii Gd a b sel`", "One `evi` for each of the one or two fields in `sel`, from X2"],
        ["`beq n Xa label`, `bne n Xa label`", "`beqi`, `bnei`"],
        *([code(name), " or ".join(map(code, forms))] for name, forms in pseudo.MOVES.items()),
    ]
    text += table("Pseudo-instructions", ["Written", "Stands for"], rows)
    text += "\n`Gt` is overwritten. `PACK` stores the `k` registers listed after it at `Xp`.\n"
    rows = [[code(name), code(meaning)] for name, meaning in sorted(pseudo.ALIASES.items())]
    return text + table("Other names", ["Name", "For"], rows)


if __name__ == "__main__":
    (Path(__file__).parent.parent / "reference/instructions.md").write_text(reference())
