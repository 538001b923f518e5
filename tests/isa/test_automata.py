import random
import re

import pytest
from support import assemble_text, run_assembly

from updown import CompileError, Fault, Machine

# Scans the X8 bytes at the start of the bank, one at a time.
START = """
event main::start -> first:
    movir X20 17
    sli X20 X20 32
    or X20 X8 X4
    movrr X7 X5
    {}
    lastact
"""


def scan(automaton, data, setup=""):
    machine = Machine(assemble_text(automaton + START.format(setup)), lanes=1, max_cycles=10**6)
    machine.write_scratchpad(0, 0, memoryview(data))
    machine.send("main::start", len(data))
    machine.run()
    return [int(number) for number in machine.prints[0].text.split()]


def test_counts_numbers_as_a_regular_expression_does():
    automaton = """automaton numbers:
        on end:
            print '%ld' X17
            yieldt
        state first majority:
            on 48-57 -> digits:
                addi X17 X17 1
                ssprop default
                lastact
            otherwise -> first
        state digits default:
            on 48-57 -> digits
            otherwise -> first"""
    data = random.Random(1).randbytes(20_000)
    assert scan(automaton, data, "ssprop majority") == [len(re.findall(rb"[0-9]+", data))]


@pytest.mark.parametrize("seed", range(3))
def test_packed_states_never_take_each_others_words(seed):
    rng = random.Random(seed)
    names = ["first", *(f"s{number}" for number in range(11))]
    table = {
        name: {symbol: rng.choice(names) for symbol in rng.sample(range(256), 30)} for name in names
    }
    lines = ["automaton random:", "on end:", "print '%ld' X17", "yieldt"]
    for name, row in table.items():
        lines += [f"state {name} majority:", "otherwise -> first"]
        for symbol, target in row.items():
            actions = f":\naddi X17 X17 {symbol * 99}\nssprop majority\nlastact" * (symbol % 8 == 0)
            lines.append(f"on {symbol} -> {target}{actions}")

    data, state, total = rng.randbytes(60_000), "first", 0
    for symbol in data:
        total += symbol * 99 * (symbol in table[state] and symbol % 8 == 0)
        state = table[state].get(symbol, "first")
    assert scan("\n".join(lines), data, "ssprop majority") == [total]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("state first basic:\non 1 -> first", "state first has no transition for the symbol 0"),
        ("state first basic:\non 0 -> first", "the automaton has no block for that"),
        ("state first flag_default:\notherwise -> first", "steps for ever without time passing"),
        ("state first basic:\non 0 -> first:\nsiw 3\nlastact", "and X4 asks for 3"),
    ],
)
def test_faults(body, message):
    setup = "ssprop flag_default" * ("flag_default" in body)
    with pytest.raises(Fault, match=message):
        scan(f"automaton a:\n{body}", bytes(4), setup)


def test_lastact_needs_an_automaton():
    with pytest.raises(Fault, match="leads to no state"):
        run_assembly("event main::start:\nlastact")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("state s odd:", "'odd' is not a type of state"),
        ("on 1 -> s", "expected 'state NAME TYPE:'"),
        ("state s basic:\non 256 -> s", "from 0 to 255"),
        ("state s basic:\non 1-3 -> s\non 3 -> s", "symbols are distinct"),
        ("state s basic:\non 1 -> t", "no automaton has the state 't'"),
        ("state s basic:\notherwise -> s", "a basic state takes only 'on'"),
        ("state s majority:", "needs an 'otherwise'"),
        ("state s basic:\nstate s flag:", "defined twice"),
        ("state s basic:\non 1 -> s\nlastact", "follow a transition that ends with ':'"),
        ("state s majority:\notherwise -> s:\nlastact", "need 'ssprop majority'"),
        ("state s flag:\non 1 -> s back 1", "to a basic state can step back"),
        ("state s basic:\non 1 -> s:\nsiw 1\nsiw 1\nsiw 1", "fill a slot of 1, 2, 4"),
        ("on end:\nskip 62\non refill:\nlastact", "the refill block starts at 61"),
        ("state s basic:\non 1 -> s:\nskip 4090\nlastact", "do not fit"),
    ],
)
def test_errors(body, message):
    with pytest.raises(CompileError, match=r"test\.uds:\d+:1: error: .*" + re.escape(message)):
        assemble_text(f"automaton a:\n{body}")
