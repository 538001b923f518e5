"""To lanes, the host and checkpoints, a mapped array is the same as a copied one."""

import gc

import numpy as np
import pytest
from racing import RACE
from support import compile_text

from updown import InputError, Machine


@pytest.fixture(scope="module")
def race():
    return compile_text(RACE)


def frozen(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize("seed", range(12))
def test_any_bytes_read_as_those_of_the_widened_array(race, seed):
    random = np.random.default_rng(seed)
    dtype = [np.int32, np.uint32, np.int64, np.int16][seed % 4]
    limits = np.iinfo(dtype)
    values = frozen(random.integers(limits.min, limits.max, random.integers(150_000), dtype))
    scale, base = random.integers(-9, 9, 2).tolist()
    machine = Machine(race, nodes=5)
    place = {"first_node": 1, "nodes": 1 << seed % 3, "block": 4096 << int(random.integers(7))}
    array = machine.dram_map(values, widen=True, scale=scale, base=base, padding=3, **place)
    expected = np.append(base + scale * values.astype(np.int64), [0, 0, 0])
    assert array.read().tolist() == expected.tolist()

    data = expected.view(np.uint8)
    for turn in range(60):
        start = int(random.integers(len(data)))
        count = min(int(random.integers(1, 9000)), len(data) - start)
        if turn % 10 == 9:
            data[start : start + count] = turn % 20 - 9  # Zeros, too, replace what was shown.
            machine.write_dram(array.address + start, data[start : start + count])
        found = machine.read_dram(array.address + start, count, np.uint8)
        assert np.array_equal(found, data[start : start + count])
    assert np.array_equal(array.read(), expected)


@pytest.mark.parametrize("widen", [False, True])
@pytest.mark.parametrize("threads", [1, 2])
def test_racing_lanes_cannot_tell_and_leave_the_array_alone(race, widen, threads):
    values = frozen(np.arange(1 << 16, dtype=np.int32 if widen else np.int64) * 31)

    def run(store):
        machine = Machine(race, nodes=2, threads=threads)
        memory = store(machine)
        for lane in range(0, machine.lanes, 40):
            machine.send("walker::start", memory.address + (lane % 3 << 17), 8, lane=lane)
        machine.run()
        return machine.stats, machine.prints, memory.read().tolist()

    mapped = run(lambda machine: machine.dram_map(values, widen=widen, block=4096))
    assert mapped == run(lambda machine: machine.dram_malloc(values.astype(np.int64), block=4096))
    assert mapped[2] != values.tolist() == list(range(0, 31 << 16, 31))


COPY = """
thread copy {
    long* to;

    event start(long* from, long* place) {
        to = place;
        send_dram_read(from, 8, got);
    }

    event got(long w0, long w1, long w2, long w3, long w4, long w5, long w6, long w7) {
        long* local words = LMBASE;
        copyOperands(w0, words, 8);
        send_dram_write(to, words, 8, written);
    }

    event written() { yield_terminate; }
}
"""


@pytest.mark.parametrize("widen", [False, True])
def test_lanes_read_from_any_byte(widen):
    random = np.random.default_rng(5)
    values = frozen(random.integers(-(2**31), 2**31, 1 << 17, np.int32))
    data = (values.astype(np.int64) if widen else values).view(np.uint8)
    starts = [*random.integers(len(data) - 64, size=500).tolist(), *range(4096 - 70, 4096 + 6)]
    machine = Machine(compile_text(COPY), nodes=2)
    source = machine.dram_map(values, widen=widen, block=4096)
    copies = machine.dram_malloc(64 * len(starts))
    for lane, start in enumerate(starts):
        machine.send("copy::start", source.address + start, copies.address + 64 * lane, lane=lane)
    machine.run()
    assert copies.read().tobytes() == b"".join(data[at : at + 64].tobytes() for at in starts)


def test_only_written_pages_count_against_the_limit(race, tmp_path):
    with (tmp_path / "holes").open("wb") as file:
        file.truncate(1 << 30)
        file.write(b"\7")
    machine = Machine(race, nodes=4, max_host_bytes=16 << 20)
    array = machine.dram_map(np.memmap(tmp_path / "holes", np.int32, "r"), widen=True, base=1)
    gc.collect()  # The machine keeps the file mapped.
    array.write([5], start=1 << 27)
    assert [array.read(at, at + 2).tolist() for at in (0, 1 << 27)] == [[8, 1], [5, 1]]
    with pytest.raises(InputError, match="limit of 16 MiB"):
        array.write(np.ones(1 << 22, np.int64))


def test_an_array_that_can_change_is_copied(race):
    values = np.arange(100_000, dtype=np.float32)
    array = Machine(race).dram_map(values)
    values[:] = 0
    assert array.dtype == np.float32 and array.read().tolist() == list(range(100_000))


def test_freed_memory_shows_nothing(race):
    machine = Machine(race)
    machine.dram_map(frozen(np.ones(100_000))).free()
    assert not machine.dram_malloc(800_000).read().any()


def test_fields_are_read_apart(race, small_pieces):
    records = np.zeros(500, [("a", "i8"), ("b", "f8", 2)])
    records["a"], records["b"][:, 1] = range(500), 0.5
    array = Machine(race).dram_malloc(records)
    b, a = array.read_fields("b", "a")
    assert np.array_equal(a, records["a"]) and np.array_equal(b, records["b"])
    with pytest.raises(InputError, match="has no field 'c'"):
        array.read_fields("c")


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([0.5], {"widen": True}, "only integers can be widened"),
        ([1], {"scale": 8}, "need widen=True"),
        ([1], {"widen": True, "base": 0.5}, "base"),
        ([1], {"padding": -1}, "padding"),
        (["a"], {}, "holds numbers"),
    ],
)
def test_mistakes(race, values, options, message):
    with pytest.raises(InputError, match=message):
        Machine(race).dram_map(values, **options)
