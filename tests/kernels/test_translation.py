"""What a kernel may say, what it is told otherwise, and which loops are split."""

import re

import pytest

import updown
from updown import CompileError, InputError, MachineConfig

SIGNATURE = "v: int, g: Adjacency, a: Ints, b: Ints, x: Floats"


@pytest.fixture
def translate(load):
    def run(*body, before=""):
        lines = [before, "@kernel", f"def f({SIGNATURE}) -> int:", *(f"    {e}" for e in body)]
        application = updown.application(kernels=[load("\n".join(lines))["f"]])
        return application(lambda machine, graph: None)._write_kernels(MachineConfig()).text

    return run


@pytest.mark.parametrize(
    ("line", "caret", "words"),
    [
        ("return sum(a[u] for u in g.neighbors(v))", "sum", "cannot call sum; add in a for loop"),
        ("t = [0, 1]", "[0", "cannot have lists; keep values in an Ints"),
        ("t = v ** 2", "v **", r"'\*\*'; multiply"),
        ("t = 'é' + v", "'é'", "has numbers, and no str"),
        ("é = 1; t = v in a", "v in", "'in'; compare in a for loop"),
        ("for u in a: pass", "a:", r"loop over range\(len"),
        ("for u in g.edges(v): pass", "u in", r"write 'for u, weight in g.edges\(v\)'"),
        ("t = g.neighbors(v)", "g.n", "can only follow 'for"),
        ("t = g.size(v)", "g.s", "has degree, common, neighbors, edges, and no size"),
        ("a[v / 2] = 1", "v /", "write // to divide integers"),
        ("a[v] = x[v]", "x[v]", r"an element of a must be an integer.*int\(\)"),
        ("return x[v]", "x[v]", "the result of f must be an integer"),
        ("t = a[1:2]", "1:2", "slices"),
        ("t = a.add(v, 1)", "a.add", "gives no value"),
        ("a = b", "b", "b is no number"),
        ("t = t + 1", "t + 1", "t is used before it has a value"),
        ("t = missing", "missing", "missing is not defined"),
        ("t = numpy.sqrt(v)", "numpy", "cannot call numpy.sqrt"),
        ("t = 1 << 70 | 0x1_0000_0000_0000_0000", "0x1", "does not fit in 64 bits"),
        ("t = f(v, g, a, b, x)", "f(v", "cannot recurse"),
        ("x.append(v)", "x.app", "only an Ints"),
        ("a.append(a[v])", "a[v]", "appends to a cannot use it in another way"),
        ("print(v)", "print", "print it on the host"),
    ],
)
def test_unsupported_python_has_a_caret_and_advice(translate, line, caret, words):
    with pytest.raises(CompileError, match=words) as caught:
        translate(line)
    place, text, mark = str(caught.value).splitlines()
    assert re.search(r"own0\.py:5:\d+: error", place)
    assert text[mark.index("^") :].startswith(caret)


def test_a_helper_needs_its_annotations(translate):
    with pytest.raises(CompileError, match="annotate n as int, float"):
        translate("return h(v)", before="def h(n): return n")
    with pytest.raises(CompileError, match="h is not annotated as returning a value"):
        translate("return h(v)", before="def h(n: int): pass")


@pytest.mark.parametrize(
    ("body", "is_split"),
    [
        (["t += a[u]"], True),
        (["t = max(t, a[u])", "b.add(u, 1)"], True),
        (["p = a[u]", "if p > t:", "    t = p"], True),
        (["b[u] = 1"], True),
        (["if a[u] < 0:", "    t = u", "    break"], True),
        (["for w in g.neighbors(u):", "    t += a[w]"], True),
        (["t = t * 2 + a[u]"], False),
        (["t = a[u]"], False),
        (["t += a[u]", "if t > 5:", "    break"], False),
        (["b[v] = u"], False),
        (["b.add(u, 1)", "if a[u]:", "    break"], False),
        (["t += a[u]", "t = min(t, 9)"], False),
    ],
    ids=str,
)
def test_a_loop_is_split_only_if_its_order_cannot_matter(translate, body, is_split):
    loop = ["for u in g.neighbors(v):", *(f"    {line}" for line in body)]
    assert ("event loop_of_line_6" in translate("t = 0", *loop, "return t")) == is_split


def test_independent_reads_are_fetched_together_and_dependent_ones_in_stages(translate):
    text = translate(
        "t = 0", "for i in range(9):", "    t += a[i] + b[i] + b[a[i]] + a[v]", "return t"
    )
    assert re.findall(r"kernel_fetch\(.*, (\d), \d+\)", text) == ["2", "1"]
    assert text.count("send_dram_read") == 1  # For a[v], before the loop.


def test_names_that_udweave_reserves_are_still_a_kernels(translate):
    names = ["long", "hash", "thread", "NETID", "combine", "kernel_frame", "größe", "at", "args"]
    text = translate(*(f"{name} = a[v]" for name in names), f"return {' + '.join(names)}")
    assert updown.compile(text).events


def test_a_kernel_is_declared_and_launched_in_the_right_places(load):
    names = load("@kernel\ndef f(v: int) -> int:\n    return v\ndef plain(v: int): pass")
    assert names["f"](3) == 3
    with pytest.raises(InputError, match="works in the driver of an application"):
        names["f"].run(3)
    with pytest.raises(InputError, match="put @kernel before plain"):
        updown.application(kernels=[names["plain"]])
    made = {}
    exec("def f(v: int): pass", made)
    sourceless = updown.application(kernels=[updown.kernels.kernel(made["f"])])(lambda m, g: None)
    with pytest.raises(InputError, match="must be in a file or a notebook"):
        sourceless(updown.read_graph("graph500:4"))
