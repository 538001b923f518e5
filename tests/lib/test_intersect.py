import functools
import random
from collections import Counter

import numpy as np
import pytest
from shapes import assert_clean_end, jittery_machine
from support import compile_text

import updown

SOURCE = """
#define INTERSECT_WORKERS 3
#define SP_POOL_BYTES 12288
#include <intersect.udwh>
#include <intersect_tally.udwh>

// Span 0 is held, and the others are the items.
thread Pairs : Intersect {
    local long counts[8], last_parts, held_sum, streamed_sum;

    event start(Span* spans, long items, long* out) {
        for (long i = 0; i < 8; i++) { counts[i] = 0; }
        last_parts = held_sum = streamed_sum = 0;
        await send_dram_read(spans, 2) -> (Element* first, Element* end);
        await intersect(first, end, 1, items + 1, spans) -> (long total);
        await send_dram_write(out, counts, 8);
        await send_dram_write(out + 64, held_sum, streamed_sum);
        send_event(CCONT, total, last_parts, IGNRCONT);
        yield_terminate;
    }

    void intersect_open(long item) { intersect_stream_span(intersect_tag() + item * sizeof(Span)); }

    void intersect_found(Element* held, Element* streamed) {
        held_sum += held;
        streamed_sum += streamed;
    }

    void intersect_done(long item, long common) {
        counts[item - 1] += common;
        last_parts += intersect_is_last_part();
    }
}

thread Union : Tally {
    event start(Span* spans, long items, long* out, long low, long high) {
        long* next = out;
        long calls = 0;
        for (; low < high; calls++) {
            await tally(low, high, 0, items, spans) -> (long first, long end, long reached);
            low = reached;
            for (long* local entry = first; entry < end; entry += 8) {
                await send_dram_write(next, *entry);
                next += 8;
            }
            tally_free(end);
        }
        send_event(CCONT, next - out >> 3, calls, IGNRCONT);
        yield_terminate;
    }

    void intersect_open(long item) { intersect_stream_span(intersect_tag() + item * sizeof(Span)); }
}
"""
MOST = 2**31 - 2
LENGTHS = [0, 1, 2, 15, 16, 17, 100, 239, 240, 241, 480, 700]

with_each_method = pytest.mark.parametrize("merge", [0, 1], ids=["hash", "merge"])


@functools.cache
def program(merge):
    return compile_text(SOURCE, defines={"INTERSECT_MERGE": merge})


def store(machine, lists):
    """The address of the spans, and that of each list."""
    elements = np.array([each for one in lists for each in one] + [7] * 16, np.uint32)
    start = machine.dram_malloc(elements, block=4096).address
    bounds = start + 4 * np.cumsum([0, *map(len, lists)])
    return machine.dram_malloc(np.repeat(bounds, 2)[1:]).address, bounds.tolist()


def random_lists(rng, count):
    """From a dense range, one whose elements share a few buckets, or the top of all."""
    universe = rng.choice([range(800), range(0, 512 * 900, 512), range(MOST - 2000, MOST + 1)])
    return [sorted(rng.sample(universe, rng.choice(LENGTHS))) for _ in range(count)]


def check_pairs(machine, held, others):
    spans, starts = store(machine, [held, *others])
    out = machine.dram_malloc(80)
    total, last_parts = machine.call("Pairs::start", spans, len(others), out.address)
    common = [set(held) & set(other) for other in others]
    assert total == sum(map(len, common))
    assert last_parts == (len(others) if held else 0)
    assert out.read(0, len(others)).tolist() == list(map(len, common))

    def addresses(elements, start, wanted):
        return sum(start + 4 * i for i, each in enumerate(elements) if each in wanted)

    assert out.read(8, 10).view(np.uint64).tolist() == [
        sum(addresses(held, starts[0], each) for each in common) % 2**64,
        sum(map(addresses, others, starts[1:], common)) % 2**64,
    ]


def check_tally(machine, lists, low, high):
    expected = Counter(each for one in lists for each in one if low <= each < high)
    out = machine.dram_malloc(8 * len(expected) + 8)
    spans, _ = store(machine, lists)
    size, calls = machine.call("Union::start", spans, len(lists), out.address, low, high)
    entries = [divmod(entry, 2**32) for entry in out.read(0, size).tolist()]
    assert sorted(entries) == sorted(expected.items())
    return calls


@with_each_method
@pytest.mark.parametrize("seed", range(4))
def test_random_lists_agree_with_sets(merge, seed):
    rng = random.Random(seed)
    machine = jittery_machine(program(merge), [1, 4096][seed % 2], seed)
    for _ in range(20):
        held, *others = random_lists(rng, rng.randrange(1, 9))
        check_pairs(machine, held, others)
        low, high = sorted(rng.choices([0, MOST + 1, *held[::50]], k=2))
        check_tally(machine, others, low, high)
    assert_clean_end(machine)


@with_each_method
def test_lists_longer_than_the_scratchpad(merge):
    machine = jittery_machine(program(merge), 1, max_cycles=10**9)
    twos, threes = list(range(0, 34_000, 2)), list(range(0, 51_000, 3))
    check_pairs(machine, twos, [threes, [33_998]])
    assert check_tally(machine, [twos, threes], 0, MOST) > 20
    assert_clean_end(machine)


def test_a_long_list_is_read_ahead():
    def cycles(length):
        machine = updown.Machine(program(0), nodes=2)
        elements = machine.dram_malloc(np.arange(2000, dtype=np.uint32), first_node=1, nodes=1)
        spans = machine.dram_malloc(elements.address + 4 * np.array([0, 8, 0, length]), nodes=1)
        out = machine.dram_malloc(80, nodes=1)
        assert machine.call("Pairs::start", spans.address, 1, out.address)[0] == 8
        return machine.stats.cycles

    # 100 remote reads in turn would take 250,000 cycles.
    assert cycles(1600) - cycles(16) < 2500


def busy_cycles(merge, event, lists, *operands):
    machine = updown.Machine(program(merge), lanes=1)
    spans, _ = store(machine, lists)
    items = len(lists) - (event == "Pairs")
    machine.call(f"{event}::start", spans, items, machine.dram_malloc(8000).address, *operands)
    return machine.stats.busy_cycles


@pytest.mark.parametrize(
    ("merge", "expected"),
    [(0, [278, 1752, 70, 1294, 3864, 2617]), (1, [201, 153, 71, 1322, 3243, 2818])],
    ids=["hash", "merge"],
)
def test_the_costs_in_the_manual(merge, expected):
    evens, odds = list(range(0, 320, 2)), list(range(1, 320, 2))

    def pairs(*lists):
        return busy_cycles(merge, "Pairs", lists)

    def union(*lists):
        return busy_cycles(merge, "Union", lists, 0, 320)

    short = [[1]] * 3
    assert [
        pairs(evens[:1]),
        pairs(evens) - pairs(evens[:1]),
        pairs(evens, *short, [1]) - pairs(evens, *short),
        pairs(evens, *short, odds) - pairs(evens, *short),
        pairs(evens, *short, evens) - pairs(evens, *short),
        union(evens, *short, evens) - union(evens, *short),
    ] == expected
