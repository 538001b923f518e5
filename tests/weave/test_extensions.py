"""What we add to the dialect. In these programs `bytes` is 2^24, which the compiler cannot know."""

import pytest
import support

from updown.errors import UpDownError
from updown.isa.assembler import assemble
from updown.weave import compile_sources


def program(body, members="", before=""):
    return f"""{before}
        thread main {{
            {members}
            event start(long* dram, long bytes) {{
                long one = bytes >> 24;
                {body}
                yield_terminate;
            }}
        }}"""


def test_functions_take_their_arguments_by_value(prints):
    functions = """
        long twice(long n) { n = add(n, n); return n; }
        long add(long a, long b) { return a + b; }
        double half(double x) { return x / 2; }
        void clamp(long* local p, long most) {
            if (*p <= most) { return; }
            *p = most;
        }
        long root(long n) { for (long r = 0; ; r++) { if (r * r >= n) { return r; } } }"""
    body = """
        long* local cells = LMBASE;
        cells[0] = 9;
        cells[1] = 2;
        clamp(cells, 5);
        clamp(cells + 8, 5);
        print("%ld %ld %ld %ld", twice(twice(one)), one, cells[0], cells[1]);
        print("%.2f %ld", half(one + 2), root(one * 50) + root(one * 9));"""
    assert prints(program(body, before=functions)) == ["4 1 5 2", "1.50 11"]


def test_operands_are_evaluated_from_left_to_right(prints):
    members = """
        long n;
        local long cells[4];
        long bump() { n++; return n * 100; }
        long late(long seen) { n = 0; return seen; }"""
    body = """
        n = one;
        print("%ld %ld %ld", n, bump(), n);
        n += bump();
        print("%ld", n);
        n = one;
        cells[n] += bump();
        cells[bump() / 100] = n;
        print("%ld %ld %ld %ld", cells[1], cells[2], cells[3], late(n));"""
    assert prints(program(body, members)) == ["1 200 2", "302", "200 0 2 3"]


def test_a_function_can_end_its_event_and_pass_event_words(prints):
    source = """
        unsigned long elsewhere(unsigned long word) { return evw_update_netid(word, NETID + 1); }
        thread main {
            long left;
            unsigned long again() { return evw_update_event(CEVNT, step); }
            void finish_if_done() {
                if (left > 0) { return; }
                send_event(elsewhere(evw_new(0, last)), IGNRCONT);
                yield_terminate;
            }
            void go_on() { send_event(again(), IGNRCONT); yield; }
            event start() { left = 2; go_on(); print("never"); }
            event step() { print("%ld", left); left--; finish_if_done(); go_on(); }
            event last() { print("lane %ld", NETID); yield_terminate; }
        }"""
    assert prints(source) == ["2", "1", "lane 1"]


def test_each_inlined_copy_has_its_own_assembly_labels(prints):
    function = """
        long triangle(long n) {
            long sum = 0;
            asm { "again: add %0 %1 %0" "subi %1 %1 1" "bnei %1 0 again" } : "r" (sum), "r" (n);
            return sum;
        }"""
    body = 'print("%ld %ld %ld", triangle(4), triangle(one + 2), one);'
    assert prints(program(body, before=function)) == ["10 6 1"]


def test_a_count_may_come_from_a_parameter(prints):
    source = """
        thread main {
            void fetch(long* from, long words) { send_dram_read(from, words, got); }
            event start(long* dram) { fetch(dram, 2); }
            event got(long a, long b, long address) { print("%ld", address != a); yield_terminate; }
        }"""
    assert prints(source) == ["1"]


def test_hooks_defaults_and_bases_that_are_reached_twice(prints):
    source = """
        template thread Root {
            long total;
            local long runs;
            long scale() { return 1; }
            event report() { print("%s %ld %ld", __EVENTNAME__, total, runs); yield_terminate; }
        }
        template thread Sum : Root {
            long term(long k);
            event start() {
                total = 0;
                for (long k = 1; k <= 3; k++) { total += term(k) * scale(); }
                runs++;
                send_event(evw_update_event(CEVNT, report), IGNRCONT);
            }
        }
        template thread Tenfold : Root { long scale() { return 10; } }
        thread plain : Sum { long term(long k) { return k; } }
        thread main : Tenfold, Sum {
            long term(long k) { return k * k; }
            event report() {
                print("replaced %ld %ld", total, runs);
                send_event(evw_new(0, plain::start), IGNRCONT);
                yield_terminate;
            }
        }"""
    assert prints(source) == ["replaced 140 1", "plain::report 6 1"]


def test_scratchpad_variables_start_at_zero_and_at_offset_zero(prints):
    before = """
        const long N = 3;
        struct Node { int key; Node* local next; double weight; }
        local long big[N * 2000], count;
        local char tag;
        local Node nodes[N], spare;
        local long* local cursor;
        local double mean;"""
    body = """
        long* local bank = LMBASE;
        print("%ld %ld %ld", count, big[5999], nodes[2].key);
        count += one + 6;
        tag = 255 * one;
        big[5999] = 4;
        big[one] = big[one + 5998] + 1;
        cursor = big + 8;
        mean = count;
        spare.weight = one;
        nodes->next = nodes + 2 * sizeof(Node);
        nodes[one + 1].key = -9;
        nodes->next->key--;
        print("%ld %ld %ld %.1f %.1f", bank[0], tag, *cursor, mean, spare.weight);
        print("%ld %ld %ld", nodes[2].key, sizeof(nodes), sizeof(spare));"""
    assert prints(program(body, before=before)) == ["0 0 0", "7 -1 5 7.0 1.0", "-10 60 20"]


@pytest.mark.parametrize(("words", "lane_words"), [(3, 1), (4, 5000)])
def test_each_thread_id_has_a_block_above_the_lanes_data(prints, words, lane_words):
    source = f"""
        local long shared[{lane_words}];
        thread main {{
            thread local long mine, chunk[{words - 1}];
            event start() {{
                for (long k = 1; k <= 3; k++) {{ send_event(evw_new(0, fill), k, IGNRCONT); }}
                yield_terminate;
            }}
            event fill(long k) {{
                mine = k;
                chunk[k & 1] = 10 * k;
                shared[0] += k;
                send_event(evw_update_event(CEVNT, show), IGNRCONT);
            }}
            event show() {{
                long offset = chunk - LMBASE - TID * {8 * words};
                print("%ld %ld %ld %ld", mine, chunk[mine & 1], shared[0], offset);
                yield_terminate;
            }}
        }}"""
    assert prints(source) == [f"{k} {10 * k} 6 {8 * lane_words + 8}" for k in (1, 2, 3)]


def test_only_per_thread_variables_limit_the_threads(write):
    per_lane = write("thread main { local long a[8192]; }")
    assert compile_sources([per_lane]).thread_limit is None
    per_thread = write("thread main { thread local long a[128]; }")
    assert compile_sources([per_thread], threads_per_lane=64).thread_limit == 64


def test_files_share_events_and_scratchpad_variables_by_name(write):
    first = write(
        """local long own, both;
        extern event other::show();
        thread main { event start() {
            own = 1; both = 2; send_event(evw_new(0, other::show), IGNRCONT); yield_terminate;
        } }"""
    )
    second = write(
        """local long both, another;
        thread other { event show() { print("%ld %ld", both, another); yield_terminate; } }""",
        "other.udw",
    )
    machine = support.run_program(assemble(compile_sources([first, second]).events))
    assert [line.text for line in machine.prints] == ["2 0"]


def test_comforts(prints):
    before = "const long LOW = -2, HIGH = max(LOW, 3) * 2; const double RATE = 1.0 / 4;"
    body = """
        long x = one * 100;
        x -= 1; x *= 3; x /= 2; x %= 100; x <<= 4; x >>= 1; x |= 7; x &= 0x1FE; x ^= 1; ++x;
        long* local p = LMBASE;
        p += 8; *p = 5; (*p)++; --p[0]; p[0] *= HIGH;
        unsigned long huge = -one;
        print("%ld %ld %ld %ld", x, p[0], min(huge, 7), min(-one, 7));
        print("%ld %.2f", one > 1 ? 10 / (one - 1) : one ? LOW : 0, max(RATE * one, 0));
        for (;;) {
            if (x > 400) { print("large"); } else if (x > 392) { break; } else { x++; }
        }
        print("%ld %ld\\nnext line\\n", x, NETID - HIGH < 0);"""
    expected = ["392 30 7 -1", "-2 0.25", "393 1", "next line"]
    assert prints(program(body, before=before)) == expected


def test_new_words_are_still_names(prints):
    body = """
        long return = one, min = 2, max = 3;
        void v;
        v.void = min(min, max);
        return = return + v.void;
        print("%ld", return);"""
    assert prints(program(body, before="struct void { long void; }")) == ["3"]


def test_a_fault_names_the_line_inside_the_function():
    source = program(
        "share(one, one - 1);", before="long share(long a, long b) {\n return a / b; }"
    )
    with pytest.raises(UpDownError, match=r"test\.udw:2:11"):
        support.run_source(source)


def test_compound_assignment_leaves_an_element_a_number_of_its_type(prints):
    body = """
        long words[2];
        long* local p = words;
        words[0] = 5;
        words[1] = 9;
        words[0] *= 1.5;
        p[one] -= 0.5;
        counts[one].seen = 4;
        counts[one].seen /= 0.5;
        print("%ld %ld %ld", words[0], words[1], counts[one].seen);"""
    before = "struct Count { long key; int seen; }; local Count counts[2];"
    assert prints(program(body, before=before)) == ["7 8 8"]


@pytest.mark.parametrize(
    ("statement", "warning"),
    [
        (
            "reals[one] = bytes;",
            "storing into 'reals' copies this integer's bits; cast it to double",
        ),
        ("pair.reals[one] = bytes;", "storing into 'pair' copies this integer's bits"),
        ("send_dram_write(dram, words, 3, CCONT);", "ends at byte 24 of 'words', which has 16"),
        ("send_event(CCONT, &words[1], 2, CCONT);", "ends at byte 24 of 'words', which has 16"),
        ("copyOperands(dram, &word, 2);", "ends at byte 16 of 'word', which has 8"),
        ("word = hash(pair.reals, 3);", "ends at byte 32 of 'pair', which has 24"),
        ("reals[0] = 3; reals[1] = (double) bytes; words[0] = reals[1];", None),
        ("send_event(CCONT, &pair, 3, CCONT); send_event(CCONT, words, bytes, CCONT);", None),
    ],
)
def test_evident_misuse_of_a_scratchpad_variable_is_warned_of(write, statement, warning):
    before = """
        struct Pair { long key; double reals[2]; };
        local Pair pair; local long word, words[2]; local double reals[2];"""
    warnings = []
    compile_sources([write(program(statement, before=before))], warn=warnings.append)
    assert [warning in str(each) for each in warnings] == ([True] if warning else [])


def test_every_real_prints_with_every_conversion_for_reals(prints):
    body = """
        float single = 1.5 * one;
        bf16 half = 1.5 * one;
        print("%.1f %.1lf %.1e %g %lx", single, single, single, single, single);
        print("%.1f %.1lf %.1e %g %lx", half, half, half, half, half);"""
    assert prints(program(body)) == ["1.5 1.5 1.5e+00 1.5 3fc00000", "1.5 1.5 1.5e+00 1.5 3fc0"]


def test_a_constant_index_stays_inside_an_array_in_a_struct(prints, error):
    before = "struct Row { long cells[3]; long next; }; local Row rows[2];"
    for place in ("rows[one].cells[3]", "rows->cells[-1]"):
        message = error(program(f"{place} = 4;", before=before))
        assert "is outside 'cells', which has 3 elements" in message
    body = """
        Row* far = dram;
        print("%ld %ld", &rows[1].cells[3] - rows, &far->cells[9] - dram);"""
    assert prints(program(body, before=before)) == ["56 72"]
