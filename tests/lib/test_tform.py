"""TFORM's parsers against Python's csv and json, and other transducers against their rules."""

import csv
import functools
import io
import json
import random

import numpy as np
import pytest
from support import compile_text

import updown
from updown.lib import tform
from updown.lib.tform import COPY, Kept, Transducer, like, on, otherwise
from updown.lib.tform.automaton import compile_transducer

MAX_TEXT = 96

SOURCE = """
#include <tform.udwh>

unsigned long transducer_at(long label) { return evw_new(NETID, Dump::start) >> 20 << 20 | label; }

thread Dump : TformReader {
    // For each mark: its code, length and address, then its text. It pauses at `cut`.
    event start(long label, long state, long from, long cut, long to, long out, long most) {
        long marks = 0;
        tform_open(transducer_at(label), state, from, cut, 0);
        long paused = 0;
        while (marks < most) {
            long mark = tform_next();
            if (mark == 0) {
                if (paused != 0) { break; }
                paused = tform_state();
                tform_extend(to, 1);
                continue;
            }
            if (out != 0) {
                await send_dram_write(out, mark, tform_length());
                await send_dram_write(out + 16, tform_address() - from);
                long* local text = tform_text();
                await send_dram_write(out + 24, text, 8);
                await send_dram_write(out + 88, text + 64, 4);
                out += 120;
            }
            marks++;
        }
        tform_close();
        send_event(CCONT, marks, paused, IGNRCONT);
        yield_terminate;
    }
}

thread Crowd {
    long left, total;
    unsigned long caller;

    event start(long label, long state, long from, long to, long readers) {
        long request[7];
        caller = CCONT;
        left = readers;
        total = 0;
        request[0] = label; request[1] = state; request[2] = from;
        request[3] = to; request[4] = to; request[5] = 0;
        for (long most = 1; most <= readers; most++) {
            request[6] = most;
            send_event(evw_new(NETID, Dump::start), request, 7, counted);
        }
    }

    event counted(long marks) {
        total += marks;
        if (--left == 0) { send_event(caller, total, IGNRCONT); yield_terminate; }
    }
}

thread Direct {
    local TformCursor cursor;

    event start(long label, long state, long input, long length, long written, long kept) {
        cursor.state = state;
        cursor.kept = kept;
        cursor.input = LMBASE + input;
        cursor.length = length;
        cursor.text = LMBASE + 0x8000;
        cursor.written = written;
        cursor.marks = LMBASE + 0xC000;
        await tform_run(transducer_at(label), &cursor);
        send_event(CCONT, (long* local) &cursor, 7, IGNRCONT);
        yield_terminate;
    }
}
"""


def random_transducer(seed, input_bits, output_bits):
    rng = random.Random(seed)
    names = [f"s{number}" for number in range(4)]

    def effects():
        constants = [rng.randrange(2**output_bits) for _ in range(2)]
        writes = [[], constants[:1], constants]
        if output_bits == 8:
            writes += [COPY, COPY, COPY, [constants[0], COPY], Kept(rng.randrange(20), 5, 64)]
        return {
            "to": rng.choice(names),
            "write": rng.choice(writes),
            "mark": rng.choice([None, None, None, "one", "two"]),
            "keep": rng.choice([None, None, (3, rng.randrange(-9, 9))]),
        }

    states = {}
    for number, name in enumerate(names):
        symbols = rng.sample(range(min(2**input_bits, 6)), 2)
        rest = like(names[0]) if number % 2 else otherwise(**effects())
        states[name] = [*(on([symbol], **effects()) for symbol in symbols), rest]
    if input_bits < 8:  # A state that lists every symbol is compiled differently.
        states["s2"] = [on([0], **effects()), on(range(1, 2**input_bits), **effects())]
    return Transducer(states, at_end={"s1": "two"}, input_bits=input_bits, output_bits=output_bits)


RANDOM = {
    f"R{seed}": random_transducer(seed, *bits)
    for seed, bits in enumerate([(8, 8), (8, 8), (4, 3), (1, 8)])
}
TRANSDUCERS = {
    "CSV": tform.csv(),
    "TSV": tform.csv("\t", comment="#"),
    "JSON": tform.json_lines(),
    "ENCODE": tform.dna_encoder(),
    "DECODE": tform.dna_decoder(),
    **RANDOM,
}


class Bench:
    def __init__(self):
        defines = {**TRANSDUCERS, "TFORM_CHUNK": 64, "TFORM_MAX_TEXT": MAX_TEXT}
        self.program = compile_text(SOURCE, defines=defines)
        self.machine = updown.Machine(self.program, lanes=1, threads=1)

    def entry(self, name, state):
        return self.program.label(f"{name}::run"), constant(name, state)

    def store(self, data, skew=0):
        padded = bytes(skew) + data + bytes(8 - (skew + len(data)) % 8)
        return self.machine.dram_malloc(np.frombuffer(padded, np.uint64)).address + skew

    def parse(self, name, data, *, state="start", cut=0, skew=0):
        """(mark, text, length, offset) for each mark. `paused` is then the state at the cut."""
        start = self.store(data, skew)
        out = self.machine.dram_malloc(np.zeros(15 * (len(data) + 1), np.uint64))
        span = start, start + cut, start + len(data)
        count, self.paused = self.machine.call(
            "Dump::start", *self.entry(name, state), *span, out.address, 2**40
        )
        marks = list(TRANSDUCERS[name].marks)
        return [
            (marks[int(row[0]) - 1], row[3:].tobytes()[: row[1]], int(row[1]), int(row[2]))
            for row in out.read().reshape(-1, 15)[:count]
        ]

    def run(self, name, state, symbols, cut=0, skew=0):
        """The symbols written and (mark, end, at) for each mark, by three calls of tform_run."""
        transducer = TRANSDUCERS[name]
        step_in, step_out = (bits % 8 or 1 for bits in widths(transducer))
        label, current = self.entry(name, state)
        written, kept, marks, done = 0, 0, [], 0
        for part in (symbols[:cut], symbols[cut:], None):
            self.machine.write_scratchpad(
                0, 0x4000 + skew, pack(part or [0], transducer.input_bits)
            )
            length = -1 if part is None else len(part) * step_in
            current, kept, *_, written, end = self.machine.call(
                "Direct::start", label, current, 0x4000 + skew, length, written, kept
            )
            rows = np.frombuffer(self.read(0xC000, end % 2**16 - 0xC000), np.uint16).reshape(-1, 3)
            marks += [
                (list(transducer.marks)[code - 1], end // step_out, done + at // step_in)
                for end, at, code in rows.tolist()
            ]
            done += len(part or [])
        count = written // step_out
        return unpack(self.read(0x8000, count), transducer.output_bits, count), marks

    def read(self, offset, count):
        return self.machine.read_scratchpad(0, offset, count // 8 + 1).tobytes()[:count]


@functools.cache
def constant(name, state):
    return compile_transducer(name, TRANSDUCERS[name]).macros[f"{name}_AT_{state.upper()}"]


def widths(transducer):
    return transducer.input_bits, transducer.output_bits


def pack(symbols, bits):
    number = sum(symbol << bits * place for place, symbol in enumerate(symbols))
    return memoryview(number.to_bytes(len(symbols), "little"))


def unpack(data, bits, count):
    number = int.from_bytes(data, "little")
    return [number >> bits * place & 2**bits - 1 for place in range(count)]


@pytest.fixture(scope="module")
def bench():
    return Bench()


def csv_rows(marks):
    """None if the text is malformed."""
    rows = [[]]
    for mark, text, *_ in marks:
        if mark in ("malformed", "unclosed"):
            return None
        rows[-1].append(text.decode("latin-1"))
        rows += [[]] * (mark == "record")
    assert rows.pop() == []
    return rows


def python_rows(text, **dialect):
    try:
        return list(filter(None, csv.reader(io.StringIO(text, newline=""), strict=True, **dialect)))
    except csv.Error:
        return None


def test_csv_reads_what_python_writes(bench):
    rng = random.Random(1)
    for _ in range(40):
        rows = [
            ["".join(rng.choices('ab ,\t"\r\né', k=rng.randrange(30))) for _ in range(columns)]
            for columns in rng.choices(range(1, 6), k=rng.randrange(8))
        ]
        name, delimiter = rng.choice([("CSV", ","), ("TSV", "\t")])
        stream = io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(rows)
        data = stream.getvalue().removesuffix(rng.choice(["", "\r\n"])).encode("latin-1")
        marks = bench.parse(name, data, cut=rng.randint(0, len(data)), skew=rng.randrange(8))
        assert csv_rows(marks) == rows


def test_csv_agrees_with_python_on_noise(bench):
    rng = random.Random(2)
    texts = ["".join(rng.choices('aa,"\r\n', k=rng.randrange(12))) for _ in range(300)]
    expected = [python_rows(text) for text in texts]
    assert 30 < expected.count(None) < 270
    for text, rows in zip(texts, expected, strict=True):
        assert csv_rows(bench.parse("CSV", text.encode(), cut=len(text) // 2)) == rows, text


def test_csv_skips_comments_and_goes_on_after_a_mistake(bench):
    marks = bench.parse("TSV", b'#a\t"\r\nb\t#c\n"d"e\tf\n"g\n#h"\n"i')
    assert [(mark, text, at) for mark, text, _, at in marks] == [
        ("field", b"b", 7),
        ("record", b"#c", 10),
        ("malformed", b"d", 14),
        ("record", b"g\n#h", 24),
        ("unclosed", b"i", 27),
    ]


def test_csv_starts_and_pauses_within_quotes(bench):
    marks = bench.parse("CSV", b'a,\n",b\n"c\nd"', state="quoted", cut=10)
    assert csv_rows(marks) == [["a,\n", "b"], ["c\nd"]]
    assert bench.paused == constant("CSV", "quoted")


@pytest.mark.parametrize("length", [MAX_TEXT - 1, MAX_TEXT, MAX_TEXT + 1, 1000])
def test_a_long_text_keeps_its_start_and_its_length(bench, length):
    field = bytes(random.Random(length).choices(b"abcdef", k=length))
    marks = bench.parse("CSV", b"x," + field + b"," + field + b",y")
    assert [(text, size) for _, text, size, _ in marks] == [
        (b"x", 1),
        *[(field[:MAX_TEXT], length)] * 2,
        (b"y", 1),
    ]


def test_readers_on_a_lane_take_turns_and_may_close_early(bench):
    data = b"0123456789," * 25
    start = bench.store(data)
    total, _ = bench.machine.call(
        "Crowd::start", *bench.entry("CSV", "start"), start, start + len(data), 30
    )
    assert total == sum(min(most, 26) for most in range(1, 31))


def json_records(marks):
    """A list of members for each line, or None if it is malformed."""
    records, items = [], []
    for mark, text, *_ in marks:
        if mark in ("record", "malformed"):
            records.append(None if mark == "malformed" else pairs(items))
            items = []
        else:
            items.append(text.decode() if mark in ("key", "string") else json.loads(text or mark))
    assert not items
    return records


def pairs(items):
    return list(zip(items[::2], items[1::2], strict=True))


def python_record(line):
    def refuse(_):
        raise ValueError

    try:
        record = json.loads(line, object_pairs_hook=tuple, parse_constant=refuse)
        json.dumps(record, ensure_ascii=False).encode()  # Refuses half a surrogate pair.
    except ValueError:
        return None
    flat = isinstance(record, tuple) and not any(isinstance(v, tuple | list) for _, v in record)
    return list(record) if flat else None


def random_line(rng):
    edges = [0, 0x1F, 0x22, 0x2F, 0x5C, 0x7F, 0x80, 0x7FF, 0x800, 0xD7FF, 0xE000, 0xFFFF, 0x10FFFF]

    def character():
        point = rng.choice([rng.choice(edges), rng.randrange(2 ** rng.choice([4, 7, 11, 16, 20]))])
        return "?" if 0xD800 <= point < 0xE000 else chr(point)

    def text():
        return "".join(character() for _ in range(rng.randrange(5)))

    def value():
        real = rng.uniform(-1, 1) * 10.0 ** rng.randrange(-30, 30)
        return rng.choice(
            [text(), text(), rng.randrange(-(10**20), 10**20), 0, real, True, False, None]
        )

    return json.dumps(
        {text(): value() for _ in range(rng.randrange(4))},
        ensure_ascii=rng.random() < 0.7,
        separators=rng.choice([(",", ":"), (" , ", "\t: ")]),
    )


def test_json_lines_agree_with_python(bench):
    rng = random.Random(3)
    lines = [random_line(rng) for _ in range(300)]
    for line in lines[:] * 3:
        place = rng.randrange(len(line))
        noise = rng.choice(["", *'"\\{}[],:.-+0189eEdDAFu \t\x01'])
        lines.append(line[:place] + noise + line[place + rng.randrange(2) :])
    lines += [r'{"\/":"\uD83D\uDE00\u00E9"}', '{"a":{}}', '{"a":[1]}', '{"a":NaN}', '{"a":1,}']
    expected = [python_record(line) for line in lines]
    assert None not in expected[:300] and 200 < expected.count(None) < 800
    data = "".join(line + rng.choice(["\n", "\r\n", " \n\n"]) for line in lines).encode()
    assert repr(json_records(bench.parse("JSON", data, skew=3))) == repr(expected)


def test_json_lines_may_end_anywhere(bench):
    line = rb'{"a\n": -1.5e+3, "\ud83d\ude00": true}'
    for end in range(1, len(line)):
        assert json_records(bench.parse("JSON", line[:end])) == [None]
    assert json_records(bench.parse("JSON", line)) == [[("a\n", -1500.0), ("😀", True)]]
    assert bench.parse("JSON", b" \n") == []


@pytest.mark.parametrize("count", [0, 1, 255, 256, 257, 1001])
def test_dna_goes_to_two_bits_and_back(bench, count):
    letters = bytes(random.Random(count).choices(b"ACGTacgt", k=count))
    codes, marks = bench.run("ENCODE", "start", list(letters), cut=count // 3)
    assert codes == [b"ACGT".index(letter) for letter in letters.upper()] and not marks
    for skew in (0, 63):
        assert bytes(bench.run("DECODE", "start", codes, skew=skew)[0]) == letters.upper()


def test_the_dna_encoder_reads_fasta(bench):
    codes, marks = bench.run("ENCODE", "start", list(b">a C\r\nAC\r\nGnT\n;T\nA!C\n>\nG"))
    assert codes == [0, 1, 2, 3, 0, 2]
    assert [at for mark, _, at in marks if mark == "line"] == [4, 5, 8, 9, 13, 16, 20, 22]
    others = [each for each in marks if each[0] != "line"]
    assert others == [("header", 0, 0), ("gap", 3, 11), ("malformed", 5, 18), ("header", 5, 21)]


def interpret(transducer, state, symbols):
    text, marks, kept = [], [], 0
    for place, symbol in enumerate(symbols):
        while True:
            rule = next(r for r in transducer.states[state] if symbol in (r.symbols or [symbol]))
            state = rule.to
            if not rule.defers:
                break
        if rule.keep:
            kept = (kept << rule.keep[0]) + symbol + rule.keep[1] & 2**64 - 1
        for output in rule.write:
            if isinstance(output, Kept):
                output = output.plus + (kept >> output.low) % 2**output.bits
            text.append(symbol if output is COPY else output)
        marks += [(rule.mark, len(text), place)] * bool(rule.mark)
    if state in transducer.at_end:
        marks.append((transducer.at_end[state], len(text), len(symbols)))
    return text, marks


@pytest.mark.parametrize("name", RANDOM)
def test_random_transducers_follow_their_rules(bench, name):
    rng, transducer = random.Random(name), RANDOM[name]
    for _ in range(25):
        symbols = rng.choices(range(min(2**transducer.input_bits, 7)), k=rng.randrange(700))
        state, cut = rng.choice(list(transducer.states)), rng.randint(0, len(symbols))
        simulated = bench.run(name, state, symbols, cut, skew=rng.randrange(64))
        assert simulated == interpret(transducer, state, symbols)


def test_a_copied_byte_takes_one_cycle_and_a_sixteenth(bench):
    def cycles(count):
        before = bench.machine.stats.cycles
        bench.run("CSV", "start", [ord("a")] * count)
        return bench.machine.stats.cycles - before

    assert cycles(9600) - cycles(1600) == pytest.approx(8500, abs=200)


def test_the_reader_refuses_narrow_symbols():
    with pytest.raises(updown.Fault, match="Narrower symbols need tform_run"):
        Bench().parse("ENCODE", b"ACGT")


ANY = [otherwise("s")]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Transducer({}), "needs a state"),
        (lambda: Transducer({"S": [otherwise("S")]}), "lower-case letters"),
        (lambda: Transducer({"s": [otherwise("t")]}), "in the state 's': the state 't' is not def"),
        (lambda: Transducer({"s": [on(b"\0", "s")]}), "the symbol 1 .* has no rule"),
        (lambda: Transducer({"s": [on(b"ab", "s"), on(b"b", "s")]}), "98 .b'b'. has two rules"),
        (lambda: Transducer({"s": ANY * 2}), "only one rule"),
        (lambda: Transducer({"s": [like("t")], "t": [like("s")]}), "s like t like s"),
        (lambda: Transducer({"s": [on([4], "s")]}, input_bits=2), "from 0 to 3, not 4"),
        (lambda: Transducer({"s": ANY}, input_bits=3), "input_bits is one of 1, 2, 4, 8"),
        (lambda: Transducer({"s": [otherwise("s", write=COPY)]}, output_bits=2), "output_bits=8"),
        (lambda: Transducer({"s": [otherwise("s", write=[256])]}), "written symbol"),
        (lambda: Transducer({"s": [otherwise("s", keep=(16, 0))]}), "bits of keep"),
        (lambda: Transducer({"s": [otherwise("s", mark="at_s")]}), "starts with at_"),
        (lambda: Transducer({"s": ANY}, at_end={"t": "m"}), "at_end names the state 't'"),
        (lambda: on("ab", "s"), "symbols are bytes"),
        (lambda: otherwise("s", write="x"), "write takes bytes"),
        (lambda: tform.csv("é"), "the delimiter is one byte"),
        (lambda: tform.csv('"'), "other than a quote"),
        (lambda: tform.csv("#", comment="#"), "cannot both be"),
        (lambda: compile_text("", defines={"a b": tform.csv()}), "must be an identifier"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(updown.InputError, match=message):
        make()


def test_a_transducer_that_outgrows_its_page_is_refused():
    states = {f"s{n}": [on(range(255), "s0"), otherwise("s0")] for n in range(17)}
    with pytest.raises(updown.CompileError, match="BIG does not fit in an automaton's 4,096 words"):
        compile_text("", defines={"BIG": Transducer(states)})
