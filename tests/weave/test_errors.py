"""Every mistake is a CompileError that names its cause and its place."""

import random
import re
from pathlib import Path

import pytest
import support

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
    (event("long x = @1LLL;"), "'1LLL' is not a number"),
    (event("long x = @'ab';"), "holds one ASCII character"),
    (event("long x = (@S) a;", "struct S { long a; }"), "not a whole S"),
    (event("long x; p = @&x;"), "has an address"),
    (event("if (a) @; { }"), "would be the whole body"),
    (event("switch (a) { @p = 0; }"), "expected 'case' or 'default'"),
    (event("switch (a) { case 1: case @1: }"), "already has a case for 1"),
    (event("switch (a) { default: @default: }"), "already has a default"),
    (event("switch (a) { case @a: }"), "a case must be an integer constant"),
    (event("switch (a) { case 1: @continue; }"), "'continue' is not inside a loop"),
    (event('@static_assert(sizeof(int) > 4, "too small");'), "static assertion failed: too small"),
    (event("S @s;", "struct S { long a[2]; }"), "cannot be in registers"),
    (event("long x = @umod(a, 0);"), "division by zero"),
    (event("send_event(@e, a, CCONT);"), "has up to three values and no continuation"),
    (event("long x = @await send_dram_read(d, 1);"), "'await' is a statement"),
    (event("send_dram_read(d, 1) @-> (long word);"), "put 'await' before the call"),
    (event("await @f(a);", "void f(long n) { }"), "has all its arguments"),
    (event("await @send_dram_read(d, 1, e);"), "takes 2 arguments after 'await'"),
    (event("await send_dram_read(d, 1) -> (@x);"), "expected a type and then a name"),
    (event("long x[2] = @{1, 2};"), "there are no initialiser lists"),
    ("typedef struct @A { long a; } B;", "a struct has one name"),
    (event("await @hash(a);"), "'hash' sends no message"),
    (event("await @f();", "void f() { }"), "no parameter to take a continuation"),
    (event("await send_dram_read(d, 1) -> (long x, y, @z);"), "'z' would not arrive"),
    (event("await send_event(a); @send_ops(a, a, 2, 0);"), "needs 'a' where it arrived"),
    (event("d = 0; @copyOperands(a, p, 2);"), "needs 'd' where it arrived"),
    (event('await send_event(a); @asm { "yield" };'), "assembly cannot end an event that awaits"),
    (event("f(a + 1);", "void f(long x) { send_ops(0, @x, 2, 0); }"), "must be given a parameter"),
    (event("long x = 1 @<< 64;"), "does not fit 64 bits"),
    (event("long x = 1 @<< 0xFFFFFFFFFFFF;"), "limit of 1024 bits"),
    (event("long x = a @/ (2 - 2);"), "division by zero"),
    (event("long x; long @x;"), "'x' is already declared"),
    (event("long @TID;"), "built-in variable"),
    (event("@lng x;"), "unknown type 'lng'; did you mean 'long'?"),
    (event("long @x[4] = 0;"), "cannot be const or be initialised"),
    (event("@CCONT = 1;"), "'CCONT' cannot be assigned"),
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
    (event("send_dram_read(@LMBASE, 1, e);"), "found a place in the scratchpad"),
    (event("long b[2]; send_dram_read(@b, 1, e);"), "found a place in the scratchpad"),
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
    ("thread a { void f() { } } thread b { event e() { @f(); } }", "there is no function 'f'"),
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
    assert "To let the compiler spill, declare any scratchpad variable" in message


def errors_in(message):
    return re.findall(r"^test\.udw:(\d+):\d+: error: (.*)", message, re.M)


def test_syntax_errors_are_reported_together(error):
    source = """thread t {
        long a b;
        event e(long x) {
            for (long i = 0; i < ; i++) { x = 1; }
            if (x +) { x = 1; } else { x = 2; }
            x = (1;
        }
        event f(long) { x = 1; }
        event g() { x = 1 }
    } }"""
    assert [int(line) for line, _ in errors_in(error(source))] == [2, 4, 5, 6, 8, 9, 10]


def test_each_mistake_is_reported_once_and_its_consequences_are_not(error):
    source = """struct S { lng a; }
        long f(lung n) { return n; }
        long g() { return missing; }
        template thread Base { event e() { nothing(); } }
        thread one : Base { }
        thread two : Base { event h() {
            lang x = 1;
            S s;
            x = f(x) + g() + s.a;
            if (1) { break; }
        } }"""
    assert [int(line) for line, _ in errors_in(error(source))] == [1, 2, 3, 4, 7, 10]


def test_errors_stop_at_a_limit(error):
    message = error(event("".join(f"x{k} = 1;" for k in range(5000))))
    assert len(errors_in(message)) == 20
    assert message.endswith("stopping at the limit of 20 errors")


TRAPS = [
    ("long lane = hash(a) @% 10;", "use umod()"),
    ("unsigned long h = hash(a); p[0] = h @/ a;", "use udiv()"),
    ("unsigned long none = -1; if (a @< none) { }", "this comparison is signed"),
    ("p[0] = @min(a, 0xFFFFFFFFFFFFFFFF);", "this comparison is signed"),
    ("for (unsigned long i = a; i @>= 0; i--) { }", "always true"),
    (
        "@send_event(evw_new(a, f), a, a, IGNRCONT);",
        "'t::f' reads 3 operands, and this gives it only 2",
    ),
    ("long w = evw_new(0, f); while (*p) { @send_ops(w, a, 2, 0); }", "gives it only 2"),
    ("@send_dram_read(d, 1, f);", "gives it only 2"),
    ('print("%.2f", @a);', "'%.2f' reads this integer's bits"),
    ('double x = a; print("%ld", @x);', "'%ld' prints the bits of this double"),
]
SOUND = [
    'double x = a; print("%f %lx %lf", x, x, a);',
    "unsigned long n = p[0]; if (a < n) { p[0] = n / a + hash(a) % 8 + (hash(a) >> 1) % a; }",
    "send_dram_read(d, 2, f); send_dram_read(d, a, f); send_event(evw_new(a, g), 1, 2, 0);",
    "long w = evw_new(0, f); if (a) { w = evw_new(0, g); } else { yield; } send_event(w, 0);",
]


def warnings_of(write, body):
    source = f"thread t {{ event e(long a, long* d, long* local p) {{ {body} }}"
    source += ' event f(long a, long b, long c) { print("%ld", c); }'
    source += ' event g(long a, long b, long c) { if (a) { print("%ld", c); } } }'
    warnings = []
    compile_sources([write(source.replace("@", ""))], warn=warnings.append)
    return source.find("@") + 1, [each.split("\n")[0] for each in warnings]


@pytest.mark.parametrize(("body", "message"), TRAPS)
def test_traps_are_warned_of(write, body, message):
    column, (warning,) = warnings_of(write, body)
    assert f"test.udw:1:{column}: warning: " in warning
    assert message in warning


@pytest.mark.parametrize("body", SOUND)
def test_sound_code_gets_no_warning(write, body):
    assert warnings_of(write, body)[1] == []


@pytest.mark.parametrize(
    ("members", "warned"),
    [
        ("long input_words() { return 2; }", True),
        ("long input_word() { return 2; }", False),
        ("long input_words() { return 2; } event f() { print('%ld', input_words()); }", False),
        ("long unrelated() { return 2; }", False),
    ],
)
def test_a_misspelt_hook_is_warned_of(write, members, warned):
    base = "template thread B { long input_word() { return 1; } event e() { input_word(); } }"
    warnings = []
    source = f"{base} thread t : B {{ {members} }}".replace("'", '"')
    compile_sources([write(source)], warn=warnings.append)
    assert ["did you mean to replace 'input_word'?" in each for each in warnings] == [True] * warned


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
    "awaits": event("if (*p) { await send_dram_read(d, 1); }" * 600),
    "nested structs": chain("struct s0 { long a; }", "struct s{this} {{ s{last} a, b; }}", 40),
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
    sources += [path.read_text() for path in sorted((support.ROOT / "examples").glob("*.udw"))]
    for page in ("reference/udweave", "tutorial"):
        text = (support.ROOT / f"docs/{page}.md").read_text()
        sources += re.findall(r"```c\n(.*?)```", text, re.S)
    refused = 0
    for _ in range(300):
        path = write(mutated(generator.choice(sources), generator))
        try:
            assemble(compile_sources([path], warn=lambda message: None).events)
        except CompileError as problem:
            assert re.match(r".*test\.udw:\d+:\d+: error: ", str(problem))
            refused += 1
    assert 100 < refused < 290
