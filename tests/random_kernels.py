"""Writes seeded random kernels that keep the rule of a launch, and stay within 64 bits."""

import random

HEADING = """
import updown
from updown.kernels import Adjacency, Floats, Ints, kernel

LIMIT = 9973

def fold(x: int, y: int) -> int:
    if x < y:
        return y // 3 - x
    return x % -7 + y

def scan(graph: Adjacency, numbers: Ints, v: int) -> int:
    for u in graph.neighbors(v):
        if numbers[u] < -40:
            return u
    return -1
"""
PARAMETERS = (
    "v: int, graph: Adjacency, a: Ints, x: Floats, own: Ints, sums: Ints, lows: Floats, n: int"
)
INTEGERS, REALS = ("p", "q", "r"), ("f", "g")


class Writer:
    def __init__(self, seed):
        self.random, self.vertices, self.depth, self.loops = random.Random(seed), ["v"], 0, 0
        self.others = []

    def pick(self, *choices):
        return self.random.choice(choices)

    def index(self, depth, names):
        return self.pick(*self.vertices[-2:], f"({self.integer(depth, names)}) % n")

    def integer(self, depth, names=INTEGERS):
        if depth <= 0:
            return self.pick(*names, *self.vertices, *self.others, str(self.random.randint(-9, 9)))
        a, b = (self.integer(depth - 1 - self.pick(0, 1), names) for _ in range(2))
        return self.pick(
            lambda: f"({a} {self.pick(*'+-&|^')} {b})",
            lambda: f"({a} * {b} % LIMIT)",
            lambda: f"({a} {self.pick('//', '%')} {self.pick(2, -2, 7, -3, 8, f'({b} | 1)')})",
            lambda: f"({a} >> {self.pick(1, 70, f'({b} & 7)')})",
            lambda: f"({a} << ({b} & 3))",
            lambda: f"{self.pick('min', 'max', 'fold')}({a}, {b})",
            lambda: f"{self.pick('abs', '-', '~')}({a})",
            lambda: f"({a} {self.pick('and', 'or')} {b})",
            lambda: f"({a} if {self.test(depth - 1, names)} else {b})",
            lambda: f"({self.test(depth - 1, names)})",
            lambda: f"a[{self.index(depth - 1, names)}]",
            lambda: f"a[{self.index(depth - 1, names)}]",
            lambda: f"graph.degree({self.index(depth - 1, names)})",
            lambda: f"int({self.real(depth - 1, names)})",
        )()

    def real(self, depth, names):
        """All are multiples of a power of two, so that sums are exact in any order."""
        element = f"x[{self.index(0, names)}]"
        if depth <= 0:
            return self.pick(element, "0.5", "-2.25", f"{self.integer(0, names)} / 4")
        a, b = self.real(depth - 1, names), self.real(0, names)
        return self.pick(
            f"({a} {self.pick('+', '-')} {b})",
            f"({a} {self.pick('//', '%')} {self.pick(0.75, -1.5)})",
            f"{self.pick('min', 'max')}({a}, {b})",
            f"{self.pick('abs', '-')}({a})",
        )

    def test(self, depth, names=INTEGERS):
        op = self.pick("<", "<=", ">", ">=", "==", "!=")
        a, b = self.integer(depth, names), self.integer(0, names)
        return self.pick(
            f"{a} {op} {b}",
            f"{self.real(depth, names)} {op} {b}",
            f"not {a} {op} {b} < 5",
            f"({a} {op} {b} {self.pick('and', 'or')} a[{self.index(0, names)}] > 0)",
        )

    def block(self, count, is_tidy=False):
        self.depth += 1
        lines = [line for _ in range(count) for line in self.statement(is_tidy)]
        self.depth -= 1
        return [f"    {line}" for line in lines]

    def statement(self, is_tidy):
        """In a tidy loop, iterations share only reductions, and so it can be split."""
        names = ("r",) if is_tidy else INTEGERS
        value, real = self.integer(2, names), self.real(1, names)
        choices = [
            lambda: [f"p {self.pick('+=', '-=')} {value} % 50"],
            lambda: [f"q = max(q, {value})" if is_tidy else f"q = {value} % LIMIT"],
            lambda: [f"f += {real}"],
            lambda: [f"if {real} < g:", f"    g = {real}"],
            lambda: [f"sums.add({self.index(1, names)}, {value})"],
            lambda: [f"lows.min({self.index(1, names)}, {real})"],
        ]
        if not is_tidy:
            choices += [
                lambda: [f"q, r = r, {value} % LIMIT"],
                lambda: [f"own[v] += {value} % 99", "r = own[v] % LIMIT"],
                lambda: [f"r = scan(graph, a, {self.index(0, names)})"],
            ]
        if self.depth < 3:
            choices += [lambda: self.choice(is_tidy)]
        if self.depth < 3 and self.loops < 2:
            choices += [lambda: self.loop(is_tidy)] * (4 if self.loops == 0 else 1)
        if self.loops:
            choices += [lambda: self.exit(names)] * 2
        return self.pick(*choices)()

    def choice(self, is_tidy):
        test = self.test(1, ("r",) if is_tidy else INTEGERS)
        otherwise = ["else:", *self.block(1, is_tidy)] if self.pick(0, 1) else []
        return [f"if {test}:", *self.block(1, is_tidy), *otherwise]

    def exit(self, names):
        rare = f"a[{self.index(0, names)}] > {self.pick(0, 44, 48)}"
        ending = self.pick("break", "break", "continue", f"return {self.integer(1)}")
        return [
            f"if {rare}:",
            *[f"    r = {self.integer(1)}"] * (ending == "break"),
            f"    {ending}",
        ]

    def loop(self, is_tidy):
        name, start = f"i{self.depth}", self.pick(*self.vertices)
        long = self.pick(3, 150) if self.loops == 0 else 3
        heading, is_vertex = self.pick(
            ([f"for {name} in graph.neighbors({start}):"], True),
            ([f"for {name}, weight in graph.edges({start}):", "    f += weight"], True),
            ([f"for {name} in range({start} % 7, min(n, {long} + {start} % 5)):"], True),
            ([f"for {name} in range({long}, -{start} % 5 - 6, {self.pick(-2, -1, 1)}):"], False),
            ([f"{name} = 0", f"while {name} < 3 and a[{name}] < 49:", f"    {name} += 1"], True),
        )
        if self.loops and "graph" in heading[0]:
            heading[0] = heading[0].replace(f"({start})", f"(8 + {start} % 50)")  # No hub.
        known = self.vertices if is_vertex else self.others
        known.append(name)
        self.loops += 1
        body = self.block(self.pick(1, 2, 3), is_tidy or self.pick(True, True, False))
        self.loops -= 1
        known.pop()
        return heading + body

    def kernel(self, name):
        start = ["    p, q, r = v - 20, -3, v * v % 11", "    f, g = 0.25, 8.0"]
        end = ["    own[v] = own[v] % LIMIT + q + r", "    return p + int(4 * f) - int(4 * g)"]
        return "\n".join(
            ["@kernel", f"def {name}({PARAMETERS}) -> int:", *start, *self.block(3), *end]
        )


def module(seeds):
    kernels = [Writer(seed).kernel(f"kernel_{seed}") for seed in seeds]
    return "\n\n".join(
        [HEADING, *kernels, f"KERNELS = [{', '.join(f'kernel_{s}' for s in seeds)}]\n"]
    )
