"""Long queues in DRAM wait in a file, and give back exactly what was written."""

import os
import resource
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from support import compile_text

from updown import Fault, Machine

QUEUES = """
thread main {
    local long task[3];

    event fill(long queue, long tasks) {
        long at = queue;
        for (long left = tasks; left > 0; left--) {
            task[0] = at;
            task[1] = left;
            task[2] = NETID;
            await send_dram_write(at, task, 3);
            at += 24;
        }
        yield_terminate;
    }

    event drain(long queue, long tasks) {
        long at = queue, wrong = 0;
        for (long left = tasks; left > 0; left--) {
            await send_dram_read(at, 3) -> (long address, long count, long lane);
            wrong += address != at || count != left || lane != NETID;
            at += 24;
        }
        print("%ld", wrong);
        yield_terminate;
    }
}
"""
LANES, TASKS, ROOM = 32, 25_000, 1 << 20  # The tasks take 18 MiB.


@pytest.fixture(autouse=True)
def file_at_once(monkeypatch):
    monkeypatch.setattr("updown.machine.engine._QUEUE_BYTES_IN_MEMORY", -1)


def filled(**options):
    machine = Machine(compile_text(QUEUES), lanes=LANES, threads=1, **options)
    area = machine.dram_malloc(LANES * ROOM, block=ROOM)
    machine.use_as_queues(area)
    start(machine, "fill", area)
    return machine, area


def start(machine, event, area):
    for lane in range(LANES):
        machine.send(f"main::{event}", area.address + lane * ROOM, TASKS, lane=lane)
    machine.run()


def drains_rightly(machine, area):
    start(machine, "drain", area)
    return [line.text for line in machine.prints[-LANES:]] == ["0"] * LANES


def test_they_need_not_fit_the_memory_and_can_be_used_again():
    machine, area = filled(max_host_bytes=10 << 20)
    counts = area.read().reshape(LANES, -1)[:, 1 : 3 * TASKS : 3]
    assert (counts == np.arange(TASKS, 0, -1)).all()
    assert drains_rightly(machine, area)
    assert not area.read().any()
    start(machine, "fill", area)
    assert drains_rightly(machine, area)


@pytest.mark.parametrize("free", [0, 4 << 20])
def test_what_the_disk_has_no_room_for_stays_in_memory(monkeypatch, free):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    with pytest.raises(Fault, match="limit of 10 MiB"):
        filled(max_host_bytes=10 << 20)
    assert drains_rightly(*filled())


def test_a_write_that_fails_loses_nothing():
    Machine(compile_text(QUEUES), lanes=LANES)  # Its code goes into the cache first.
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, limits[1]))
    try:
        machine, area = filled()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert drains_rightly(machine, area)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_leaves_its_parents_queues_alone():
    machine, area = filled()
    if (child := os.fork()) == 0:
        try:
            os._exit(not drains_rightly(machine, area))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert drains_rightly(machine, area)
