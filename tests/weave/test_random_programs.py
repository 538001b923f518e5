"""Seeded random programs, run on the machine and evaluated directly in Python.

The generator makes each construct together with a closure that gives its meaning according to
the language's rules, and shares no code with the compiler.
"""

import operator
import random
from collections.abc import Callable
from typing import NamedTuple

import pytest
import support

from updown.weave import compile_sources, pipeline
from updown.weave.verify import verify

WORD = 1 << 64
CONSTANTS = [0, 1, 2, 3, 4, 7, 8, 15, 16, 17, 31, 32, 63, 64, 255, 4095, 4096, 32767, 32768, 65535]
CONSTANTS += [65536, 1 << 20, (1 << 32) - 1, 1 << 40, (1 << 63) - 1, 1 << 63, 0x9E3779B97F4A7C15]
CONSTANTS += [-1, -2, -8, -16, -17, -4095, -32768, -32769, -(1 << 40) - 5]
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
ARITHMETIC |= {"&": operator.and_, "|": operator.or_, "^": operator.xor}
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
CELLS = 8
CASTS = {"char": 8, "short": 16, "int": 32, "long": 64}

pytestmark = pytest.mark.filterwarnings("ignore:.*warning. (this comparison|.[/%]. reads|an unsig)")


def read(bits, signed):
    bits %= WORD
    return bits - WORD if signed and bits >= WORD // 2 else bits


class Expression(NamedTuple):
    text: str
    signed: bool
    evaluate: Callable


class Place(NamedTuple):
    text: str
    signed: bool
    key: Callable


class Leave(Exception):
    """`break`, `continue` or `return`, and the value returned."""


def binary(symbol, left, right):
    signed = (left.signed or right.signed) and symbol not in ("udiv", "umod")

    def evaluate(state):
        a, b = left.evaluate(state) % WORD, right.evaluate(state) % WORD
        if symbol in ARITHMETIC:
            return ARITHMETIC[symbol](a, b)
        if symbol in COMPARISONS:
            return int(COMPARISONS[symbol](read(a, signed), read(b, signed)))
        if symbol in ("<<", ">>"):
            return a << min(b, 64) if symbol == "<<" else read(a, left.signed) >> min(b, 64)
        if symbol in ("udiv", "umod"):
            return divmod(a, b)[symbol == "umod"]
        if symbol in ("min", "max"):
            return {"min": min, "max": max}[symbol](read(a, signed), read(b, signed))
        a, b = read(a, True), read(b, True)
        if not left.signed and right.text.isdigit() and b.bit_count() == 1:
            return a // b if symbol == "/" else a % b
        quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
        return quotient if symbol == "/" else a - b * quotient

    form = "{1}({0}, {2})" if symbol.isalpha() else "({0} {1} {2})"
    return Expression(form.format(left.text, symbol, right.text), signed, evaluate)


def cast(name, signed, operand):
    size = 1 << CASTS[name]
    half = size // 2 * signed
    return Expression(
        f"(({'' if signed else 'unsigned '}{name}) {operand.text})",
        signed,
        lambda state: (operand.evaluate(state) + half) % size - half,
    )


def stepped(place, symbol, postfix):
    def evaluate(state):
        key = place.key(state)
        old, state[key] = state[key], ARITHMETIC[symbol](state[key], 1) % WORD
        return old if postfix else state[key]

    text = f"({place.text}{symbol * 2})" if postfix else f"({symbol * 2}{place.text})"
    return Expression(text, place.signed, evaluate)


def awaited(name, operand):
    """A function that gives its argument back, after a journey."""
    return Expression(f"{name}({operand.text})", True, operand.evaluate)


def constant(value):
    return Expression(str(value), value < 0, lambda state: value)


def load(place):
    return Expression(place.text, place.signed, lambda state: state[place.key(state)])


def named(name, signed):
    return Place(name, signed, lambda state: name)


def sequence(statements):
    def run(state):
        for _, step in statements:
            step(state)

    return "\n".join(text for text, _ in statements), run


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        shared = self.random.choice([1, 3, 6, 10, 13])
        self.registers = [named(f"t{k}", k % 2 == 0) for k in range(shared)]
        self.most_locals = self.random.choice([3, 3, 12])
        self.awaits_left = 0
        self.shared = [*self.registers, named("count", True), named("own", False)]
        self.variables = []
        self.counters = []
        self.functions = []
        self.names = (f"v{k}" for k in range(10**6))

    def leaf(self):
        return load(self.random.choice(self.shared + 2 * self.variables + self.counters))

    def place(self, depth):
        if self.random.random() < 0.7:
            return self.random.choice(self.shared + 2 * self.variables)
        index = constant(self.random.randrange(CELLS - 1))
        if self.random.random() < 0.5:
            index = binary("&", self.expression(depth - 1), constant(3))
        # Two views of the same cells, one of them a word further on.
        name, start, signed = self.random.choice([("cells", 0, True), ("view", 1, False)])
        return Place(f"{name}[{index.text}]", signed, lambda s: start + index.evaluate(s) % WORD)

    def operand(self, depth):
        if self.random.random() < 0.4:
            return constant(self.random.choice(CONSTANTS))
        return self.expression(depth)

    def expression(self, depth):
        """Never a constant expression, whose rules are different."""
        pick, choose = self.random.random(), self.random.choice
        if depth <= 0 or pick < 0.1:
            return self.leaf()
        if pick < 0.2:
            return load(self.place(depth))
        if self.random.random() < 0.25:
            return self.extension(depth)
        a, b = self.expression(depth - 1), self.operand(depth - 1)
        if pick < 0.28:
            symbol, apply = choose([("-", operator.neg), ("~", operator.inv), ("!", operator.not_)])
            signed = a.signed or symbol == "-"
            return Expression(f"({symbol}{a.text})", signed, lambda s: apply(a.evaluate(s) % WORD))
        if pick < 0.34:
            return binary(choose("/%"), a, constant(choose([1, 2, 3, 8, -4, 70001, 1 << 20])))
        if pick < 0.42:
            symbol, combine = choose([("&&", all), ("||", any)])
            return Expression(
                f"({a.text} {symbol} {b.text})",
                a.signed or b.signed,
                lambda s: int(combine(each.evaluate(s) % WORD for each in (a, b))),
            )
        if pick < 0.47:
            c = self.operand(depth - 1)
            return Expression(
                f"({a.text} ? {b.text} : {c.text})",
                b.signed or c.signed,
                lambda s: (b if a.evaluate(s) % WORD else c).evaluate(s),
            )
        if pick < 0.55 and self.functions:
            name, call = choose(self.functions)
            return Expression(
                f"{name}({a.text}, {b.text})", True, lambda s: call(s, a.evaluate(s), b.evaluate(s))
            )
        symbol = choose(
            [*ARITHMETIC, *ARITHMETIC, *COMPARISONS, "<<", ">>", "<<", ">>", "min", "max"]
        )
        return binary(symbol, *((a, b) if self.random.random() < 0.8 else (b, a)))

    def extension(self, depth):
        pick, choose = self.random.random(), self.random.choice
        a = self.expression(depth - 1)
        if pick < 0.4 and self.awaits_left:
            self.awaits_left -= 1
            return awaited(choose(["through_dram", "through_lane"]), a)
        if pick < 0.5:
            return cast(choose(list(CASTS)), choose([True, False]), a)
        if pick < 0.6:
            return binary(choose(["udiv", "umod"]), a, binary("|", self.leaf(), constant(1)))
        if pick < 0.75:
            return binary("+", stepped(self.place(depth), choose("+-"), choose([True, False])), a)
        index = load(choose(self.counters)) if self.counters else self.leaf()
        index = choose([index, binary("+", index, constant(choose([1, -2])))])
        return binary("+", self.leaf(), binary("*", index, constant(choose([8, 24]))))

    def switch(self, depth, exits):
        subject = binary("&", self.expression(1), constant(7))
        labels = self.random.sample([*range(8), None], self.random.randint(1, 5))
        bodies = [self.block(depth - 1, [*exits, "break"], 1) for _ in labels]

        def run(state):
            value = subject.evaluate(state)
            start = next((labels.index(each) for each in (value, None) if each in labels), 9)
            try:
                sequence(bodies[start:])[1](state)
            except Leave as leave:
                if leave.args[0] != "break":
                    raise

        heads = ["default" if label is None else f"case {label}" for label in labels]
        cases = "".join(f"{head}:\n{body}\n" for head, (body, _) in zip(heads, bodies, strict=True))
        return f"switch ({subject.text}) {{\n{cases}}}", run

    def assignment(self):
        place, value = self.place(1), self.operand(2)
        symbol = self.random.choice(["", "", "", "+", "-", "^", ">>"])

        def run(state):
            if symbol:
                key = place.key(state)
                old = load(place._replace(key=lambda _: key))
                state[key] = binary(symbol, old, value).evaluate(state) % WORD
            else:
                result = value.evaluate(state) % WORD
                state[place.key(state)] = result

        return f"{place.text} {symbol}= {value.text};", run

    def declaration(self):
        name, signed, value = next(self.names), self.random.random() < 0.5, self.operand(2)
        self.variables.append(named(name, signed))
        text = f"{'' if signed else 'unsigned '}long {name} = {value.text};"
        return text, lambda state: state.update({name: value.evaluate(state) % WORD})

    def conditional(self, depth, exits):
        test = self.expression(2)
        yes, run_yes = self.block(depth - 1, exits)
        no, run_no = self.block(depth - 1, exits) if self.random.random() < 0.5 else sequence([])
        text = f"if ({test.text}) {{\n{yes}\n}} else {{\n{no}\n}}"
        return text, lambda state: (run_yes if test.evaluate(state) % WORD else run_no)(state)

    def loop(self, depth, exits):
        name, limit = next(self.names), binary("&", self.leaf(), constant(3))
        limit = self.random.choice([limit, constant(3)])
        first, tests_first = self.random.choice([0, 0, 1]), self.random.random() < 0.8
        self.counters.append(named(name, True))
        body, run_body = self.block(depth - 1, [*exits, "break", "continue"])
        self.counters.pop()

        def run(state):
            state[name] = first
            while state[name] < limit.evaluate(state) or (state[name] == first and not tests_first):
                try:
                    run_body(state)
                except Leave as leave:
                    if leave.args[0] == "return":
                        raise
                    if leave.args[0] == "break":
                        break
                state[name] += 1

        if not tests_first:
            return f"long {name} = {first}; do {{\n{body}\n}} while (++{name} < {limit.text});", run
        return f"for (long {name} = {first}; {name} < {limit.text}; {name}++) {{\n{body}\n}}", run

    def leave(self, keyword):
        value = self.operand(1) if keyword == "return" else constant(0)._replace(text="")

        def run(state):
            raise Leave(keyword, value.evaluate(state))

        return f"{keyword} {value.text};", run

    def show(self, value):
        def run(state):
            result = value.evaluate(state) % WORD
            state["printed"].append(f"{result:x}")

        return f'print("%lx", {value.text});', run

    def block(self, depth, exits, length=3):
        outer = len(self.variables)
        statements = []
        for _ in range(self.random.randint(1, length)):
            pick = self.random.random()
            if pick < 0.3 and depth:
                kind = self.random.choice([self.conditional, self.loop] * 2 + [self.switch])
                statements.append(kind(depth, exits))
            elif pick < 0.45 and len(self.variables) < self.most_locals:
                statements.append(self.declaration())
            else:
                statements.append(
                    self.show(self.expression(2)) if pick < 0.6 else self.assignment()
                )
        if exits and self.random.random() < 0.25:
            statements.append(self.leave(self.random.choice(exits)))
        del self.variables[outer:]
        return sequence(statements)

    def function(self):
        name, a, b = (next(self.names) for _ in range(3))
        self.variables = [named(a, True), named(b, False)]
        body, run = sequence([self.block(1, ["return"], 2), self.leave("return")])
        self.variables = []

        def call(state, first, second):
            state.update({a: first % WORD, b: second % WORD})
            try:
                run(state)
            except Leave as leave:
                return leave.args[1]

        return (name, call), f"long {name}(long {a}, unsigned long {b}) {{\n{body}\n}}"

    def event(self, state, number):
        """Its parameters are 5 and 7, and may be assigned."""
        self.variables = [named(f"a{number}", True), named(f"b{number}", False)]
        state |= {f"a{number}": 5, f"b{number}": 7}
        self.awaits_left = self.random.choice([0, 2, 4])
        statements = [self.declaration() for _ in range(self.most_locals // 2)]
        statements.append(self.block(2, [], 6))
        return sequence(statements + [self.show(load(each)) for each in self.variables[1:]])

    def program(self):
        """The source, and the lines that it must print."""
        functions = [self.function() for _ in range(2)]
        self.functions = [function for function, _ in functions]
        state = dict.fromkeys([*range(CELLS), "count", "own"], 0) | {"printed": []}
        state |= {each.text: self.random.choice(CONSTANTS) % WORD for each in self.registers}
        setup = "".join(f"{each.text} = {state[each.text]};" for each in self.registers)
        cells = [Place(f"cells[{k}]", True, lambda _, k=k: k) for k in range(CELLS)]
        bodies = [self.event(state, k) for k in range(3)]
        bodies.append(sequence([self.show(load(each)) for each in self.shared + cells]))
        events = ""
        for k, (body, run) in enumerate(bodies):
            run(state)
            following = f"send_event(evw_update_event(CEVNT, e{k + 1}), 5, 7, IGNRCONT);"
            events += f"event e{k}(long a{k}, unsigned long b{k}) {{\n{body}\n{following}\n}}\n"
        shared = "".join(f"{'unsigned ' * (not v.signed)}long {v.text};" for v in self.registers)
        source = f"""
            local long count, cells[{CELLS}];
            local long* place;
            long through_dram(long value) {{
                await send_dram_write(place, value);
                await send_dram_read(place, 1) -> (long same);
                return same;
            }}
            long through_lane(long value) {{
                await send_event(evw_new(1, echo::start), 0, value) -> (long same);
                return same;
            }}
            thread echo {{
                event start(long a, long b) {{ send_event(CCONT, b, a, 9); yield_terminate; }}
            }}
            thread main {{
                {shared}
                unsigned long* local view;
                thread local unsigned long own;
                {"".join(text for _, text in functions)}
                event start(long* dram) {{
                    place = dram;
                    {setup}
                    view = cells + 8;
                    send_event(evw_update_event(CEVNT, e0), 5, 7, IGNRCONT);
                }}
                {events}
                event e{len(bodies)}() {{ yield_terminate; }}
            }}"""
        return source, state["printed"]


@pytest.mark.parametrize("effort", ["_NEARBY", "_FRUGAL"])
@pytest.mark.parametrize("seed", range(10, 12))
def test_the_efforts_for_crowded_events_are_right_too(seed, effort, monkeypatch):
    monkeypatch.setitem(pipeline._EFFORTS, True, [getattr(pipeline, effort)])
    source, expected = Generator(seed).program()
    assert [line.text for line in support.run_source(source).prints] == expected


@pytest.mark.parametrize("seed", range(8))
def test_a_random_program_prints_what_python_computes(seed, tmp_path):
    source, expected = Generator(seed).program()
    path = tmp_path / "random.udw"
    path.write_text(source)
    compile_sources([path], warn=lambda message: None).replay(lambda _, code: verify(code))
    for optimize in (True, False):
        assert [
            line.text for line in support.run_source(path, optimize=optimize).prints
        ] == expected
