import collections
import functools
import random

import pytest
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import Fault, InputError, Machine, MachineConfig
from updown.lib import queue

SOURCE = """
#include <queue.udwh>
template thread Client : Queue {
    event push(long queue, long value) { queue_push(queue, value, CCONT); yield_terminate; }
    event pop(long queue) { queue_pop(queue, CCONT); yield_terminate; }

    // These two insist, so they can run at once on a queue that is often full and often empty.
    event produce(long queue, long first, long count) {
        while (count > 0) {
            await queue_push(queue, first) -> (long accepted);
            first += accepted;
            count -= accepted;
        }
        yield_terminate;
    }
    event consume(long queue, long count, long* out) {
        while (count > 0) {
            await queue_pop(queue) -> (long found, long value);
            if (found) {
                await send_dram_write(out, value);
                out += 8;
                count--;
            }
        }
        yield_terminate;
    }

    // These two send all their requests without waiting.
    event flood_pushes(long queue, long count, long first, long step) {
        for (long i = 0; i < count; i++) {
            queue_push(queue, first + i * step, evw_new(NETID, pushed));
        }
        yield_terminate;
    }
    event flood_pops(long queue, long count) {
        for (long i = 0; i < count; i++) { queue_pop(queue, evw_new(NETID, popped)); }
        yield_terminate;
    }
    event pushed(long accepted) { if (!accepted) { print("full"); } yield_terminate; }
    event popped(long found, long value) {
        if (found) { print("%ld", value); } else { print("empty"); }
        yield_terminate;
    }
}
thread Work : Client {}
thread Other : Client {}
"""


@functools.cache
def program():
    return compile_text(SOURCE)


class Model:
    def __init__(self, shards, slots):
        self.rings, self.slots = [collections.deque() for _ in range(shards)], slots
        self.turns = collections.Counter()

    def visits(self, lane, kind):
        first = (lane + self.turns[lane, kind]) % len(self.rings)
        self.turns[lane, kind] += 1
        return self.rings[first:] + self.rings[:first]

    def push(self, lane, value):
        for ring in self.visits(lane, "push"):
            if len(ring) < self.slots:
                ring.append(value)
                return 1
        return 0

    def pop(self, lane):
        return next(((1, ring.popleft()) for ring in self.visits(lane, "pop") if ring), (0, 0))


def lines(machine):
    assert_clean_end(machine)
    found = collections.Counter(line.text for line in machine.prints)
    machine.prints.clear()
    return found


@on_every_shape
@pytest.mark.parametrize("shards", [1, 5])
def test_requests_in_sequence_match_the_model(lanes, shards):
    rng, machine = random.Random(lanes), jittery_machine(program(), lanes)
    shards = min(shards, lanes)
    handle, model = queue.create(machine, "Work", 3 * shards, shards=shards), Model(shards, 3)
    callers = rng.choices(range(lanes), k=3)
    for pushing in (0, 0.8, 0.5, 0.2, 0.9, 0.1):
        for _ in range(40):
            lane, value = rng.choice(callers), rng.choice([0, -1, rng.getrandbits(63)])
            if rng.random() < pushing:
                accepted, _ = machine.call("Work::push", handle, value, lane=lane)
                assert accepted == model.push(lane, value)
            else:
                assert machine.call("Work::pop", handle, lane=lane) == model.pop(lane)
    assert_clean_end(machine)


@on_every_shape
@pytest.mark.parametrize(("shards", "capacity"), [(1, 1), (1, 7), (4, 8), (None, 5000)])
def test_producers_and_consumers_at_once_lose_and_repeat_nothing(lanes, shards, capacity):
    rng, machine = random.Random(lanes), jittery_machine(program(), lanes, seed=capacity)
    handle = queue.create(machine, "Work", capacity, shards=shards and min(shards, lanes))
    outputs = [machine.dram_malloc(8 * 25) for _ in range(12)]
    for index, out in enumerate(outputs):
        machine.send("Work::produce", handle, 25 * index, 25, lane=rng.randrange(lanes))
        machine.send("Work::consume", handle, 25, out.address, lane=rng.randrange(lanes))
    assert_clean_end(machine)
    taken = [out.read().tolist() for out in outputs]
    assert sorted(value for values in taken for value in values) == list(range(12 * 25))
    assert machine.call("Work::pop", handle) == (0, 0)
    if shards == 1:
        for values in taken:
            for producer in range(12):
                own = [value for value in values if value // 25 == producer]
                assert own == sorted(own)


@on_every_shape
@pytest.mark.parametrize("step", [1, 0], ids=["distinct", "all the same"])
def test_floods_fill_every_slot_and_empty_it_with_two_threads(lanes, step):
    machine = Machine(program(), lanes=lanes, config=MachineConfig(jitter=3, threads_per_lane=2))
    handle = queue.create(machine, "Work", 1024)
    for _ in range(2):
        machine.send("Work::flood_pushes", handle, 1024, 9, step, lane=lanes - 1)
        assert not lines(machine)
        machine.send("Work::flood_pushes", handle, 50, -1, 0)
        assert lines(machine) == {"full": 50}
        machine.send("Work::flood_pops", handle, 1024 + 50, lane=lanes // 2)
        expected = [str(9 + i * step) for i in range(1024)] + ["empty"] * 50
        assert lines(machine) == collections.Counter(expected)


def test_instances_keep_apart_and_can_be_made_again():
    machine = jittery_machine(program(), 4096)
    places = [("Work", range(2000, 2100)), ("Other", range(2000, 2100)), ("Work", range(7, 9))]
    for _ in range(2):
        queues = [(name, queue.create(machine, name, 9, lanes=at, shards=2)) for name, at in places]
        for index, (name, handle) in enumerate(queues):
            assert machine.call(f"{name}::pop", handle) == (0, 0)
            machine.call(f"{name}::push", handle, index, lane=4095)
        for index, (name, handle) in enumerate(queues):
            assert machine.call(f"{name}::pop", handle, lane=300) == (1, index)
            machine.call(f"{name}::push", handle, -1)


def test_mistakes():
    machine = Machine(program(), lanes=77)
    with pytest.raises(InputError, match="shards must be a whole number from 1 to 77"):
        queue.create(machine, "Work", 10, shards=78)
    with pytest.raises(InputError, match="capacity must be"):
        queue.create(machine, "Work", 0)
    with pytest.raises(Fault, match="names no queue of this thread"):
        machine.call("Other::pop", queue.create(machine, "Work", 10))


def cycles(machine, event, *operands, lanes=(0,)):
    machine.reset_stats()
    for lane in lanes:
        machine.send(event, *operands, lane=lane, continuation=machine.event_word("Work::pushed"))
    machine.run()
    return machine.stats.cycles


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [(1, [427, 803, 3303, 21746, 32603]), (4, [427, 803, 17303, 21555, 47803])],
)
def test_the_costs_in_the_manual(nodes, expected):
    machine = Machine(program(), nodes=nodes, on_print=lambda line: None)
    handle, every = queue.create(machine, "Work", 2**20), range(machine.lanes)
    found = [
        cycles(machine, "Work::push", handle, 1),
        cycles(machine, "Work::pop", handle),
        cycles(machine, "Work::pop", handle),
        cycles(machine, "Work::flood_pushes", handle, 8, 0, 1, lanes=every),
        cycles(machine, "Work::flood_pops", handle, 8, lanes=every),
    ]
    assert found == expected
