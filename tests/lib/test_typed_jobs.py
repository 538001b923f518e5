"""KVMSR's typed arguments, totals and emits, against sums in Python."""

import numpy as np
import pytest

import updown
from updown import CompileError, InputError, kvmsr
from updown.lib import hash_table

KEYS = 3000
SCALING = """
#include <kvmsr.udwh>
struct Scaling { long* values; double factor; int shift; float small; };
struct Sums { long count; double sum; double halves[2]; };
thread Scale : DoAll, KvArguments<Scaling>, KvTotals<Sums> {
    void do_all(long i) {
        await send_dram_read(&kv_args()->values[i], 1) -> (long value);
        kv_totals.count += value + kv_args()->shift;
        kv_totals.sum += kv_args()->factor * value;
        kv_totals.halves[i & 1] += kv_args()->small;
    }
}
KV_JOB(ScaleJob, Scaling);
thread main {
    local ScaleJob job;
    event start(ScaleJob* stored) {
        kv_load_job(&job, stored);
        job.args.factor *= 2;
        await kv_launch(evw_new(0, Scale::kv_start), &job) -> (long count, double sum);
        send_event(CCONT, count, (long) sum, IGNRCONT);
        yield_terminate;
    }
}
"""


@pytest.fixture(scope="module")
def scaling():
    machine = updown.Machine(updown.compile(SCALING), lanes=2500)
    values = machine.dram_malloc(np.arange(KEYS))
    return machine, {"values": values, "factor": 0.25, "shift": -3, "small": 0.5}


@pytest.mark.parametrize("binding", ["block", "hash", "master-worker"])
def test_a_job_takes_named_arguments_and_gives_several_totals(scaling, binding):
    machine, arguments = scaling
    total = sum(range(KEYS))
    expected = {"count": total - 3 * KEYS, "sum": total / 4, "halves": [KEYS / 4] * 2}
    assert kvmsr.run(machine, "Scale", KEYS, **arguments, map_binding=binding) == expected
    assert kvmsr.run(machine, "Scale", KEYS, *arguments.values()) == expected


def test_a_lane_changes_a_jobs_arguments_and_gets_its_totals(scaling):
    machine, arguments = scaling
    job = machine.dram_malloc(list(kvmsr.job(machine, 100, thread="Scale", **arguments)))
    assert machine.call("main::start", stored=job) == (4950 - 300, 4950 // 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"factor": 2}, "Scaling.factor has the type double, not 2; write 2.0"),
        ({"shift": 1.5}, "Scaling.shift has the type int, so it takes an integer, not 1.5"),
        ({"shift": 2**32}, "cannot hold 4294967296"),
        ({"small": 1e100}, "Scaling.small has the type float, which cannot hold"),
        ({"factr": 1.0}, "no field 'factr'; did you mean 'factor'"),
        ({"values": None}, "Scaling needs a value for values"),
    ],
)
def test_a_wrong_argument_is_refused(scaling, change, message):
    machine, arguments = scaling
    given = {name: each for name, each in (arguments | change).items() if each is not None}
    with pytest.raises(InputError, match=message):
        kvmsr.run(machine, "Scale", KEYS, **given)


def test_many_arguments_are_read_from_dram():
    program = updown.compile("""
        #include <kvmsr.udwh>
        struct Many { long* values; long weights[11]; double last; };
        thread Weigh : OverArray, MapOnly, KvStoredArguments<Many> {
            void kv_element(long i, long value) {
                kv_add(value * kv_args()->weights[i % 11] + (long) kv_args()->last);
                kv_map_return();
            }
        }
    """)
    machine, values, weights = updown.Machine(program, nodes=2), np.arange(KEYS), np.arange(5, 16)
    stored = machine.dram_malloc(values)
    total = kvmsr.run(machine, "Weigh", KEYS, values=stored, weights=weights, last=7.0)
    assert total == values @ weights[values % 11] + 7 * KEYS


@pytest.mark.parametrize("spill_bytes", [None, 400])
@pytest.mark.parametrize("words", [1, 3, 7, 8])
def test_a_struct_is_emitted_whole_even_if_it_must_wait(words, spill_bytes):
    program = updown.compile(
        """
        #include <kvmsr.udwh>
        struct Value { long parts[WORDS - 1]; double weight; };
        struct Sums { long parts; double weight; };
        thread Spread : KvEmits<Value>, KvTotals<Sums> {
            void kv_map(long key) {
                for (long i = 0; i < WORDS - 1; i++) { kv_out()->parts[i] = key * (i + 1); }
                kv_out()->weight = key / 2.0;
                kv_send(key % 3);
                kv_map_return();
            }
            void kv_receive(long key, Value* local value) {
                await send_event(evw_new(0, echo), 0);
                for (long i = 0; i < WORDS - 1; i++) { kv_totals.parts += value->parts[i] << i; }
                kv_totals.weight += value->weight * key;
                kv_reduce_return();
            }
            event echo() { send_event(CCONT, 0, IGNRCONT); yield_terminate; }
        }
        """,
        defines={"WORDS": words, "KV_MAX_REDUCES": 4},
    )
    machine = updown.Machine(program, lanes=64)
    job = kvmsr.job(machine, 300)
    job = job._replace(spill_bytes=spill_bytes or job.spill_bytes)
    assert kvmsr.start(machine, "Spread", job) == {
        "parts": sum(key * (i + 1) << i for key in range(300) for i in range(words - 1)),
        "weight": sum(key / 2 * (key % 3) for key in range(300)),
    }
    assert machine.stats.dram_writes > 0


def test_an_iterator_takes_named_arguments():
    program = updown.compile("""
        #include <hash_table.udwh>
        #include <hash_table_iterator.udwh>
        struct Bound { double least; };
        thread Table : HashTable {}
        thread Fill : DoAll { void do_all(long i) { await ht_insert(Table, i, i); } }
        thread Count : HashTableIterator, MapOnly, KvArguments<Bound> {
            void ht_each(long key, long* local value) { kv_add(*value > kv_args()->least); }
        }
    """)
    machine = updown.Machine(program, lanes=64)
    table = hash_table.create(machine, "Table", capacity=100)
    kvmsr.run(machine, "Fill", 100)
    assert table.iterate("Count", least=89.5) == 10
    with pytest.raises(InputError, match=r"no option 'least'.*Fill must derive from KvArguments"):
        kvmsr.run(machine, "Fill", 100, least=1)


@pytest.mark.parametrize(
    ("bases", "in_map", "reduced", "message"),
    [
        ("Kvmsr", "kv_add(0.5 * key)", "long", "expected a long for 'kv_add', found a double"),
        ("Kvmsr", "kv_emit(key, 0.5, 0)", "long", "expected a long for 'kv_emit', found a double"),
        ("Kvmsr", "kv_emit(key, 1, 0)", "double", "'a' is declared a double, but 'kv_reduce' is"),
        ("KvTotals<Pair>", "kv_totals.n += 0.5", "long", "expected a long, found a double"),
        ("KvArguments<Pair>", "kv_args()->x = key", "long", "expected a double, found a long"),
        ("KvArguments<Large>", "", "long", "use KvStoredArguments"),
        ("KvTotals<Narrow>", "", "long", "must be whole words, and 'a' is not"),
    ],
)
def test_a_real_and_an_integer_are_not_taken_for_each_other(bases, in_map, reduced, message):
    with pytest.raises(CompileError, match=message):
        updown.compile(f"""
            #include <kvmsr.udwh>
            struct Pair {{ long n; double x; }};
            struct Large {{ long words[4]; }};
            struct Narrow {{ int a, b; }};
            thread T : {bases} {{
                void kv_map(long key) {{ {in_map + ";" * bool(in_map)} kv_map_return(); }}
                void kv_reduce(long key, {reduced} a, long b) {{ kv_reduce_return(); }}
            }}
        """)


def test_the_templates_leave_short_names_to_a_programs_macros():
    names = "A S V done last more unused w1 address balance"
    source = "#include <kvmsr.udwh>\nthread T : DoAll { void do_all(long k) { kv_add(V); } }"
    program = updown.compile(source, defines=dict.fromkeys(names.split(), 3))
    assert kvmsr.run(updown.Machine(program, lanes=2), "T", 5) == 15
