"""The simulated costs of the hash table, its iterator and the parallel graph."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import updown
from updown.lib import hash_table, parallel_graph

KEYS = 1 << 18
HOT_REQUESTS = 10_000
PROGRAM = updown.compile(Path(__file__).with_suffix(".udw"))


def cost(machine: updown.Machine, work: Callable[[], object], answer: object) -> tuple[int, int]:
    """The cycles and the busy cycles of work that must give this answer."""
    machine.run()
    machine.reset_stats()
    assert work() == answer
    return machine.stats.cycles, machine.stats.busy_cycles


def requests(machine: updown.Machine, event: str | None, count: int, keys: int) -> int:
    word = machine.event_word(event) if event else 0
    return updown.kvmsr.run(machine, "Requests", count, word, keys)


def report(machine: updown.Machine, event: str, found: int, keys: int = KEYS) -> None:
    _, idle = cost(machine, partial(requests, machine, None, KEYS, keys), 0)
    cycles, busy = cost(machine, partial(requests, machine, event, KEYS, keys), found)
    print(f"  {event:24} {cycles:9,} cycles, {(busy - idle) / KEYS:4.0f} busy cycles a request")


def report_iterator(machine: updown.Machine, name: str, table: hash_table.Table) -> None:
    total = sum(range(KEYS))
    assert np.array_equal(np.sort(table.read().values[:, 0]), range(KEYS))
    cycles, busy = cost(machine, partial(table.iterate, "Sum"), total)
    print(f"  {'iterate ' + name:24} {cycles:9,} cycles, {busy / KEYS:4.0f} busy cycles an entry")


def throughput(nodes: int, capacity: int) -> None:
    print(f"{KEYS:,} requests on {nodes} nodes, capacity {capacity:,}")
    machine = updown.Machine(PROGRAM, nodes=nodes)
    for name in "Narrow", "Wide":
        table = hash_table.create(machine, name, capacity=capacity)
        report(machine, f"{name}::ht_insert", 0)
        report_iterator(machine, name, table)
        for operation in "lookup", "update", "combine", "delete":
            report(machine, f"{name}::ht_{operation}", KEYS)
    sources = KEYS // 8
    graph = parallel_graph.create(machine, "G", capacity=capacity // 8)
    report(machine, "GEdges::ht_add", KEYS - sources, sources)
    report_iterator(machine, "GEdges", graph.edges)
    for operation in "lookup", "find", "replace", "remove":
        report(machine, f"GEdges::ht_{operation}", KEYS, sources)


def latency() -> None:
    print("One request to an idle node, and many to one key")
    machine = updown.Machine(PROGRAM, nodes=1)
    for name in "Narrow", "Wide", "GEdges":
        hash_table.create(machine, name)
        put = "add" if name == "GEdges" else "combine"
        for operation, found in (put, 0), ("lookup", 1), (put, 1), ("delete", 1 + (put == "add")):
            machine.run()
            machine.reset_stats()
            assert machine.call(f"{name}::ht_{operation}", *[0] * 9)[0] == found
            print(f"  {name}::ht_{operation}, found {found}: {machine.stats.cycles:,} cycles")
        flood = partial(requests, machine, f"{name}::ht_{put}", HOT_REQUESTS, 1)
        cycles, _ = cost(machine, flood, HOT_REQUESTS - 1)
        print(f"  {name}::ht_{put}, one key: {cycles / HOT_REQUESTS:,.0f} cycles a request")


if __name__ == "__main__":
    latency()
    throughput(1, KEYS)
    throughput(1, KEYS // 16)
    throughput(16, KEYS)
