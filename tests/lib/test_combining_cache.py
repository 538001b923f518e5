"""The combining cache against sums in Python, with far more words than it has entries."""

import functools
import random
from itertools import accumulate

import numpy as np
import pytest
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import Machine, kvmsr

# An element is a word's number and an amount. A fetch stores what it saw over the word's number.
JOB = """
#include <bits.udwh>
#include <combining_cache.udwh>
#include <kvmsr.udwh>
thread Job : OverArray, CombiningCache<TYPE> {
    long kv_element_words() { return 2; }
    void kv_element(long index, long word) {
        long pair[2];
        copyOperands(word, pair, 2);
        kv_emit(word, pair[1], index);
        kv_map_return();
    }
    void kv_reduce(long word, long amount, long index) {
        TYPE* address = kv_arguments[1] + word * 8;
        if (index % kv_arguments[2] == 0) {
            await cache_fetch_add(address, FROM_BITS(amount)) -> (long before);
            await send_dram_write(kv_arguments[0] + index * 16, before);
        } else {
            cache_add(address, FROM_BITS(amount));
        }
        kv_reduce_return();
    }
}
"""


@functools.cache
def program(dtype):
    types = {"TYPE": "long", "FROM_BITS": "", "CACHE_ENTRIES": 2}
    if dtype == "f8":
        types = {"TYPE": "double", "FROM_BITS": "real_of", "CACHE_ENTRIES": 16}
    return compile_text(JOB, defines=types)


def add_all(machine, sums, words, amounts, fetch_every):
    pairs = np.zeros(len(words), [("word", "i8"), ("amount", sums.dtype)])
    pairs["word"], pairs["amount"] = words, amounts
    stored = machine.dram_malloc(pairs)
    kvmsr.run(machine, "Job", len(words), stored.address, sums.address, fetch_every)
    machine.call("Job::cache_flush_lanes", machine.lanes)
    return stored.read()["word"].copy().view(sums.dtype)


@on_every_shape
@pytest.mark.parametrize("dtype", ["i8", "f8"])
def test_additions_and_fetches(lanes, dtype):
    rng = random.Random(lanes)
    machine = jittery_machine(program(dtype), lanes)
    # Eighths add exactly, in any order.
    unit = 1 if dtype == "i8" else 0.125
    model = np.array([rng.randrange(-99, 99) * unit for _ in range(300)], dtype)
    sums = machine.dram_malloc(model)
    spread = [rng.randrange(300) for _ in range(1000)]
    for words, fetch_every in (([], 1), ([9] * 1000, 1), (spread, 1), (spread, 3), (spread, 10**6)):
        amounts = [rng.randrange(1, 50) * unit for _ in words]
        seen = add_all(machine, sums, words, amounts, fetch_every)
        for word in set(words):
            history = sorted((seen[i], amounts[i]) for i in range(len(words)) if words[i] == word)
            values = list(accumulate((amount for _, amount in history), initial=model[word]))
            if fetch_every == 1:
                assert [before for before, _ in history] == values[:-1]
            model[word] = values[-1]
        assert sums.read().tolist() == model.tolist()
    assert_clean_end(machine)


def test_additions_to_one_word_reach_dram_once():
    machine = Machine(program("f8"))
    sums = machine.dram_malloc(np.zeros(1))
    add_all(machine, sums, [0] * 5000, [0.5] * 5000, 10**6)
    assert sums.read().tolist() == [2500]
    assert machine.stats.dram_writes == 2  # The flush, and what the one fetch saw.


@pytest.mark.parametrize("dtype", ["i8", "f8"])
@pytest.mark.parametrize(("name", "better"), [("Minimum", min), ("Maximum", max)])
def test_minima_and_maxima(dtype, name, better):
    source = JOB.replace("CombiningCache", f"{name}Cache").replace("_add(", f"_{name[:3].lower()}(")
    real = dtype == "f8"
    types = {"TYPE": "double" if real else "long", "FROM_BITS": "real_of" * real}
    machine = jittery_machine(compile_text(source, defines={**types, "CACHE_ENTRIES": 8}), 5)
    rng = random.Random(1)
    extremes = [np.inf, -np.inf] if real else [2**63 - 1, -(2**63)]
    model = np.array([*extremes, *(rng.randrange(-999, 999) for _ in range(60))], dtype)
    stored = machine.dram_malloc(model)
    for fetch_every in (1, 3):
        words = [0, 1, *(rng.randrange(len(model)) for _ in range(600))]
        values = [rng.randrange(-1500, 1500) * fetch_every for _ in words]
        seen = add_all(machine, stored, words, values, fetch_every)
        for word in set(words):
            own = [i for i in range(len(words)) if words[i] == word]
            if fetch_every == 1:
                assert model[word] in seen[own]
                assert set(seen[own]) <= {model[word], *(values[i] for i in own)}
            model[word] = better(model[word], *(values[i] for i in own))
        assert stored.read().tolist() == model.tolist()
