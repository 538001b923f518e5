"""What the authors' compiler lets pass gets a warning and its meaning, or is refused by name."""

import pytest

from updown.weave import compile_sources

pytestmark = pytest.mark.filterwarnings("ignore:.*warning:")

PROGRAM = """
thread main {{
    long first, second, third;
    event start(long* dram) {{
        long* local words = LMBASE + 64;
        words[0] = 3;
        words[1] = 4;
        first = 10;
        second = 20;
        third = 30;
        unsigned long to_show = evw_update_event(CEVNT, show);
        {}
    }}
    event show(long a, long b) {{ print("%ld %ld", a, b); yield_terminate; }}
    event second_of(long a, long b) {{ print("%ld", b); yield_terminate; }}
    event written(long* address) {{ send_dram_read(address, 1, first_of); }}
    event first_of(long a) {{ print("%ld", a); yield_terminate; }}
}}
"""
MISNAMED = "long* local p = dram;"
AS_DRAM = "local pointer is used as a DRAM address"
AS_LOCAL = "DRAM pointer is used as a scratchpad address"


@pytest.mark.parametrize(
    ("body", "warning", "printed"),
    [
        (MISNAMED + "send_dram_read(p, 2, show);", AS_DRAM, "0 0"),
        (MISNAMED + "send_dram_write(p, 7, written);", AS_DRAM, "7"),
        (MISNAMED + "send_dram_write(p + 8, 8, 9, written);", AS_DRAM, "8"),
        (MISNAMED + "send_dram_write(p, words, 2, written);", AS_DRAM, "3"),
        ('long* p = words; print("%d", hash(p, 2) == hash(words, 2));', AS_LOCAL, "1"),
        ('long* p = words; copyOperands(dram, p, 1); print("%d", *words == dram);', AS_LOCAL, "1"),
        ("send_ops(to_show, second, 2, IGNRCONT);", "thread variables after it", "20 30"),
        (
            "long* label = evw_new(5, second_of);"
            "send_event(evw_update_event(to_show, label), 1, 2, IGNRCONT);",
            "used as an event's address",
            "2",
        ),
        ('print("%.1f", sqrt(9));', "used as a double", "3.0"),
        ('print("%s", 12);', "printed in decimal", "12"),
        ('print("%ld", "50%");', "printed as it is", "50%"),
        ("send_event(evw_new(0, second_of), words, IGNRCONT, IGNRCONT);", None, str(2**63 - 1)),
        ("send_event(evw_new(0, second_of), words, NEWTH, IGNRCONT);", None, "255"),
        ('private long x = 5; print("%ld", x);', None, "5"),
    ],
)
def test_a_loose_argument(write, prints, body, warning, printed):
    text, warnings = PROGRAM.format(body), []
    compile_sources([write(text)], warn=warnings.append)
    assert [warning in each for each in warnings] == [True] * bool(warning)
    assert prints(text) == [printed]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("static long n;", "1:1: error: 'static' variables are not supported"),
        ("thread t { unsigned static long n; }", "1:21: error: 'static' variables"),
        ("thread t { event e() { static long n; } }", "1:24: error: 'static' variables"),
        ("thread t { event e(static long n) { } }", "1:20: error: 'static' variables"),
        ("extern long n;", "1:1: error: 'extern' variables are not supported"),
        ("thread t { event e() { extern long n; } }", "1:24: error: 'extern' variables"),
        ("constexp long n = 1;", "1:1: error: 'constexp' is not supported"),
        ("template <typename T, eventname E> thread t { }", "1:23: error: 'eventname' parameters"),
        ("thread t { long static; }", "expected a name, found the keyword 'static'"),
    ],
)
def test_what_is_unsupported_is_named(error, text, message):
    assert message in error(text)
