"""What C programmers expect, and the papers' spellings. `one` is 1 only at run time."""

import itertools

import pytest
import support

from updown import Fault
from updown.weave import compile_sources


def program(body, before="", members=""):
    return f"""{before} thread main {{ {members} event start(long* dram, long bytes) {{
        long one = bytes >> 24; {body} yield_terminate; }} }}"""


def test_switch_falls_through_and_searches(prints):
    before = """
        enum Colour { RED, GREEN = 5, BLUE, };
        long name(Colour c) {
            switch (c) {
                case RED: return 10;
                case GREEN: c = 20;
                case BLUE: return c + 1;
                default: return -1;
                case -3: case 1 << 40: case 100: return 30;
            }
        }"""
    body = """
        for (long k = -4; k < 8; k++) {
            switch (k & 3) { case 0: continue; case 3: if (k > 0) break; print("small"); }
            if (name(k) != -1) print("%ld %ld", k, name(k));
        }
        switch (one) { }
        print("%ld %ld", name(one << 40), name(RED));"""
    assert prints(program(body, before)) == ["-3 30", "small", "5 21", "6 7", "30 10"]


def test_do_blocks_and_bodies_without_braces(prints):
    body = """
        long n = 0;
        do { n++; if (n < 3) continue; n += 10; } while (n < 5 * one);
        do { n++; } while (0);
        { long n = 7; print("%ld", n); }
        if (one) if (!one) n = 0; else n += 100;
        while (n > 110) n--;
        print("%ld", n);"""
    assert prints(program(body)) == ["7", "110"]


@pytest.mark.parametrize("unit", ["one", "1"], ids=["at run time", "constant"])
def test_casts(prints, unit):
    before = "typedef unsigned char Byte; typedef long* local Words;"
    body = f"""
        print("%ld %ld %ld", (char) (200 * {unit}), (Byte) -{unit}, (unsigned) -{unit});
        print("%ld %ld", (long) (2.75 * {unit}), (int) ({unit} << 32 | 5));
        print("%.2f %ld %ld", (double) {unit} / 4, (uint64_t) -{unit} > 0, (long) ~{unit} >> 63);
        ((Words) LMBASE)[0] = 0x0102 * {unit};
        print("%ld %ld", ((Byte* local) LMBASE)[1], sizeof(Byte*) + sizeof(unsigned short int));"""
    assert prints(program(body, before)) == ["-56 255 4294967295", "2 5", "0.25 1 -1", "1 10"]


def test_bf16_uses_the_machines_instructions(prints, write):
    body = """
        bf16 a = 3 * one; bf16 b = sqrt(a * a + 16) / 2; double d = b; float f = b;
        print("%.2f %.2f %ld %ld", d, f, b < a, (long) b);"""
    assert prints(program(body)) == ["2.50 2.50 1 2"]
    lines = compile_sources([write(program(body))]).events[0].lines
    assert {"fmul.b16", "fsqrt.b16", "fcnvt.b16.64"} <= {line.text.split()[0] for line in lines}


def test_unsigned_division(prints):
    values = [1, 2, 3, 10, 2**63 - 1, 2**63, 2**63 + 1, 2**64 - 2, 2**64 - 1]
    body = "".join(f"v[{k}] = {value};" for k, value in enumerate(values))
    body += """
        for (long i = 0; i < 81; i++) {
            print("%lu %lu", udiv(v[i / 9], v[i % 9]), umod(v[i / 9], v[i % 9]));
        }
        print("%lu %lu %lu %lu", udiv(-one, 8), umod(-one, 8), umod(-one, 10), udiv(-1, 3));"""
    expected = [f"{a // b} {a % b}" for a, b in itertools.product(values, repeat=2)]
    last = f"{2**61 - 1} 7 5 {(2**64 - 1) // 3}"
    assert prints(program(body, "local long v[9];")) == [*expected, last]


def test_arrays_nested_structs_and_addresses(prints):
    before = """
        const long N = 3;
        typedef struct { int x, y; } Point;
        struct Path { char tag; Point points[N]; Point last; Path* local next; };
        static_assert(sizeof(Path) == 41, "structs are packed");
        local Path paths[2];
        void set(long* local p, long value) { *p = value; }"""
    body = """
        long squares[4];
        for (long k = 0; k < 4; k++) set(&squares[k], k * k);
        set(&mine[one], 8);
        paths->next = &paths[one];
        paths->next->points[one + 1].y = -4;
        paths[1].last.x = 6;
        Path* far = dram;
        print("%ld %ld %ld", squares[3], &squares[4] - squares, mine[1]);
        print("%ld %ld %ld", paths[1].points[2].y, *&paths[one].last.x, sizeof(paths->points));
        print("%ld %ld", &far[one].last.y - dram, far->points - dram);"""
    assert prints(program(body, before, "long mine[2];")) == ["9 32 8", "-4 6 24", "70 1"]


def test_struct_tags_commas_and_a_threads_constants(prints):
    before = """
        typedef struct Node { long key; struct Node* local next; } Node;
        local struct Node nodes[2];
        struct Node* local second() { return (struct Node* local) nodes + sizeof(struct Node); }"""
    body = """
        long i, j;
        for (i = 0, j = LAST * one; i < j; i++, j--) second()->key += j;
        print("%ld", nodes[1].key);"""
    assert prints(program(body, before, "const long LAST = 5;")) == ["12"]


def test_steps_and_assignments_have_values(prints):
    body = """
        long a, b, i = one;
        a = b = i++ + 10;
        print("%ld %ld %ld %ld %ld", a, b, i, i--, ++i);
        a = tiny = 300 * one;
        cells[count++] = 5;
        cells[count++] = cells[0]++ * 2;
        b += a += 1;
        print("%ld %ld %ld %ld %ld", a, b, cells[0], cells[1], --count);"""
    before = "local long cells[2], count; local char tiny;"
    assert prints(program(body, before)) == ["11 11 2 2 2", "45 56 6 10 1"]


def test_literals(prints):
    body = """
        long long int big = 1ULL << 40; unsigned n = 'a' + '\\n' + '"';
        print("%ld %ld %ld %ld", big, n, 0xE+1, NETID - 1L < 0);
        print("%.3f %.1f", 1e3 + 2.5e-2, 1.5f * one);"""
    assert prints(program(body)) == [f"{2**40} 141 15 1", "1000.025 1.5"]


def test_the_papers_spellings(prints):
    source = """
        struct Vertex { uint64_t id, degree, *neighbors; double value; }
        thread main {
            event start(uint64_t* dram, uint64_t bytes) {
                for (uint i = 0; i < 2; i = i + 1) { bytes += sizeof(Vertex); }
                send_event(next, bytes, curNetworkID + 2, 3);
                yield_terminate;
            }
            event next(uint64_t n0, n1, n2) {
                if (n1 > n2) { n1 = 0; }
                n2++;
                print("%lu %lu %lu %lu", n0, n1, n2, (CCNT == CCONT) + (IGNRCNT == IGNRCONT));
                yield_terminate;
            }
        }"""
    assert prints(source) == [f"{2**24 + 64} 2 4 2"]


def test_every_new_word_is_still_a_name(prints):
    words = "await do switch case default enum typedef assert static_assert uint CCNT udiv".split()  # noqa: SIM905
    body = "".join(f"long {word} = one; {word} = {word} + 1; {word}++;" for word in words)
    body += f'print("%ld %ld", {" + ".join(words)}, (uint) - 1);'
    assert prints(program(body)) == ["36 2"]


def test_a_failed_assertion_is_a_fault_at_its_line(prints):
    assert prints(program('assert(one == 1 && bytes); print("held");')) == ["held"]
    with pytest.raises(Fault, match=r"test\.udw:3:1: fault: .*\n +assert\(one > 1\);"):
        support.run_source(program("assert(one);\nassert(one > 1);\n"))


def test_a_call_that_never_returns_needs_no_return_after_it(prints):
    before = """
        void quit() { print("quit"); yield_terminate; }
        long half(long n) { if (n % 2 == 0) return n / 2; quit(); }
        long only(long n) { if (n) return n; assert(0); }"""
    assert prints(program('print("%ld", half(only(4))); half(one);', before)) == ["2", "quit"]


@pytest.mark.parametrize("shared", [0, 15])
def test_values_are_spilled_once_the_program_has_given_room(prints, shared):
    variables, names = [f"t{k}" for k in range(shared)], [f"v{k}" for k in range(30)]
    source = f"""local long before, after[5000];
        thread main {{
            {"".join(f"long {name};" for name in variables)}
            event start(long* dram, long bytes) {{
                {"".join(f"{name} = {k};" for k, name in enumerate(variables))}
                send_event(evw_update_event(CEVNT, work), 1, IGNRCONT);
            }}
            event work(long one) {{
                {"".join(f"long {name} = one * {k};" for k, name in enumerate(names))}
                for (long i = 0; i < 3; i++) {{ {"".join(f"{name} += i;" for name in names)} }}
                print("%ld %ld %ld", {" + ".join(names + variables)}, before, after[4999]);
                send_event(evw_update_event(CEVNT, show), IGNRCONT);
            }}
            event show() {{ print("%ld", {" + ".join(["0", *variables])}); yield_terminate; }}
        }}"""
    kept = sum(range(shared))
    assert prints(source) == [f"{sum(range(30)) + 90 + kept} 0 0", str(kept)]
