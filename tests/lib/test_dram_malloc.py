import functools
import os
import random

import pytest
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import Fault, InputError, Machine, MachineConfig, UpDownError
from updown.lib import dram_malloc

KIB, MIB, GIB, TIB = 2**10, 2**20, 2**30, 2**40
OK, BAD_SIZE, BAD_NODES, BAD_BLOCK, BAD_ADDRESS, NO_MEMORY, NO_RECORD = range(7)

SOURCE = """
#include <dram_malloc.udwh>
template thread Client : DramMalloc {
    event allocate(long bytes, long first_node, long nodes, long block) {
        dram_malloc(bytes, first_node, nodes, block, CCONT);
        yield_terminate;
    }
    event release(long address) { dram_free(address, CCONT); yield_terminate; }
}
thread Heap : Client {}
thread Other : Client { long dram_keeper() { return 70; } }

thread probe {
    event store(long address, long value) {
        send_dram_write(address, value, CCONT);
        yield_terminate;
    }
    event load(long address) { send_dram_read(address, 1, CCONT); yield_terminate; }
    event note(long address, long error) { print("= %ld %ld", address, error); yield_terminate; }
}
"""


@functools.cache
def program():
    return compile_text(SOURCE)


def with_heap(machine, **options):
    dram_malloc.reserve(machine, "Heap", **options)
    return machine


def allocate(machine, *layout, thread="Heap", lane=0):
    address, error = machine.call(f"{thread}::allocate", *layout, lane=lane)
    assert error == OK
    return address


def all_at_once(machine, event, requests, rng):
    """Each request is sent from a random lane. Answers are in the order of their arrival."""
    machine.prints.clear()
    for request in requests:
        note = machine.event_word("probe::note")
        machine.send(event, *request, lane=rng.randrange(machine.lanes), continuation=note)
    assert_clean_end(machine)
    notes = [line.text.split()[1:] for line in machine.prints if line.text.startswith("=")]
    assert len(notes) == len(requests)
    return [(int(address), int(error)) for address, error in notes]


def lives_on(machine, address, node):
    """A read that stays off the network found its word on the reader's own node."""
    lane = min(node * 2048 + 100, machine.lanes - 1)
    machine.reset_stats()
    note = machine.event_word("probe::note", lane=lane)
    machine.send("probe::load", address, lane=lane, continuation=note)
    machine.run()
    return machine.stats.network_messages == 0


class Model:
    """The 64 KiB pages that are taken on each node."""

    def __init__(self, pages):
        self.pages, self.live = pages, {}

    def find(self, size, first, nodes, block):
        share = max(size, 1) if nodes == 1 else -(-max(size, 1) // (block * nodes)) * block
        length, homes = -(-share // (64 * KIB)), range(first, first + nodes)
        taken = set().union(*self.live.values())
        for start in range(self.pages - length + 1):
            wanted = {(node, page) for node in homes for page in range(start, start + length)}
            if not wanted & taken:
                return wanted
        return None


@on_every_shape
def test_random_requests_match_the_model_and_never_overlap(lanes):
    rng, machine = random.Random(lanes), jittery_machine(program(), lanes)
    before = machine.dram_malloc([7] * 20_000)
    with_heap(machine, bytes_per_node=MIB)
    after = machine.dram_malloc([8] * 20_000)
    model, contents, refusals = Model(16), {}, 0
    for turn in range(80):
        lane = rng.randrange(lanes)
        if contents and rng.random() < 0.35:
            address = rng.choice(list(contents))
            words = contents.pop(address)
            assert machine.read_dram(address, len(words), lane=lane).tolist() == words
            assert machine.call("Heap::release", address, lane=lane) == (address, OK)
            del model.live[address]
            continue
        nodes = rng.choice([n for n in (1, 2, 4) if n <= machine.nodes])
        first, block = rng.randrange(machine.nodes - nodes + 1), rng.choice([4096, 128 * KIB])
        size = rng.choice([0, 1, 64 * KIB, 64 * KIB + 1, 300_000])
        pages = model.find(size, first, nodes, block)
        address, error = machine.call("Heap::allocate", size, first, nodes, block, lane=lane)
        if pages is None:
            assert (address, error) == (0, NO_MEMORY)
            refusals += 1
            continue
        assert error == OK
        model.live[address], contents[address] = pages, [turn] * max(1, -(-size // 8))
        machine.write_dram(address, contents[address], lane=lane)
        index = rng.randrange(len(contents[address]))
        machine.call("probe::store", address + 8 * index, -turn, lane=rng.randrange(lanes))
        contents[address][index] = -turn
        assert lives_on(machine, address + 8 * index, first + 8 * index // block % nodes)
    assert refusals > 0
    for address, words in contents.items():
        assert machine.read_dram(address, len(words), lane=lanes - 1).tolist() == words
    assert (set(before.read()), set(after.read())) == ({7}, {8})
    assert_clean_end(machine)


@on_every_shape
def test_a_flood_of_equal_requests_is_answered_in_full_by_five_threads(lanes):
    rng, config = random.Random(lanes), MachineConfig(jitter=2, threads_per_lane=5)
    machine = with_heap(Machine(program(), lanes=lanes, config=config))
    for _ in range(2):
        answers = all_at_once(machine, "Heap::allocate", [(8, 0, 1, 4096)] * 300, rng)
        granted = [address for address, error in answers if error == OK]
        assert len(set(granted)) == 112
        assert answers.count((0, NO_RECORD)) == 300 - 112
        for address in granted:
            machine.write_dram(address, [address], lane=0)
        for address in granted:
            assert machine.read_dram(address, 1, lane=rng.randrange(lanes)) == address
        twice = all_at_once(machine, "Heap::release", [(each,) for each in granted * 2], rng)
        assert sorted(twice) == [(0, BAD_ADDRESS)] * 112 + [(each, OK) for each in sorted(granted)]


def test_every_accelerator_gains_and_loses_the_segment():
    machine = with_heap(jittery_machine(program(), 130 * 2048 + 65))
    address = allocate(machine, 8, 130, 1, 4096, lane=5000)
    machine.write_dram(address, [42], lane=0)
    leaders = range(0, machine.lanes, 64)
    assert all(machine.read_dram(address, 1, lane=lane) == 42 for lane in leaders)
    machine.call("Heap::release", address)
    for lane in leaders:
        with pytest.raises(InputError, match="not in one allocation"):
            machine.read_dram(address, 1, lane=lane)
    assert allocate(machine, 8, 130, 1, 4096) != address
    with pytest.raises(Fault, match="not within one allocation"):
        machine.call("probe::load", address)


def test_two_heaps_on_different_lanes():
    machine = with_heap(jittery_machine(program(), 4096))
    dram_malloc.reserve(machine, "Other", lanes=range(2000, 2100))
    ours = allocate(machine, 8, 1, 1, 4096)
    theirs = allocate(machine, 8, 1, 1, 4096, thread="Other", lane=2099)
    machine.call("probe::store", ours, 1, lane=2000)
    machine.call("probe::store", theirs, 2, lane=2000)
    assert [machine.call("probe::load", each, lane=2099)[0] for each in (ours, theirs)] == [1, 2]
    assert machine.call("Heap::release", theirs) == (0, BAD_ADDRESS)
    with pytest.raises(InputError, match="not in one allocation"):
        machine.read_dram(theirs, 1, lane=2112)


@pytest.mark.parametrize(
    ("layout", "error", "text"),
    [
        ((-1, 0, 1, 4096), BAD_SIZE, "size -1 is negative"),
        ((8, 0, 3, 4096), BAD_NODES, "3 nodes from node 0"),
        ((8, 0, 0, 4096), BAD_NODES, "0 nodes from node 0"),
        ((8, 3, 2, 4096), BAD_NODES, "2 nodes from node 3"),
        ((8, -1, 1, 4096), BAD_NODES, "1 nodes from node -1"),
        ((8, 0, 1, 2048), BAD_BLOCK, "block 2048"),
        ((8, 0, 1, 5000), BAD_BLOCK, "block 5000"),
        ((8, 0, 1, 2**38), BAD_BLOCK, f"block {2**38}"),
        ((64 * GIB + 1, 0, 4, 4096), NO_MEMORY, "do not fit"),
        ((2**63 - 1, 0, 1, 4096), NO_MEMORY, "do not fit"),
    ],
)
def test_a_refusal_names_its_cause_and_loses_nothing(layout, error, text):
    machine = with_heap(Machine(program(), nodes=4))
    assert machine.call("Heap::allocate", *layout) == (0, error)
    assert text in machine.prints[-1].text
    assert allocate(machine, 64 * GIB, 0, 4, 4096)


def test_mistakes_in_setting_up():
    with pytest.raises(Fault, match=r"must first call dram_malloc.reserve"):
        allocate(Machine(program()), 8, 0, 1, 4096)
    with pytest.raises(Fault, match="has a heap already"):
        with_heap(with_heap(Machine(program())))
    machine = Machine(program())
    with pytest.raises(InputError, match=r"within range\(2048\), not range\(0, 2049\)"):
        with_heap(machine, lanes=range(2049))
    with pytest.raises(UpDownError, match="Hepa"):
        dram_malloc.reserve(machine, "Hepa")
    assert allocate(with_heap(machine, bytes_per_node=128 * GIB), 128 * GIB, 0, 1, 4096)
    with pytest.raises(InputError, match="do not fit"):
        machine.dram_malloc(8)


# Table 1 of "KVMSR+UDWeave", which leaves the first two sizes open.
TABLE_1 = [
    (TIB, 0, 16384, 4096),
    (TIB, 0, 1024, 4096),
    (4 * TIB, 0, 1024, 4 * GIB),
    (4 * TIB, 4096, 8192, MIB),
]


def assert_block_cyclic(machine, address, size, first, nodes, block):
    rng = random.Random(size)
    places = {0, block - 8, block, block * nodes - 8, block * nodes % size, size - 8}
    places.update(rng.randrange(0, size, 8) for _ in range(4))
    for place in places:
        machine.call("probe::store", address + place, place + 1)
    for place in places:
        home = first + place // block % nodes
        assert machine.read_dram(address + place, 1, lane=0) == place + 1
        assert lives_on(machine, address + place, home)
        assert not lives_on(machine, address + place, home ^ 1)


def test_the_papers_layouts_from_the_host():
    machine = Machine(program(), nodes=16384)
    for size, first, nodes, block in TABLE_1:
        array = machine.dram_malloc(size, first_node=first, nodes=nodes, block=block)
        assert_block_cyclic(machine, array.address, size, first, nodes, block)


def test_the_papers_layouts_from_a_lane():
    """Telling all 524,288 accelerators is slow, so by default nodes and sizes are divided."""
    divisor = 1 if os.environ.get("UPDOWN_FULL_SIZE") else 256
    machine = with_heap(Machine(program(), nodes=16384 // divisor))
    for *scaled, block in TABLE_1:
        layout = (*(each // divisor for each in scaled), block)
        assert_block_cyclic(machine, allocate(machine, *layout, lane=machine.lanes - 1), *layout)


def test_the_last_node_of_the_largest_machine():
    machine = Machine(program(), nodes=16384)
    with_heap(machine, lanes=range(16382 * 2048, machine.lanes))
    for node in (16383, 16382, 16383):
        address = allocate(machine, 100_000, node, 1, 4096)
        assert lives_on(machine, address, node) and lives_on(machine, address + 99_992, node)


@pytest.mark.parametrize(("nodes", "cycles"), [(1, 900), (4, 3300), (64, 4000)])
def test_the_costs_in_the_manual(nodes, cycles):
    machine = with_heap(Machine(program(), nodes=nodes))
    machine.reset_stats()
    allocate(machine, MIB, 0, nodes, 4096)
    assert machine.stats.cycles == cycles
