"""Writes expressions as UDWeave. Reads, checks and calls become statements before them."""

import math
import re
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from updown.isa.source import Position
from updown.kernels.inference import COMPARISONS, type_of
from updown.kernels.lines import Failure, Lines, Names
from updown.kernels.tree import Expression, Function, Type

_REAL_TESTS = {
    "<": "real_less({0}, {1})",
    ">": "real_less({1}, {0})",
    "<=": "real_at_most({0}, {1})",
    ">=": "real_at_most({1}, {0})",
    "==": "real_equal({0}, {1})",
    "!=": "!real_equal({0}, {1})",
}
_FUNCTIONS = {  # For integers, and for floats.
    "//": ("floor_div", "real_floor_div"),
    "%": ("floor_mod", "real_floor_mod"),
    "min": ("min", "real_min"),
    "max": ("max", "real_max"),
    "abs": ("integer_abs", "real_abs"),
    "<<": ("shift_left", ""),
    ">>": ("shift_right", ""),
}
_PLAIN = re.compile(r"[\w.]+|args\(\)->[\w.]+")

Call = Callable[[Expression, Mapping[str, str]], str]  # Gives the name of a helper's function.


def declared(kind: Type | None) -> str:
    return "void" if kind is None else "double" if kind is Type.FLOAT else "long"


def literal(value: float) -> str:
    if isinstance(value, int):
        return "~LARGEST" if value == -(2**63) else f"{int(value)}L"
    if math.isfinite(value) and (value == 0 or abs(value) > 1e-300) and str(value) != "-0.0":
        return repr(value)
    return f"real_of({literal(struct.unpack('<q', struct.pack('<d', value))[0])})"


def bracketed(text: str) -> str:
    outside = text
    while (shorter := re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", outside)) != outside:
        outside = shorter
    is_term = re.fullmatch(r"[\w.]+(->[\w.]+)?", outside) and text[0] != "("
    return text if is_term else f"({text})"


class ExpressionWriter:
    def __init__(
        self, function: Function, arguments: Mapping[str, str], failures: list[Failure], call: Call
    ) -> None:
        """`arguments` has the text of those parameters that stay in the launch's struct."""
        self.lines, self.function, self.arguments = Lines(), function, arguments
        self.names = Names(name for name in function.types if name not in arguments)
        self._failures, self._call = failures, call
        self.fetched: dict[int, str] = {}  # The words of reads, by the identity of the expression.
        self.invariants: dict[Expression, str] = {}
        self.is_ahead = False  # For an address to fetch, nothing is checked.

    def type_of(self, value: Expression) -> Type:
        return type_of(value, self.function.types)

    def variable(self, name: str) -> str:
        return self.arguments.get(name) or self.names[name]

    def failure(self, at: Position, message: str) -> int:
        if (failure := Failure(at, message)) not in self._failures:
            self._failures.append(failure)
        return 1 + self._failures.index(failure)

    def fail_if(self, test: str, at: Position, message: str, a: str = "0", b: str = "0") -> None:
        if not self.is_ahead:
            self.lines.add(
                f"if ({test}) {{ kernel_fail({self.failure(at, message)}, {a}, {b}); }}", at
            )

    def held(self, text: str, kind: Type, at: Position, wish: str = "value") -> str:
        """A name for it, so that it is worked out once."""
        if _PLAIN.fullmatch(text):
            return text
        name = self.names.new(wish)
        self.lines.add(f"{declared(kind)} {name} = {text};", at)
        return name

    @contextmanager
    def apart(self) -> Iterator[Lines]:
        outer, self.lines = self.lines, Lines()
        yield self.lines
        self.lines = outer

    def index(self, value: Expression, owner: str, at: Position) -> str:
        """Checked against the size of an array or an adjacency."""
        index = self.held(self.value(value, Type.INT), Type.INT, at, "index")
        if self.function.types[owner] is Type.SUMS:
            message = f"the key {{:,}} of {owner} is not from 0 to 2^63 - 2"
            self.fail_if(f"is_outside({index}, LARGEST)", at, message, index)
            return index
        is_graph = self.function.types[owner] is Type.ADJACENCY
        size = f"{self.variable(owner)}.{'vertices' if is_graph else 'length'}"
        what, unit = ("vertex", "vertices") if is_graph else ("index", "elements")
        message = f"the {what} {{:,}} is out of range for {owner}, which has {{:,}} {unit}"
        self.fail_if(f"is_outside({index}, {size})", at, message, index, size)
        return index

    def condition(self, value: Expression) -> str:
        if value.op in ("and", "or") and (both := self._joined(value)):
            return both
        text, kind = self._text(value), self.type_of(value)
        return f"real_size({text}) != 0" if kind is Type.FLOAT else text

    def _joined(self, value: Expression) -> str | None:
        """If the right side needs no statement, it is C's own operator."""
        with self.apart() as needed:
            right = self.condition(value.operands[1])
        if needed.texts:
            return None
        op = "&&" if value.op == "and" else "||"
        return f"{bracketed(self.condition(value.operands[0]))} {op} {bracketed(right)}"

    def value(self, value: Expression, wanted: Type) -> str:
        kind = self.type_of(value)
        if value.op == "constant":
            return literal(float(value.value) if wanted is Type.FLOAT else value.value)
        text = self._text(value)
        if wanted is Type.FLOAT and kind is not Type.FLOAT:
            return f"(double) {bracketed(text)}"
        return (
            f"(long) {bracketed(text)}"
            if kind is Type.BOOL and not _PLAIN.fullmatch(text)
            else text
        )

    def word(self, value: Expression, wanted: Type) -> str:
        text = self.value(value, wanted)
        return f"bits_of({text})" if wanted is Type.FLOAT else text

    def _text(self, value: Expression) -> str:
        op, operands = value.op, value.operands
        match op:
            case "constant":
                return literal(value.value)
            case "variable":
                return self.variable(value.name)
            case "len":
                return f"{self.variable(value.name)}.length"
            case "load" | "degree":
                return self._read(value)
            case "common":
                first, second = (self.index(each, value.name, value.at) for each in operands)
                return self.count_common(value, first, f"~{second}", f"~{second} + 1")
            case "call":
                return self._called(value)
            case "and" | "or" | "choose":
                return self._chosen(value)
            case "not":
                return f"!{bracketed(self.condition(operands[0]))}"
            case "bool":
                return f"{bracketed(self.condition(operands[0]))} != 0"
            case "int" if self.type_of(operands[0]) is Type.FLOAT:
                real = self.held(self._text(operands[0]), Type.FLOAT, value.at)
                self.fail_if(f"!fits_a_word({real})", value.at, "this float is no 64-bit integer")
                return f"(long) {real}"
            case "int" | "float" | "positive":
                return self.value(operands[0], self.type_of(value))
            case "turns":
                start, stop, step = (self._text(each) for each in operands)
                self.fail_if(f"{step} == 0", value.at, "the step of range is 0")
                return f"-floor_div({start} - {stop}, {step})"
        return self._operation(value)

    def _operation(self, value: Expression) -> str:
        op, at = value.op, value.at
        kind = max(Type.INT, *map(self.type_of, (value, *value.operands)))
        is_real, last = kind is Type.FLOAT, value.operands[-1]
        texts = [self.value(each, kind) for each in value.operands]
        if all(each.op == "constant" for each in value.operands) or not re.search(
            r"[a-z]", "".join(texts)
        ):
            # The compiler would work it out exactly, and so refuse what wraps or overflows.
            texts[0] = self.held(f"({texts[0]})", kind, at)
        known = last.value if last.op == "constant" else None
        if op in ("/", "//", "%") and not known:
            texts[1] = self.held(f"({texts[1]})" if known == 0 else texts[1], kind, at, "divisor")
            is_zero = f"real_size({texts[1]}) == 0" if is_real else f"{texts[1]} == 0"
            self.fail_if(is_zero, at, "division by zero")
        is_shift = op in ("<<", ">>")
        if is_shift and (known is None or known < 0):
            texts[1] = self.held(texts[1], kind, at, "count")
            self.fail_if(f"{texts[1]} < 0", at, "the shift count is negative")
        terms = list(map(bracketed, texts))
        if op in ("//", "%") and not is_real and known and known > 0 and not known & known - 1:
            return (
                f"{terms[0]} >> {known.bit_length() - 1}"
                if op == "//"
                else f"{terms[0]} & {known - 1}"
            )
        if op in _FUNCTIONS and not (is_shift and known in range(64)):
            return f"{_FUNCTIONS[op][is_real]}({', '.join(texts)})"
        if op in COMPARISONS and is_real:
            return _REAL_TESTS[op].format(*texts)
        if op == "negative":
            return f"real_negative({texts[0]})" if is_real else f"-{terms[0]}"
        return f"~{terms[0]}" if op == "~" else f" {op} ".join(terms)

    def _read(self, value: Expression) -> str:
        owner, at = self.variable(value.name), value.at
        is_real = self.type_of(value) is Type.FLOAT
        word = self.fetched.get(id(value)) or self.invariants.get(value)
        if word and self.is_ahead:
            return word
        index = self.index(value.operands[0], value.name, at)
        if word:
            return f"real_of({word})" if is_real else word
        if self.function.types[value.name] is Type.SUMS:
            return self.held(f"kernel_read_sum(&{owner}, {index})", Type.FLOAT, at, "sum")
        if value.op == "degree":
            first, end = self.list_of(owner, index, at)
            return f"{end} - {first}"
        name = self.names.new(f"{value.name}_{index}" if index.isidentifier() else "element")
        result = f"{declared(self.type_of(value))} {name}"
        self.lines.add(f"await send_dram_read(&{owner}.data[{index}], 1) -> ({result});", at)
        return name

    def list_of(self, graph: str, vertex: str, at: Position) -> tuple[str, str]:
        first, end = self.names.new("first"), self.names.new("end")
        results = f"(long {first}, long {end})"
        self.lines.add(f"await send_dram_read(&{graph}.offsets[{vertex}], 2) -> {results};", at)
        return first, end

    def count_common(self, value: Expression, vertex: str, first: str, end: str) -> str:
        call = f"kernel_count_common(&{self.variable(value.name)}, {vertex}, {first}, {end})"
        return self.held(call, Type.INT, value.at, "common")

    def _called(self, value: Expression) -> str:
        helper = value.value
        given = list(zip(helper.parameters.items(), value.operands, strict=True))
        texts = [self.value(each, kind) for (_, kind), each in given if kind.is_scalar]
        arrays = {
            name: self.variable(each.name) for (name, kind), each in given if not kind.is_scalar
        }
        call = f"{self._call(value, arrays)}({', '.join(texts)})"
        if helper.returns is not None:
            return self.held(call, helper.returns, value.at, f"{value.name}_result")
        self.lines.add(f"{call};", value.at)
        return "0"

    def _chosen(self, value: Expression) -> str:
        kind, at, first = self.type_of(value), value.at, value.operands[0]
        name = self.names.new("chosen")
        if value.op == "choose":
            test = self.condition(first)
            self.lines.add(f"{declared(kind)} {name};", at)
        else:
            self.lines.add(f"{declared(kind)} {name} = {self.value(first, kind)};", at)
            test = f"real_size({name})" if kind is Type.FLOAT else name
            test += " != 0" if value.op == "and" else " == 0"
        for heading, each in zip((f"if ({test})", "else"), value.operands[1:], strict=False):
            with self.lines.block(heading, at):
                self.lines.add(f"{name} = {self.value(each, kind)};", at)
        return name
