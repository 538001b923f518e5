"""The instructions that the optimiser and the allocator arrive at."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from updown.weave import compile_sources


@pytest.fixture
def assembly(write):
    """The lines of an event with this body, labels included."""

    def assembly(body, members=""):
        source = f"thread t {{ {members} event e(long a, long b, long c) {{ {body} }} }}"
        return [line.text for line in compile_sources([write(source)]).events[0].lines]

    return assembly


def mnemonics(lines):
    return " ".join(line.split()[0] for line in lines if not line.endswith(":"))


def loop_of(lines):
    """From the target of the last backward branch to that branch."""
    end = max(k for k, line in enumerate(lines) if f"{line.split()[-1]}:" in lines[:k])
    return lines[lines.index(f"{lines[end].split()[-1]}:") + 1 : end + 1]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("long k = 3; long m = k * 4; long dead = a * b; x = a + m;", "addi yield"),
        ("x = (a + b) * (a + b);", "add mul yield"),
        ("x = (a << 3) + 40; y = (b << 20) | x;", "sladdii addi slori yield"),
        ("if (a < b && b < c) { x = 1; }", "ble ble movir yield"),
        ("if (inside(a, b)) { x = 1; }", "blti ble movir yield"),
        ("if (a > b) { x = 1; } if (a <= b) { y = 1; }", "ble movir yield movir yield"),
        ("x = min(x, a);", "ble addi yield"),
        ("x = p[0] + p[0]; p[1] = x; y = p[1];", "movlr add movrl addi yield"),
        ("x = *p; p = p + 8; *p = x; p += 8;", "movlr movrl yield"),
        ("p += 8; x = *p;", "movlr yield"),
        ("count += a; x = table[2];", "movlr add addi movrl movlr yield"),
        ("send_dram_read(a, 8, e); send_dram_read(b, 8, e);", "evlb sendm sendm yield"),
        ("send_dram_read(a, 8, evw_update_event(CEVNT, e));", "evlb sendm yield"),
        ("long k = evw_update_event(CEVNT, e); send_ops(k, a, 2, k);", "evi sendops yield"),
        ("long* local q = p + 40; q = q + a; x = *q;", "add movlr yield"),
        ("send_event(a, b, c, e);", "evi sendr yield"),
        ("send_event(evw_new(a, e), b, CCONT);", "movir ev evlb sendr yield"),
        ("x = a + b * 8; y = a + (b + 1) * 8;", "sli add addi yield"),
        ("x = *(p + 40 + a * 24);", "muli add movlr yield"),
        ("x = count; if (a) { y = 1; } y += count;", "movlr beqi movir add yield"),
        ("switch (a) { case 1: x = 5; }", "bnei movir yield"),
        ("assert(a < b); x = 1;", "ble movir yield word"),
        ("x = 1; x = a; yield_terminate;", "yieldt"),
    ],
)
def test_straight_code(assembly, body, expected):
    members = """
        long x, y; long* local p; local long count, table[4];
        long inside(long i, long n) { if (i < 0) { return 0; } return i < n; }"""
    assert mnemonics(assembly(body, members)) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("for (long i = 0; i < a; i++) { p[i] = 0; }", "movwrl bgt"),
        ("while (p < a) { long v = *p; p = p + 8; x += v; }", "movlr add bgt"),
        (
            "for (x = 0; x < 999; x++) { send_event(evw_new(x, e), a, IGNRCONT); }",
            "ev sendr addi bgt",
        ),
        (
            "for (long i = 0; i < b; i++) { send_dram_read(a + i * 24, 3, e); }",
            "sendm addi addi bgt",
        ),
        ("for (long i = b; i < c; i++) { x += *(p + i * 8); }", "movlr add addi bgt"),
        ("while (*p == 0) { }", "movlr beqi"),
    ],
)
def test_loops(assembly, body, expected):
    assert mnemonics(loop_of(assembly(body, "long x; long* local p;"))) == expected


def test_the_scratchpad_is_read_again_after_a_loop_or_a_store_that_may_overlap(assembly):
    members = "long x; long* local p, q;"
    for between in ("for (;;) { if (*p) { break; } }", "*q = 1;", 'asm { "movir X31 0" };'):
        lines = assembly(f'print("%ld", *p); {between} x = *p;', members)
        assert lines[-2:] == ["movlr 0(X17) X16 0 8", "yield"]


def test_an_operand_that_may_not_have_arrived_is_not_read_early(assembly):
    lines = assembly("for (long i = 0; i < a; i++) { if (i == b) { x += c * 3; } }", "long x;")
    assert [line for line in lines if "X10" in line] == [
        line for line in loop_of(lines) if line.startswith("muli")
    ]


def test_sharing_values_never_exhausts_the_registers(prints):
    names = [f"t{k}" for k in range(14)]
    terms = " + ".join(f"(bytes ^ {100_000 + k}) * t{k}" for k in range(14))
    source = f"""thread main {{
        long {", ".join(names)};
        event start(long* dram, long bytes) {{
            {"".join(f"{name} = bytes >> {10 + k};" for k, name in enumerate(names))}
            for (long i = 0; i < 2; i++) {{ t0 = (bytes ^ 100000) + 70000; }}
            print("%ld", {terms});
            print("%ld", {terms});
            send_event(evw_update_event(CEVNT, stop), IGNRCONT);
        }}
        event stop() {{ yield_terminate; }}
    }}"""
    size = 1 << 24
    values = [(size ^ 100_000) + 70_000, *(size >> (10 + k) for k in range(1, 14))]
    total = sum((size ^ (100_000 + k)) * value for k, value in enumerate(values))
    assert prints(source) == [str(total)] * 2


def test_a_cheap_value_is_made_again_so_that_a_costly_one_can_stay(assembly, prints):
    members = f"long {', '.join(f't{k}' for k in range(13))};"
    body = "".join(
        f"if (b > {k}) {{ t{k} = 1; }} t{k} ^= (a * a + b) << 3; t{k} += (a * a + b) << 5;"
        f"t{k} -= (a * a + b) << 7; t{k} = (t{k} >> 1) ^ (t{k} >> 2) ^ (a * a + b);"
        for k in range(3)
    )
    assert mnemonics(assembly(body, members)).count("mul") == 1
    operand = r"\b[ab]\b"
    source = f"""thread main {{ {members}
        event start(long* dram, long bytes) {{
            {re.sub(operand, "bytes", body)} send_dram_read(dram, 1, show);
        }}
        event show() {{ print("%ld", t2); yield_terminate; }}
    }}"""
    costly = 2**48 + 2**24
    value = (1 ^ costly << 3) + (costly << 5) - (costly << 7)
    assert prints(source) == [str(value >> 1 ^ value >> 2 ^ costly)]


def test_a_repeated_test_is_skipped_only_while_its_outcome_is_known(prints):
    source = """thread main { event start() {
        for (long i = 0; i < 3; i++) {
            long a = i;
            if (a > 1) { print("high"); }
            if (a > 1) { print("again"); a = 0; }
            if (a <= 1) { print("low %ld", i); }
        }
        yield_terminate;
    } }"""
    assert prints(source) == ["low 0", "low 1", "high", "again", "low 2"]


def test_the_intermediate_form_names_variables(write):
    path = write("thread t { long x; event e(long a) { long n = a * a; if (n) { x = n; } } }")
    text = compile_sources([path]).ir
    assert re.search(
        r"event t::e:\n  B0:\n    (n%\d+) = mul X8, X8\n    branch 'ne' \1, 0 -> B1", text
    )


def test_output_is_the_same_in_every_process(write):
    names = [f"v{k}" for k in range(24)]
    crowded = f"""local long room; thread t {{ event e(long a, long b) {{
        {"".join(f"long {name} = a * {k + 2};" for k, name in enumerate(names))}
        while (a < b) {{ await send_event(e, a++, b); }}
        room = {" + ".join(names)}; }} }}"""
    script = """if True:
        import pathlib, sys
        from updown.weave import compile_sources
        for path in map(pathlib.Path, sys.argv[1:]):
            print([line.text for event in compile_sources([path]).events for line in event.lines])
    """
    paths = sorted(Path(__file__).parent.glob("conformance/[glr]*.udw"))
    command = [sys.executable, "-c", script, write(crowded), *paths]
    first, second = (
        subprocess.check_output(command, env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert b"movwlr" in first
    assert first == second
