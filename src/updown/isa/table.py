"""The one table of machine instructions: syntax, encoding, cost and a line of documentation.

A row has five parts:

- Mnemonics, each as `name=opcode/function/precision` in hexadecimal. The three fields are bits 6:0,
  28:26 and 31:29; one that is left out, or is `-`, does not identify the instruction.
- The syntax. `Xs` is any register, `Gd` one of X16 to X31, `s16` and `u12` are immediates of that
  sign and width, and the other words are listed in `opcodes.py`.
- The lowest bit of each operand. `17:9+29:3` is a field in two pieces, low bits first.
- The cycles, and the manual's summary.

What an instruction does is stated in `updown.jit.semantics`.
"""

from updown.isa.opcodes import Opcode, read_row

_Row = tuple[str, str, str, int | str, str]

_FORMATS = {"64": 1, "32": 2, "b16": 3, "i64": 6, "i32": 7}
_SCALARS, _VECTORS = "64 32 b16", "32 b16 i32"
_CONVERSIONS = " ".join(
    f"fcnvt.{pair}=61/{_FORMATS[pair.split('.')[1]]}/{_FORMATS[pair.split('.')[0]]}"
    for pair in "64.i64 32.i32 i64.64 i32.32 64.32 64.b16 32.64 32.b16 b16.64 b16.32".split()  # noqa: SIM905
)


def _each(formats: str, names: str) -> str:
    """The mnemonics in each of the formats, as `fadd.64`."""
    return " ".join(
        f"{entry.replace('=', f'.{suffix}=')}/{_FORMATS[suffix]}"
        for entry in names.split()
        for suffix in formats.split()
    )


_THREE = ("Xs Xt Xd", "7 17 12")
_TWO = ("Xs Xd", "7 12")
_SIGNED = ("Xs Gd s16", "7 12 16")
_SHIFT = ("Xs Gd u6", "7 12 16")
_BRANCH = "7 12 17:9+29:3"

# fmt: off
_FAMILIES: dict[str, list[_Row]] = {
    "Threads": [
        ("yield=01", "", "", 1, "End the event and keep the thread."),
        ("yieldt=02", "", "", 1, "End the event and free the thread."),
    ],
    "Integers": [
        ("movir=08", "Gd s21", "7 11", 1, "Load the immediate."),
        ("movrr=38", *_TWO, 1, "Copy a register."),
        ("movipr=5E", "Gd", "12", 1, "Load this instruction's byte address."),
        ("add=33/0 sub=33/1 mul=33/2 div=33/3 mod=33/4", *_THREE, 1,
         "Signed arithmetic, which wraps. Division rounds toward zero."),
        ("addi=09 subi=0A muli=0B divi=0C modi=7C", *_SIGNED, 1, "The same, with an immediate."),
        ("clt=35/0 cgt=35/1 ceq=35/2", *_THREE, 1,
         "1 if `Xs` is below, above or equal to `Xt` as signed numbers, otherwise 0."),
        ("clti=03 cgti=04 ceqi=05", *_SIGNED, 1, "The same, with an immediate."),
        ("and=34/0 or=34/1 xor=34/2", *_THREE, 1, "Bitwise."),
        ("andi=06 ori=07 xori=7B", "Xs Gd u16", "7 12 16", 1,
         "Bitwise, with a zero-extended immediate."),
        ("sl=36/1 sr=36/0 sar=36/2", *_THREE, 1,
         "Shift left, right, or right copying the sign. A count above 63 shifts every bit out."),
        ("sli=50 sri=51 sari=56", *_SHIFT, 1, "The same, with an immediate count."),
        ("slori=52 srori=53 slandi=54 srandi=55", *_SHIFT, 1,
         "Shift `Xs`, then combine it into `Gd`."),
        ("sladdii=22 slsubii=23 sraddii=28 srsubii=2F slorii=25 srorii=26 slandii=27 srandii=29",
         "Xs Gd u4 u12", "7 12 16 20", 1,
         "Shift `Xs` by the first immediate, then combine it with the second."),
        ("swiz=2E", "Xs Gd", "7 12", 1,
         "Wherever the mask `Xs` has a run of ones directly above a run of zeros, swap those two"
         " fields of `Gd`."),
        ("hash=5A", "Xs Gd", "7 12", 1, "`Gd` = CRC-64/XZ of `Xs + Gd`."),
    ],
    "Branches": [
        ("beq=44/1 bne=44/0 bgt=44/2 ble=44/3", "Xa Xb label", _BRANCH, 1, "Compare as signed."),
        ("bequ=48/1 bneu=48/0 bgtu=48/2 bleu=48/3", "Xa Xb label", _BRANCH, 1,
         "Compare as unsigned."),
        ("beqi=43/1 bnei=43/0 bgti=43/2 blei=43/3 blti=43/4 bgei=43/5", "Xa s5 label", _BRANCH, 1,
         "Signed, with an immediate."),
        ("beqiu=45/1 bneiu=45/0 bgtiu=45/2 bleiu=45/3 bltiu=45/4 bgeiu=45/5", "Xa u5 label",
         _BRANCH, 1, "Unsigned, with an immediate."),
        ("jmp=46", "label", "7", 1, "Always."),
    ],
    "Event words": [
        ("evlb=42", "Gd event", "7 11", 1, "Replace the label of `Gd`."),
        ("evi=40", "Xs Gd u12 sel", "7 12 20 16", 1,
         "`Xs` with one field replaced: `sel` is 1 for the label (the immediate is then an event),"
         " 2 the operand count, 4 the thread ID or 8 the network ID."),
        ("ev=70", "Xs Gd Xa Xb sel", "7 12 20 25 16", 1,
         "`Xs` with the two lowest fields in `sel` replaced by `Xa` and `Xb`."),
        ("evii.raw=41", "Gd u5 u12 sel", "12 7 20 16", 1,
         "The same on X2, with immediates. Plain `evii` is a pseudo-instruction."),
    ],
    "Scratchpad": [
        ("movlr=20", "s12(Xs) Gd inc len", "20 7 12 19 16", 1,
         "Load `len` bytes, zero-extended. If `inc`, advance `Xs` by as many."),
        ("movrl=21", "Xs s12(Gd) inc len", "7 20 12 19 16", 1,
         "Store the low `len` bytes. If `inc`, advance `Gd` by as many."),
        ("movwlr=31", "Xb(Xi,inc,u3) Xd", "17 7 25 22 12", 1,
         "Load word number `Xi << u3` from `Xb` on. If `inc`, add 1 to `Xi`."),
        ("movwrl=32", "Xs Xb(Xi,inc,u3)", "7 17 12 25 22", 1, "Store that word."),
        ("movil1=0F", "Xs u16", "7 16", 1, "Store the low byte at `Xs`, and advance `Xs`."),
        ("movil2=0E", "Xs u16", "7 16", 1, "Store two bytes at `Xs`, and advance `Xs`."),
        ("movblr=2B", "Xs Gd bits", "7 12 16", 1, "Load bits from the bit address `Xs`."),
        ("movbil=2A", "Xs bits u8", "7 16 20", 1,
         "Store bits at the bit address `Xs`, clearing those above them in the first byte."),
        ("bcpyll=37", "Xs Xt Xn", "7 17 12", "max(1, n / 16)",
         "Copy n = `Xn` bytes in ascending order, advance both addresses, and clear `Xn`."),
        ("bcpylli=5C", "Xs Gd u16", "7 12 16", "max(1, n / 16)", "The same, with an immediate n."),
        ("bcpyoli=24", "Xs Gd u4", "7 12 16", "max(1, n / 2)",
         "Store n registers, from `Xs` on, as words at `Gd`."),
        ("bcpyol=30", "Xs Xt Xn", "7 12 17", "max(1, n / 2)",
         "The same at `Xt`, with n = `Xn`, stopping after X31."),
        ("cstr=35/3", *_THREE, "(r + 1) / 8",
         "The number r of equal leading bytes at `Xs` and `Xt`, at most 254."),
        ("cswp=71", "Xa Gd Xe Xn", "7 12 20 25", 1,
         "Load the word at `Xa` and, if it equals `Xe`, store `Xn` there."),
        ("cswpi=2D", "Xa Gd s4 s4", "7 12 16 20", 1, "The same, with immediates."),
        ("hashl=5B", "Xs Gd words", "7 12 16", 1,
         "`hash` each of the words at `Xs` into `Gd`, and advance `Xs`."),
    ],
    "Floating point": [
        (_each(_SCALARS, "fadd=60/1 fsub=60/2 fmul=60/3"), *_THREE, 1, "IEEE arithmetic."),
        (_each(_SCALARS, "fmadd=60/0"), *_THREE, 1, "`Xd + Xs * Xt`, rounding the product first."),
        (_each(_SCALARS, "fdiv=60/4"), *_THREE, 8, "Divide."),
        (_each(_SCALARS, "fsqrt=60/5 fexp=60/6"), *_TWO, 8,
         "Square root; e to the power `Xs`. Both round to the nearest, alike on every host."),
        (_CONVERSIONS, *_TWO, 1,
         "Convert from the first format to the second. To an integer it truncates, and NaN or a"
         " value out of range gives the most negative one."),
    ],
    "Vectors": [
        (_each(_VECTORS, "vadd=62/1 vsub=62/2 vmul=62/3 vdiv=62/4 vmadd=62/0"),
         "Xs Xt Xd mask", "7 17 12 22", 1, "The scalar operation on each element in `mask`."),
        (_each(_VECTORS, "vsqrt=62/5 vexp=62/6"), "Xs Xd mask", "7 12 22", 1, "Likewise."),
        (_each(_VECTORS, "vgt=63/-"), "Xs Xt Xd mask", "7 17 12 22", 1,
         "For each element i in `mask`, set bit i of `Xd` to whether `Xs > Xt`."),
        (_each("32 b16", "vfill=64/-"), "Gd real", "12 7:4+17:12", 1,
         "Set every element to a decimal number, cut to bfloat16."),
        (_each("i32", "vfill=64/-"), "Gd s16", "12 7:4+17:12", 1, "Set both elements."),
    ],
    "Messages": [
        ("send=10", "Xe Xc Xp count labelled", "7 12 17 22 26", 2,
         "Send scratchpad words to the event `Xe`, with the continuation `Xc`. If `labelled`,"
         " `Xc` is only a label, of the sending thread."),
        ("sendr=13", "Xe Xc Xa Xb", "7 12 17 22", 1, "Send two registers."),
        ("sendr3=17", "Xe Xc Xa Xb Xf", "7 12 17 22 27", 1, "Send three registers."),
        ("sendops=16", "Xe Xc Xs count labelled", "7 12 17 22 26", 1,
         "Send the registers from `Xs` on; a ninth is always X3."),
    ],
    "DRAM": [
        ("sendm=11", "Xm Xc Xp words mode", "27 12 17 22 25", "read 1, write 2",
         "Read words at `Xm` (`mode` 0), or write them from the scratchpad at `Xp` (1). Modes 2"
         " and 3 are the same with a labelled continuation."),
        ("sendmr=14", "Xm Xc Xa", "27 12 17", 1, "Write one register."),
        ("sendmr2=19", "Xm Xc Xa Xb", "27 12 17 22", 1, "Write two registers."),
        ("sendmops=18", "Xm Xc Xs words labelled", "27 12 17 22 26", 1,
         "Write the registers from `Xs` on."),
        ("instrans=1A", "Xv Xp Xn Xk mode u3", "7 12 17 27 25 22", 0,
         "Add a private (`mode` 0) or global (1) segment of `Xn` bytes at `Xv`, with physical base"
         " `Xp` and swizzle mask `Xk`, to this accelerator's table; or remove one (2, 3)."),
    ],
    "Streams and automata": [
        ("movlsb=5F", "Xs", "7", 8, "Fill the stream buffer from the 64 bytes at `Xs`."),
        ("movsbr=5D", "Gd", "12", 1, "Load the stream buffer's symbol at X5."),
        ("hashl64=59", "Xs Gd", "7 12", 1, "`Xs` + CRC-64 of the scratchpad word at X5."),
        ("hashsb64=58", "Xs Gd", "7 12", 1, "`Xs` + CRC-64 of 64 stream-buffer bits at X5."),
        ("hashsb32=57", "Gd u16", "12 16", 1,
         "The immediate + CRC-16 of the four scratchpad bytes at X5; in stream mode (X2 bit 23),"
         " + twice that of 32 stream-buffer bits."),
        ("siw=79", "u4", "16", 1, "Set the issue width."),
        ("refill=7A", "u16", "16", 1, "Add the advance, less the immediate, to X5."),
        ("ssprop=78", "type u12", "16 20", 1,
         "Set the type and V of both the current and the next state. V may be left out."),
        ("lastact=7D", "", "", 1, "End a block of actions."),
    ],
    "Output and data": [
        ("print=7F/0", "format", "7", 0,
         "Print a quoted format with up to nine registers. Not counted as an instruction."),
        ("perflog=7F/1", "u2 id format", "- - 7", 0,
         "The same, to the performance log. The first operand is 1."),
        ("word=-", "u32", "0", 0, "Any 32 bits. Executing them is a fault."),
    ],
}
# fmt: on

OPCODES: dict[str, Opcode] = {
    opcode.name: opcode
    for family, rows in _FAMILIES.items()
    for row in rows
    for opcode in read_row(family, *row)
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
