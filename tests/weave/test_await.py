"""`await`: what survives it, what it costs, and what happens when it is misused."""

import pytest
import support

from updown import Fault, Machine, kvmsr
from updown.isa import listing
from updown.weave import compile_sources

each_level = pytest.mark.parametrize("optimize", [True, False], ids=["optimised", "O0"])

# It answers with a continuation of its own, which the caller's CCONT must not take.
SERVER = """thread server {
    event square(long n) { send_event(CCONT, n * n, n, -n, 77); yield_terminate; }
    event twice(long n) { send_event(CCONT, n, 77); send_event(CCONT, n, 77); yield_terminate; }
}"""


def test_reads_and_writes_in_loops_and_functions(prints):
    source = """
        long get(long* from) { await send_dram_read(from, 1) -> (long word); return word; }
        thread main { event start(long* dram, long bytes) {
            for (long k = 0; k < 8; k++) { await send_dram_write(&dram[k], k * k); }
            await send_dram_read(dram, 8) -> (long a, b, c, d, e, f, g, h, long* address);
            print("%ld %ld %ld", a + b + c + d + e + f + g, h, address == dram);
            long k = 0;
            while (get(&dram[k]) < 20) { k++; }
            print("%ld %ld %ld", k, c + get(dram + 24) * get(dram + 32), bytes);
            await send_dram_write(dram, 2.5) -> (long* written);
            await send_dram_read(written, k - 4) -> (double real);
            print("%.1f", real);
            yield_terminate;
        } }"""
    assert prints(source) == ["91 49 1", "5 148 16777216", "2.5"]


def test_parameters_locals_ccont_and_cevnt_survive_a_call(prints):
    source = f"""{SERVER}
        void ask(long n, unsigned long answer) {{
            send_event(evw_new(NETID + 1, server::square), n, answer);
        }}
        thread main {{
            event start() {{
                await send_event(evw_new(3, middle), 3, 4) -> (long sum);
                print("%ld", sum);
                yield_terminate;
            }}
            long total;
            event middle(long a, long b) {{
                unsigned long entered = CEVNT;
                await ask(a) -> (long square, long same, long negated);
                await ask(b) -> (long other);
                total = square + other;
                print("%ld %ld %ld %ld %ld", a, b, same, negated, CEVNT == entered);
                send_event(evw_update_event(CEVNT, answer), IGNRCONT);
            }}
            event answer() {{ send_event(CCONT, total, IGNRCONT); yield_terminate; }}
        }}"""
    assert prints(source) == ["3 4 3 -3 1", "25"]


def test_the_scratchpad_is_read_again_after_an_await(prints):
    source = """
        local long flag;
        thread main {
            event start() {
                flag = 1; await send_event(set, 5); print("%ld", flag); yield_terminate;
            }
            event set(long n) { flag = n; send_event(CCONT, IGNRCONT); yield_terminate; }
        }"""
    assert prints(source) == ["5"]


def test_results_are_a_run_of_operands_even_in_a_function(prints):
    source = """
        void keep(long first, long* local into) { copyOperands(first, into, 3); }
        thread main { event start(long* dram) {
            long words[3];
            await send_dram_write(dram + 8, 6, 7);
            await send_dram_read(dram, 3) -> (long first);
            keep(first, words);
            await send_dram_write_ops(dram + 64, first, 3);
            await send_dram_read(dram + 80, 1) -> (long last);
            print("%ld %ld %ld", words[1], words[2], last);
            yield_terminate;
        } }"""
    assert prints(source) == ["6 7 7"]


def test_a_parameter_is_saved_only_on_the_way_to_an_await(prints):
    source = """thread main { event start(long* dram, long bytes, long absent) {
        if (bytes == 0) { await send_dram_read(dram, 1); print("%ld", absent); }
        print("done");
        yield_terminate;
    } }"""
    assert prints(source) == ["done"]


def test_many_threads_keep_more_values_than_there_are_registers(prints):
    names = [f"v{k}" for k in range(24)]
    source = f"""local long room;
        thread main {{
            event start(long* dram) {{
                for (long n = 1; n <= 3; n++) {{ send_event(work, dram, n); }}
                yield_terminate;
            }}
            event work(long* dram, long n) {{
                {"".join(f"long {name} = n * {k};" for k, name in enumerate(names))}
                long words[2];
                words[1] = n;
                await send_dram_read(dram, 1);
                print("%ld %ld", {" + ".join(names)}, words[1]);
                yield_terminate;
            }}
        }}"""
    assert prints(source) == [f"{276 * n} {n}" for n in (1, 2, 3)]


def test_hooks_await_in_every_event_that_they_are_inlined_into():
    source = """#include <kvmsr.udwh>
        thread Job : Kvmsr {
            long get(long k) {
                await send_dram_read(kv_arguments[0] + 8 * k, 1) -> (long word);
                return word;
            }
            void kv_map(long key) { kv_emit(0, get(key), key); kv_map_return(); }
            void kv_reduce(long key, long a, long b) { kv_add(get(a) * b); kv_reduce_return(); }
        }"""

    values = [k * 7 % 500 for k in range(500)]
    machine = Machine(support.compile_text(source))
    total = kvmsr.run(machine, "Job", len(values), machine.dram_malloc(values).address)
    assert total == sum(values[value] * key for key, value in enumerate(values))


def instructions(source):
    machine = support.run_source(SERVER + source)
    return machine.stats.instructions, [line.text for line in machine.prints]


def test_a_loop_of_reads_costs_no_more_than_events_written_by_hand():
    awaited, printed = instructions("""thread main { event start(long* dram) {
        long sum = 0;
        for (long* next = dram; next < dram + 1600; next += 16) {
            await send_dram_read(next, 2) -> (long a, long b);
            sum += a + b + 1;
        }
        print("%ld", sum);
        yield_terminate;
    } }""")
    by_hand, expected = instructions("""thread main {
        long sum; long* next; long* end;
        event start(long* dram) {
            sum = 0; next = dram; end = dram + 1600;
            send_dram_read(next, 2, got);
        }
        event got(long a, long b) {
            sum += a + b + 1;
            next += 16;
            if (next < end) { send_dram_read(next, 2, got); yield; }
            print("%ld", sum);
            yield_terminate;
        }
    }""")
    assert printed == expected == ["100"]
    assert awaited <= by_hand


@pytest.mark.parametrize(
    ("request_", "extra"),
    [
        ("send_dram_read(dram, 1", 0),
        ("send_dram_write(dram, 1", 0),
        ("send_event(evw_new(1, server::square), 2", 3),
    ],
)
def test_one_await_costs_what_the_manual_says(request_, extra):
    rest = 'print("%ld", kept); yield_terminate;'
    start = "event start(long* dram, long bytes)"
    awaited = instructions(
        f"thread main {{ {start} {{ long kept = bytes + 1; await {request_}); {rest} }} }}"
    )
    by_hand = instructions(
        f"""thread main {{
            long kept; {start} {{ kept = bytes + 1; {request_}, got); }} event got() {{ {rest} }}
        }}"""
    )
    assert awaited == (by_hand[0] + extra, by_hand[1])


MISUSES = {
    "an explicit event": "send_dram_read(dram, 1, other);",
    "a second await": "send_event(evw_update_event(CEVNT, waits), dram, IGNRCONT);",
    "the same event again": "if (bytes) { send_event(CEVNT, dram, 0, IGNRCONT); }",
    "a word made by another thread": "send_event(redirect, CEVNT);",
    "a guessed thread ID": "send_event(evw_update_thread(evw_new(0, other), TID), IGNRCONT);",
    "a second answer": "await send_event(evw_new(1, server::twice), 1);",
    "an answer during another await": "await hurried(dram);",
    "an answer that nothing awaits": "await abandoned();",
}


@each_level
@pytest.mark.parametrize("name", MISUSES)
def test_another_message_to_a_suspended_thread_is_a_fault(name, optimize):
    source = f"""{SERVER} thread main {{
        void hurried(long* d, long k) {{ send_event(k, IGNRCONT); await send_dram_read(d, 1); }}
        void abandoned(long k) {{ send_event(k, IGNRCONT); yield; }}
        event other(long a) {{ print("wrong %ld", a * a); }}
        event waits(long* dram) {{ await send_dram_read(dram, 1); print("wrong"); }}
        event redirect(long word) {{ send_event(evw_update_event(word, other), IGNRCONT); }}
        event start(long* dram, long bytes) {{
            {MISUSES[name]}
            await send_dram_read(dram, 1);
            print("wrong");
        }}
    }}"""
    machine = Machine(support.compile_text(source, optimize=optimize))
    machine.send("main::start", machine.private_malloc(64).address, 1)
    with pytest.raises(Fault, match=r"test\.udw:\d+"):
        machine.run()
    (report,) = (line.text for line in machine.prints)
    assert "has reached a thread that is" in report


def test_without_optimisation_a_message_from_the_host_is_caught_too():
    source = """thread main {
        event start(long* dram) { await send_dram_read(dram, 1); }
        event poke() { }
    }"""
    machine = Machine(support.compile_text(source, optimize=False))
    machine.send("main::start", machine.private_malloc(64).address)
    machine.run(100)
    machine.send("main::poke", thread=0)
    with pytest.raises(Fault, match="main::poke"):
        machine.run()


def test_explicit_events_and_awaits_can_take_turns_on_reused_threads(prints):
    source = f"""{SERVER} thread main {{
        long round; long* place;
        event start(long* dram) {{ send_event(first, dram, 300); yield_terminate; }}
        event first(long* d, long n) {{ round = n; place = d; send_dram_read(d, 1, second); }}
        event second() {{ await send_dram_read(place, 1); send_dram_read(place, 1, third); }}
        event third() {{
            await send_event(evw_new(1, server::square), round);
            if (round) {{ send_event(first, place, round - 1); }} else {{ print("done"); }}
            yield_terminate;
        }}
    }}"""
    assert prints(source) == ["done"]


def test_unrelated_events_are_not_checked_and_the_listing_reads_back(write):
    source = """
        thread a { event go(long* d) { await send_dram_read(d, 1); yield_terminate; } }
        thread b { event go(long* d) { send_dram_read(d, 1, got); } event got() { } }"""
    events = compile_sources([write(source)]).events
    text = listing.write(events, None)
    assert "X5" not in text
    names = [event.name for event in support.assemble_text(text).events]
    assert names == ["a::go", "a::go.await1", "b::go", "b::got"]
