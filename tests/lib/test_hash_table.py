"""Hash tables and multimaps against dictionaries, with many scripts of requests at once."""

import functools
import random
from collections import Counter

import numpy as np
import pytest
from request_scripts import SCRIPT_RUNNER, Scripts, random_word
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

import updown
from updown import Fault, InputError, Machine, MachineConfig
from updown.lib import hash_table

# Widths on each side of those at which a cell, a write or a postponed request needs more room.
TABLES = {"Narrow": 1, "Five": 5, "Wide": 8}
MULTIMAPS = {"NarrowLists": 1, "WideLists": 8}
TABLE_OPERATIONS = ["insert", "update", "combine", "lookup", "delete"]
MULTIMAP_OPERATIONS = ["add", "find", "replace", "remove", "lookup", "delete"]

PROGRAM = """
#include <hash_table.udwh>
#include <hash_table_iterator.udwh>
thread Narrow : HashTable {}
thread Five : HashTable { long ht_value_words() { return 5; } }
thread Wide : HashTable {
    long ht_value_words() { return 8; }
    void ht_merge(long* local value, long* local stored) {
        for (long i = 0; i < 8; i++) { value[i] = max(value[i], stored[i]); }
    }
}
thread NarrowLists : HashMultimap {}
thread WideLists : HashMultimap { long ht_value_words() { return 8; } }

// Makes all its requests at once, through every lane, and adds up the answers.
thread Flood {
    local long entry[9];
    long awaited, total;

    event start(unsigned long request, long count, long keys, long distinct, long lanes) {
        awaited = count;
        total = 0;
        for (long k = 0; k < count; k++) {
            entry[0] = k % keys;
            for (long i = 1; i < 9; i++) { entry[i] = distinct ? k * i : 1; }
            send_event(evw_update_netid(request, k % lanes), entry, 9, answered);
        }
    }

    event answered(long found, long old) {
        total += found + old;
        if (--awaited == 0) {
            send_event(CCONT, total, IGNRCONT);
            yield_terminate;
        }
    }
}

// Weighs every word of every entry, and takes out those whose first word is odd.
thread Sift : HashTableIterator {
    void ht_each(long key, long* local value) {
        long sum = key, first = value[0];
        for (long i = 0; i < kv_arguments[0]; i++) { sum = sum * 31 + value[i]; }
        if (first & 1) { await send_event(evw_update_netid(kv_arguments[1], NETID), key, first); }
        kv_emit(key, sum, 0);
    }
    void kv_reduce(long key, long sum, long b) {
        kv_add(sum);
        kv_reduce_return();
    }
}
"""


@functools.cache
def program():
    return compile_text(PROGRAM + SCRIPT_RUNNER)


def signed(value):
    return (value + 2**63) % 2**64 - 2**63


def table_model(table, name, operation, key, value):
    old = table.get(key)
    if operation == "delete":
        table.pop(key, None)
    elif operation == "combine" and old:
        merge = max if name == "Wide" else lambda a, b: signed(a + b)
        table[key] = list(map(merge, old, value))
    elif operation in ("update", "combine") or (operation == "insert" and not old):
        table[key] = value
    return [1, *old] if old else [0] * (1 + len(value))


def multimap_model(table, operation, key, value):
    values = table.setdefault(key, [])
    count = len(values)
    if operation in ("add", "lookup", "delete"):
        table[key] = {"add": [*values, value], "lookup": values, "delete": []}[operation]
        return [count]
    matches = [i for i, each in enumerate(values) if each[0] == value[0]]
    if not matches:
        return [0] * (1 + len(value))
    old = values[matches[-1]]
    if operation == "replace":
        values[matches[-1]] = value
    elif operation == "remove":
        values[matches[-1]] = values[-1]
        values.pop()
    return [1, *old]


def entries(table):
    keys, values = table.read()
    return list(zip(keys.tolist(), values.tolist(), strict=True))


def random_keys(rng, count):
    keys = [0, -1, 2**63 - 1, -(2**63), *(random_word(rng) for _ in range(count - 4))]
    rng.shuffle(keys)
    return keys


def flood(machine, event, requests, keys, distinct=False):
    word = machine.event_word(event)
    return machine.call("Flood::start", word, requests, keys, distinct, machine.lanes)[0]


@on_every_shape
def test_random_requests_to_five_tables_at_once(lanes):
    """Each script has keys of its own, so its answers are known although all share buckets."""
    rng = random.Random(lanes)
    machine = jittery_machine(program(), lanes, seed=lanes)
    crowded = range(max(0, lanes // 2 - 1), min(lanes, lanes // 2 + 2))
    tables = {
        name: hash_table.create(
            machine, name, capacity=0, lanes=None if name == "Five" else crowded
        )
        for name in TABLES | MULTIMAPS
    }
    models = {name: {} for name in tables}
    scripts, keys = Scripts(machine), random_keys(rng, 120)
    for script in range(60):
        for _ in range(45):
            name, words = rng.choice(list((TABLES | MULTIMAPS).items()))
            key, value = rng.choice(keys[script::60]), [random_word(rng) for _ in range(words)]
            if name in TABLES:
                operation = rng.choice(TABLE_OPERATIONS)
                answer = table_model(models[name], name, operation, key, value)
            else:
                operation = rng.choices(MULTIMAP_OPERATIONS, [12, 2, 2, 4, 2, 1])[0]
                value[0] = rng.randrange(3)
                answer = multimap_model(models[name], operation, key, value)
            scripts.add(script, f"{name}::ht_{operation}", [key, *value], answer)
    scripts.run_and_check()
    for name in TABLES:
        assert entries(tables[name]) == sorted(models[name].items())
    for name in MULTIMAPS:
        lists = sorted(models[name].items())
        assert entries(tables[name]) == [(key, each) for key, values in lists for each in values]
    assert_clean_end(machine)


@on_every_shape
def test_an_empty_table(lanes):
    machine = jittery_machine(program(), lanes)
    for name, words in ("Wide", 8), ("NarrowLists", 1):
        table = hash_table.create(machine, name, capacity=0)
        assert table.read().values.shape == (0, words)
        assert table.iterate("Sift") == 0
        assert machine.call(f"{name}::ht_lookup", 0) == (0,) * (1 + words)
    assert_clean_end(machine)


@on_every_shape
def test_a_flood_on_one_key_is_atomic_and_takes_linear_time(lanes):
    machine, count = jittery_machine(program(), lanes), 20_000 if lanes in (1, 8192) else 2000
    table = hash_table.create(machine, "Narrow", capacity=0)
    # All but the first find the key, and each sees a different count.
    assert flood(machine, "Narrow::ht_combine", count, 1) == count - 1 + sum(range(count))
    assert entries(table) == [(0, [count])]
    assert machine.stats.cycles < 2000 * count
    assert machine.stats.busy_cycles < 400 * (count + lanes)
    assert_clean_end(machine)


@on_every_shape
def test_a_flood_of_values_for_one_key(lanes):
    """On many lanes they outgrow the owner's arena, and go on in the reserve."""
    machine, count = jittery_machine(program(), lanes), 1500
    table = hash_table.create(machine, "WideLists", capacity=0, heap_bytes=1 << 19)
    assert flood(machine, "WideLists::ht_add", count, 1, distinct=True) == sum(range(count))
    length, address = machine.call("WideLists::ht_lookup", 0)
    values = machine.read_dram(address, 8 * length).reshape(-1, 8)
    assert np.array_equal(values, table.read().values)
    assert np.array_equal(np.sort(values, axis=0), np.outer(range(count), range(1, 9)))
    assert_clean_end(machine)


def test_a_full_backlog_loses_nothing(monkeypatch):
    monkeypatch.setattr(hash_table, "_BACKLOG_BYTES_PER_LANE", 512)
    machine = jittery_machine(program(), 77)
    table = hash_table.create(machine, "WideLists", capacity=0)
    flood(machine, "WideLists::ht_add", 200, 1, distinct=True)
    assert sorted(entries(table)) == [(0, [k * i for i in range(1, 9)]) for k in range(200)]
    assert_clean_end(machine)


def test_all_tables_together_hold_eight_threads():
    machine = Machine(program(), lanes=1, config=MachineConfig(threads_per_lane=9, jitter=1))
    tables = {name: hash_table.create(machine, name) for name in TABLES | MULTIMAPS}
    ignored = 2**63 - 1
    for key in range(200):
        for name in tables:
            operation = "combine" if name in TABLES else "add"
            machine.send(f"{name}::ht_{operation}", key % 20, *[1] * 8, continuation=ignored)
    assert_clean_end(machine)
    assert entries(tables["Five"]) == [(key, [10] * 5) for key in range(20)]
    assert Counter(tables["WideLists"].read().keys) == dict.fromkeys(range(20), 10)


def test_one_bucket_for_all_keys_costs_their_logarithm():
    machine, count = Machine(program(), lanes=1), 1024
    table = hash_table.create(machine, "Narrow", capacity=1)
    flood(machine, "Narrow::ht_insert", count, count)
    assert entries(table) == [(key, [1]) for key in range(count)]
    machine.reset_stats()
    assert machine.call("Narrow::ht_lookup", count - 1) == (1, 1)
    assert machine.stats.dram_reads <= 14


@on_every_shape
@pytest.mark.parametrize("name", ["Narrow", "Wide", "NarrowLists", "WideLists"])
def test_the_iterator_sees_every_entry_once_while_its_hook_deletes(lanes, name):
    rng = random.Random(lanes)
    machine = jittery_machine(program(), lanes)
    table = hash_table.create(machine, name, capacity=50, lanes=range(max(0, lanes - 25), lanes))
    keys = random_keys(rng, 200)
    put, take = ("insert", "delete") if name in TABLES else ("add", "remove")
    expected = [
        (key, [random_word(rng) for _ in range(table.value_words)])
        for key in (keys if name in TABLES else rng.choices(keys, range(200), k=400))
    ]
    scripts = Scripts(machine)
    for script, (key, value) in enumerate(expected):
        scripts.add(script % 50, f"{name}::ht_{put}", [key, *value], [])
    scripts.run_and_check()
    total = table.iterate("Sift", table.value_words, machine.event_word(f"{name}::ht_{take}"))
    weights = (functools.reduce(lambda a, b: a * 31 + b, value, key) for key, value in expected)
    assert total == signed(sum(weights))
    assert sorted(entries(table)) == sorted(each for each in expected if each[1][0] % 2 == 0)
    assert_clean_end(machine)


def test_exhausted_memory_is_a_fault_and_deleted_cells_are_used_again():
    machine = Machine(program(), lanes=1)
    table = hash_table.create(machine, "Narrow", capacity=1, heap_bytes=100 * 64)
    for key in range(150):
        assert machine.call("Narrow::ht_insert", -key - 1, 0) == (0, 0)
        assert machine.call("Narrow::ht_delete", -key - 1) == (1, 0)
    flood(machine, "Narrow::ht_insert", 101, 101)
    assert len(table.read().keys) == 101
    with pytest.raises(Fault, match="hash table is out of memory"):
        machine.call("Narrow::ht_insert", 101, 0)


def test_a_lanes_keys_are_on_its_own_node_unless_placed_otherwise():
    def remote_messages(**placement):
        machine = Machine(program(), nodes=4)
        hash_table.create(machine, "Narrow", lanes=range(4000, 8192), capacity=0, **placement)
        machine.reset_stats()
        for key in range(500):
            machine.send("Narrow::ht_insert", key, 1, lane=0, continuation=2**63 - 1)
        machine.run()
        return machine.stats.network_messages

    assert remote_messages() < 500 * 1.2
    assert remote_messages(first_node=0, nodes=1, block=4096) > 500 * 4


def test_mistakes_are_named():
    machine = Machine(program(), lanes=4)
    for options, message in [
        ({"lanes": range(2, 5)}, "lanes must be a range"),
        ({"capacity": -1}, "capacity must be"),
        ({"heap_bytes": 2**50}, "do not fit"),
        ({"block": 5000}, "power of two"),
    ]:
        with pytest.raises(InputError, match=message):
            hash_table.create(machine, "Narrow", **options)
    table = hash_table.create(machine, "Narrow")
    table.free()
    with pytest.raises(InputError, match="has been freed"):
        table.read()
    with pytest.raises(Fault, match="has not created this table"):
        machine.call("Wide::ht_lookup", 1)


def test_several_files_can_include_the_library(tmp_path):
    for name in "AB":
        text = f"#include <hash_table.udwh>\nthread {name} : HashTable {{}}"
        (tmp_path / f"{name}.udw").write_text(text)
    program = updown.compile(tmp_path / "A.udw", tmp_path / "B.udw")
    assert {"A", "B"} <= {event.name.split("::")[0] for event in program.events}


def test_the_keys_of_a_group_have_the_owner_that_a_program_computes():
    program = compile_text("""
    #include <hash_table.udwh>
    thread Owners : HashTable {
        long ht_group(long key) { return key / 10; }
        void ht_merge(long* local value, long* local stored) { value[0] = NETID; }
    }
    thread main {
        event start(long key, long lanes) {
            await ht_insert(Owners, key, -1);
            await ht_combine(Owners, key, -1);
            send_event(CCONT, ht_rank_of(key / 10, lanes), IGNRCONT);
            yield_terminate;
        }
    }
    """)
    machine = Machine(program, lanes=37)
    table = hash_table.create(machine, "Owners")
    computed = [machine.call("main::start", key, 37)[0] for key in range(50)]
    assert table.read().values[:, 0].tolist() == computed
    assert len(set(computed)) > 1
