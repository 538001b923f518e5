"""The one table of machine instructions: syntax, cost and a line of documentation each.

In a syntax, `Xs` is any register, `Gd` one of X16 to X31, `s16` and `u12` are immediates of that
sign and width, and the other words are listed in `_KINDS`. What an instruction does is stated in
`updown.jit.semantics`.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    REGISTER = auto()
    GENERAL = auto()
    SIGNED = auto()
    UNSIGNED = auto()
    RANGE = auto()
    LABEL = auto()
    EVENT = auto()
    FORMAT = auto()


@dataclass(frozen=True, slots=True)
class Operand:
    name: str
    kind: Kind
    bits: int = 0
    allowed: range = range(0)


@dataclass(frozen=True, slots=True)
class Opcode:
    name: str
    syntax: str
    operands: tuple[Operand, ...]
    cycles: int | str  # A formula, for the manual, where the operands decide.
    summary: str
    family: str

    @property
    def is_branch(self) -> bool:
        return self.syntax.endswith("label")


_KINDS = {
    "label": Operand("label", Kind.LABEL),
    "event": Operand("event", Kind.EVENT),
    "format": Operand("format", Kind.FORMAT),
    "inc": Operand("inc", Kind.RANGE, allowed=range(2)),
    "len": Operand("len", Kind.RANGE, allowed=range(1, 9)),
    "words": Operand("words", Kind.RANGE, allowed=range(1, 9)),
    "count": Operand("count", Kind.RANGE, allowed=range(2, 10)),
    "sel": Operand("sel", Kind.RANGE, allowed=range(16)),
    "labelled": Operand("labelled", Kind.RANGE, allowed=range(2)),
    "mode": Operand("mode", Kind.RANGE, allowed=range(4)),
    "id": Operand("id", Kind.RANGE, allowed=range(2**63)),
}


def _operand(word: str) -> Operand:
    if word in _KINDS:
        return _KINDS[word]
    if word[0] in "su":
        return Operand(word, Kind.SIGNED if word[0] == "s" else Kind.UNSIGNED, int(word[1:]))
    return Operand(word, Kind.GENERAL if word[0] == "G" else Kind.REGISTER)


# Mnemonics that share a syntax and a cost, the syntax, the cycles, the summary.
_Row = tuple[str, str, int | str, str]

_FAMILIES: dict[str, list[_Row]] = {
    "Threads": [
        ("yield", "", 1, "End the event and keep the thread."),
        ("yieldt", "", 1, "End the event and free the thread."),
    ],
    "Integers": [
        ("movir", "Gd s21", 1, "Load the immediate."),
        ("movrr", "Xs Xd", 1, "Copy a register."),
        ("movipr", "Gd", 1, "Load this instruction's byte address."),
        ("add sub mul div mod", "Xs Xt Xd", 1, "Signed arithmetic; division rounds toward zero."),
        ("addi subi muli divi modi", "Xs Gd s16", 1, "The same, with an immediate."),
        ("clt cgt ceq", "Xs Xt Xd", 1, "1 if `Xs` is below, above or equal to `Xt`, signed."),
        ("clti cgti ceqi", "Xs Gd s16", 1, "The same, with an immediate."),
        ("and or xor", "Xs Xt Xd", 1, "Bitwise."),
        ("andi ori xori", "Xs Gd u16", 1, "Bitwise, with a zero-extended immediate."),
        ("sl sr sar", "Xs Xt Xd", 1, "Shift left, right, or right copying the sign."),
        ("sli sri sari", "Xs Gd u6", 1, "The same, with an immediate count."),
        ("slori srori slandi srandi", "Xs Gd u6", 1, "Shift `Xs`, then combine it into `Gd`."),
        (
            "sladdii slsubii sraddii srsubii slorii srorii slandii srandii",
            "Xs Gd u4 u12",
            1,
            "Shift `Xs` by the first immediate, then combine it with the second.",
        ),
        ("hash", "Xs Gd", 1, "`Gd` = CRC-64/XZ of `Xs + Gd`."),
    ],
    "Branches": [
        ("beq bne bgt ble", "Xa Xb label", 1, "Compare as signed."),
        ("bequ bneu bgtu bleu", "Xa Xb label", 1, "Compare as unsigned."),
        ("beqi bnei bgti blei blti bgei", "Xa s5 label", 1, "Signed, with an immediate."),
        ("beqiu bneiu bgtiu bleiu bltiu bgeiu", "Xa u5 label", 1, "Unsigned, with an immediate."),
        ("jmp", "label", 1, "Always."),
    ],
    "Event words": [
        ("evlb", "Gd event", 1, "Replace the label of `Gd`."),
        (
            "evi",
            "Xs Gd u12 sel",
            1,
            "`Xs` with one field replaced: `sel` is 1 for the label (the immediate is then an"
            " event), 2 the operand count, 4 the thread ID or 8 the network ID.",
        ),
        ("ev", "Xs Gd Xa Xb sel", 1, "`Xs` with the two lowest fields of `sel` replaced."),
    ],
    "Scratchpad": [
        ("movlr", "s12(Xs) Gd inc len", 1, "Load `len` bytes; if `inc`, advance `Xs` past them."),
        ("movrl", "Xs s12(Gd) inc len", 1, "Store `len` bytes; if `inc`, advance `Gd`."),
        ("movwlr", "Xb(Xi,inc,u3) Xd", 1, "Load word `Xi << u3` of `Xb`; if `inc`, step `Xi`."),
        ("movwrl", "Xs Xb(Xi,inc,u3)", 1, "Store that word."),
        ("bcpylli", "Xs Gd u16", "max(1, n / 16)", "Copy n bytes and advance both addresses."),
        ("bcpyoli", "Xs Gd u4", "max(1, n / 2)", "Store n registers, from `Xs` on, at `Gd`."),
        ("bcpyol", "Xs Xt Xn", "max(1, n / 2)", "The same at `Xt`, with n in `Xn`."),
        ("cswp", "Xa Gd Xe Xn", 1, "Load the word at `Xa`; if it equals `Xe`, store `Xn`."),
        ("cswpi", "Xa Gd s4 s4", 1, "The same, with immediates."),
        ("hashl", "Xs Gd words", 1, "Hash the words at `Xs` into `Gd`, and advance `Xs`."),
    ],
    "Floating point": [
        ("fadd.64 fsub.64 fmul.64 fadd.32 fsub.32 fmul.32", "Xs Xt Xd", 1, "IEEE arithmetic."),
        ("fmadd.64 fmadd.32", "Xs Xt Xd", 1, "`Xd + Xs * Xt`, rounding the product first."),
        ("fdiv.64 fdiv.32", "Xs Xt Xd", 8, "Divide."),
        ("fsqrt.64 fexp.64 fsqrt.32 fexp.32", "Xs Xd", 8, "Square root; e to the power `Xs`."),
        (
            "fcnvt.i64.64 fcnvt.64.i64 fcnvt.i32.32 fcnvt.32.i32 fcnvt.64.32 fcnvt.32.64",
            "Xs Xd",
            1,
            "Convert from the first format to the second.",
        ),
    ],
    "Messages": [
        (
            "send",
            "Xe Xc Xp count labelled",
            2,
            "Send scratchpad words to the event `Xe`, with the continuation `Xc`. If `labelled`,"
            " `Xc` is only a label, of the sending thread.",
        ),
        ("sendr", "Xe Xc Xa Xb", 1, "Send two registers."),
        ("sendr3", "Xe Xc Xa Xb Xf", 1, "Send three registers."),
        ("sendops", "Xe Xc Xs count labelled", 1, "Send a run of registers; a ninth is X3."),
    ],
    "DRAM": [
        (
            "sendm",
            "Xm Xc Xp words mode",
            "read 1, write 2",
            "Read words at `Xm` (`mode` 0), or write them from the scratchpad (1). Modes 2 and 3"
            " are the same with a labelled continuation.",
        ),
        ("sendmr", "Xm Xc Xa", 1, "Write one register."),
        ("sendmr2", "Xm Xc Xa Xb", 1, "Write two registers."),
        ("sendmops", "Xm Xc Xs words labelled", 1, "Write a run of registers."),
        (
            "instrans",
            "Xv Xp Xn Xk mode u3",
            0,
            "Add a private (`mode` 0) or global (1) segment to this accelerator's table, or remove"
            " one (2, 3).",
        ),
    ],
    "Output": [
        ("print", "format", 0, "Print a line: a quoted format, then up to nine registers."),
        ("perflog", "u2 id format", 0, "Log a line. The first operand is 1."),
    ],
}

OPCODES: dict[str, Opcode] = {
    name: Opcode(
        name, syntax, tuple(map(_operand, re.findall(r"\w+", syntax))), cycles, summary, family
    )
    for family, rows in _FAMILIES.items()
    for names, syntax, cycles, summary in rows
    for name in names.split()
}

# Each conditional branch, and the one that is taken exactly when it is not.
OPPOSITE_BRANCH: dict[str, str] = {
    f"b{this}{suffix}": f"b{other}{suffix}"
    for pair in [("eq", "ne"), ("gt", "le"), ("lt", "ge")]
    for this, other in (pair, pair[::-1])
    for suffix in ("", "u", "i", "iu")
    if f"b{this}{suffix}" in OPCODES
}

ENDS_EVENT = frozenset({"yield", "yieldt"})
