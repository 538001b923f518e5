"""Every mistake is a CompileError that names its cause and its place."""

import random
import re
from pathlib import Path

import pytest

from updown.errors import CompileError
from updown.isa.assembler import assemble
from updown.weave import compile_sources


def event(body, before=""):
    return f"{before} thread t {{ event e(long a, long* d, long* local p) {{ {body} }} }}"


def test_an_error_shows_the_line_and_the_macros_that_led_to_it(error):
    source = "#define INNER(x) x + totl\n#define OUTER INNER(1)\n"
    source += "thread t { long total; event e() {\n  total = OUTER; } }"
    assert error(source).split("\n") == [
        "test.udw:1:22: error: 'totl' is not declared; did you mean 'total'?",
        "    #define INNER(x) x + totl",
        "                         ^",
        "test.udw:2:15: note: in the macro 'INNER'",
        "    #define OUTER INNER(1)",
        "                  ^",
        "test.udw:4:11: note: in the macro 'OUTER'",
        "      total = OUTER; } }",
        "              ^",
    ]


# An @ stands where the caret must point.
MISTAKES = [
    (event("long x = @1 long y;"), "expected ';' after '1'"),
    (event("long x = a @$ 1;"), "stray character '$'"),
    (event("long x = @1UL;"), "'1UL' is not a number"),
    (event("long x = @(long) a;"), "there are no casts"),
    (event("long x = 1 @<< 64;"), "does not fit 64 bits"),
    (event("long x = 1 @<< 0xFFFFFFFFFFFF;"), "limit of 1024 bits"),
    (event("long x = a @/ (2 - 2);"), "division by zero"),
    (event("long x; long @x;"), "'x' is already declared"),
    (event("long @TID;"), "built-in variable"),
    (event("@lng x;"), "unknown type 'lng'; did you mean 'long'?"),
    (event("long x@[4];"), "an array lives in the scratchpad"),
    (event("@a = 1;"), "'a' is a parameter of an event"),
    (event("const long c = 1; @c++;"), "'c' is const"),
    (event("*p@++;"), "write (*p)++"),
    (event("long x = @d[0];"), "a DRAM pointer cannot be dereferenced"),
    (event("long x = @e;"), "the event 't::e' is not a value"),
    (event("double x = 1.5; x = x @% 2;"), "does not apply to floating-point"),
    (event("@break;"), "not inside a loop"),
    (event("@return;"), "'return' belongs in a function"),
    (event("@send_evnt(a, a);"), "did you mean 'send_event'?"),
    (event("@send_event(a);"), "takes 2 to 5 arguments, not 1"),
    (event("send_event(a, p, @10, e);"), "the count must be 2 to 9, not 10"),
    (event("send_dram_read(@p, 1, e);"), "found a local pointer"),
    (event("long x = a; send_ops(a, @x, 2, e);"), "expected a parameter of the event"),
    (event("long w = evw_new(0, @u::e);"), "there is no event 'u::e'"),
    (event('print(@"%ld %ld", a);'), "needs 2 values and is given 1"),
    (event('print("%n", @a);'), "unknown conversion '%n'"),
    (event('asm { @"frob %0" } : "r" (a);'), "unknown instruction 'frob'"),
    (event('asm { @"addi %[x] X16 0" };'), "has no operand '%[x]'"),
    (event('@asm { "jmp out" };'), "has no label 'out'"),
    (event("b[@4] = 1;", "local long b[4];"), "the index 4 is outside 'b', which has 4"),
    (event("long x = @f();", "void f() { }"), "this call has no result"),
    (event("S s; long x = s.@b;", "struct S { long a; }"), "has no field 'b'"),
    ("long f(long n) { return g(n); } long g(long n) { return @f(n); }", "recurse: f -> g -> f"),
    ("long @f(long n) { if (n) { return 1; } }", "without returning a value"),
    ("long @f(long n) { for (;;) { if (n) { break; } } }", "without returning a value"),
    ("long f() { @return; }", "'f' must return a long"),
    ("void f() { @return 1; }", "'f' is void"),
    ("long @x;", "must be 'local', or 'const' with a value"),
    ("const long N = @NETID;", "must be a constant expression"),
    ("local long x[@0];", "at least 1 element"),
    ("local long a, @b[8192];", "need 65,544 bytes, and a lane has 65,536"),
    ("thread t { thread local long @b[65]; }", "(520 for each of 128 threads)"),
    ("thread t { long @x = 1; }", "cannot be const or have an initialiser"),
    ("thread t { long a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p,@q; }", "only 16 registers"),
    ("thread t { void @f(); }", "only a template can leave it open"),
    ("thread t : @Base { }", "no thread 'Base' is declared before"),
    ("thread t { event e() { } } thread t { event @e() { } }", "'t::e' is defined twice"),
    ("template thread B { void f(long k); } thread @t : B { }", "'t' must define 'f'"),
    ("template thread B { void f(long k); } thread t : B { void @f() { } }", "have 1 parameters"),
    ("thread t @{ event e() { }", "never closed"),
    ("@/* thread", "this comment is never closed"),
    ('@"thread', "this string is never closed"),
    ("#@if 1", "has no #endif"),
    ("#@error stop here", "#error stop here"),
    ("#include @<missing.udwh>", "cannot find 'missing.udwh'"),
    ('#@include "test.udw"', "includes nest deeper than the limit of 64"),
]


@pytest.mark.parametrize(("source", "message"), MISTAKES, ids=[each[1] for each in MISTAKES])
def test_mistakes(error, source, message):
    first_line = error(source.replace("@", "")).split("\n")[0]
    assert first_line.startswith(f"test.udw:1:{source.index('@') + 1}: error: ")
    assert message in first_line


def test_running_out_of_registers_lists_what_is_live(error):
    shared = ", ".join(f"t{k}" for k in range(14))
    source = f"""thread t {{ long {shared}; event e(long a) {{
        long x = a * a;
        long y = x * a;
        long z = y * a;
        print("%ld %ld %ld", x, y, z); }} }}"""
    message = error(source)
    assert message.startswith("test.udw:4:20: error: 't::e' runs out of its 16 registers")
    assert f"the thread variables {shared}; the locals x, y, z." in message


def chain(first, link, length):
    return first + "".join(link.format(this=k + 1, last=k) for k in range(length))


EXCESSES = {
    "parentheses": event(f"long x = {'(' * 9999}a{')' * 9999};"),
    "blocks": event("if (a) {" * 9999),
    "a chain": event(f"long x = a{' + a' * 9999};"),
    "chains within chains": event(f"long x = {'(' * 99}a{(' + a' * 300 + ')') * 99};"),
    "macro arguments": f"#define F(x) x\n{'F(' * 600}1{')' * 600}",
    "doubling macros": "#define D(x) x x x x\n" + "D(" * 30 + "1" + ")" * 30,
    "pasting macros": "#define P(x) x##x\n#define D(x) P(x)\n" + "D(" * 60 + "a" + ")" * 60,
    "doubling calls": event(
        "f40();", chain("void f0() { }", "void f{this}() {{ f{last}(); f{last}(); }}", 40)
    ),
    "deep calls": chain("void f0() { }", "void f{this}() {{ f{last}(); }}", 99),
    "bases": chain("thread t0 { }", "thread t{this} : t{last} {{ }}", 99),
    "live values": event(
        chain("", "long v{this} = p[{this}];", 999) + chain("", "*p += v{this};", 999)
    ),
    "a number": event(f"long x = {'9' * 9999};"),
}


@pytest.mark.parametrize("name", EXCESSES)
def test_input_past_a_limit_is_refused(error, name):
    assert re.match(r"test\.udw:\d+:\d+: error: .* limit", error(EXCESSES[name]))


def test_nesting_within_the_limit_compiles(write):
    nested = "if (a) { " * 240 + f"p[0] = {'min(a, ' * 240}1{')' * 240};" + "}" * 240
    assert len(compile_sources([write(event(nested))]).events[0].lines) > 240


def test_files_that_are_not_source(tmp_path):
    path = tmp_path / "junk.udw"
    with pytest.raises(CompileError, match="cannot read"):
        compile_sources([path])
    for data, message in [(b"\x7fELF\0\0", "is not text"), (b"\xfe\x93\x01", "stray character")]:
        path.write_bytes(data)
        with pytest.raises(CompileError, match=message):
            compile_sources([path])


def mutated(source, generator):
    pieces = re.findall(r"\w+|\S|\s+", re.sub("//.*", "", source))
    words = [k for k, piece in enumerate(pieces) if not piece.isspace()]
    here = generator.choice(words)
    # A word is best replaced by a word, or the parser refuses nearly everything.
    alike = [pieces[k] for k in words if pieces[k][0].isalnum() == pieces[here][0].isalnum()]
    pieces[here] = generator.choice(["", *generator.choices(alike, k=7)])
    return "".join(pieces)


def test_mutated_programs_compile_or_are_refused(write):
    generator = random.Random(1)
    sources = [path.read_text() for path in sorted(Path(__file__).parent.glob("*/*.udw*"))]
    refused = 0
    for _ in range(300):
        path = write(mutated(generator.choice(sources), generator))
        try:
            assemble(compile_sources([path], warn=lambda message: None).events)
        except CompileError as problem:
            assert re.match(r".*test\.udw:\d+:\d+: error: ", str(problem))
            refused += 1
    assert 100 < refused < 290
