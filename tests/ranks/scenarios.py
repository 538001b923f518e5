"""A user's script that knows nothing of MPI. It prints what it finds, for test_ranks.py."""

import json
import sys
import zlib
from contextlib import suppress
from dataclasses import astuple
from functools import partial

import numpy as np
from racing import RACE
from support import compile_text

import updown
from updown.apps import ktruss
from updown.jit import native

native._PATIENCE_SECONDS_PER_INSTRUCTION = 1  # Optimising would take longer than these runs.

POLARSTAR = {"topology": "polarstar", "router_radix": 8, "link_gb_per_second": 10}
# With 29 of these, each of two or three ranks has several runs of nodes, of unequal lengths.
SMALL_NODES = {"stacks_per_node": 1}

HOST = """
thread main {
    event greet(long* numbers, long* mine) {
        print("lane %ld", NETID);
        await send_dram_read(numbers, 1) -> (long number);
        await send_dram_write(mine, number + NETID);
        perflog(7, "wrote %ld", number);
        long* local flag = LMBASE;
        flag[1] += number;
        send_event(CCONT, number, NETID, IGNRCONT);
        yield_terminate;
    }
    event ignore() { yield_terminate; }
    event wait() {}
    event divide(long by) { print("before %ld", NETID); print("%ld", 1 / by); yield_terminate; }
    event spin() { while (1) {} }
}
"""


def race(nodes=4, **settings):
    config = updown.MachineConfig(injection_gb_per_second=50, **settings)
    machine = updown.Machine(
        compile_text(RACE),
        nodes=nodes,
        threads=2,
        config=config,
        profile="events",
        trace_lanes=[0, 6900],
    )
    memory = machine.dram_malloc(16 * 4096, block=4096)
    for lane in range(0, machine.lanes, 23):
        machine.send("walker::start", memory.address, 10, lane=lane)
    machine.run(cycles=4500)
    midway = zlib.crc32(memory.read()), machine.live_threads
    machine.run()
    busy = machine.busy_cycles_by_lane()
    detail = machine.read_profile().to_dict(), astuple(machine.read_lane_trace())
    return midway, astuple(machine.stats), zlib.crc32(memory.read()), zlib.crc32(busy), detail


def host_calls(program, nodes):
    machine = updown.Machine(program, nodes=nodes, watch=[2048 * nodes - 1])
    lanes = range(machine.lanes - 1, 0, -2048)
    numbers, results = machine.private_malloc([5]), machine.private_malloc(8 * nodes)
    answers = [
        machine.call("main::greet", numbers.address, results.address + 8 * index, lane=lane)
        for index, lane in enumerate(lanes)
    ]
    numbers.write([9])
    for index, lane in enumerate(lanes):
        machine.write_scratchpad(lane, 8, [100])
        ignore = machine.event_word("main::ignore", lane=1)
        place = results.address + 8 * index
        machine.send("main::greet", numbers.address, place, lane=lane, continuation=ignore)
        machine.send("main::wait", lane=lane)
    machine.run_until(lanes[0], 8, 109)
    stop = machine.cycle, machine.quiet
    machine.run()
    long = machine.dram_malloc(np.arange(700_000))
    return {
        "answers": answers,
        "stop": stop,
        "private": results.read().tolist(),
        "long": bool((long.read(3) == np.arange(3, 700_000)).all()),
        "by lane": machine.read_dram(long.address + 40_000, 2, lane=lanes[0]).tolist(),
        "lines": [astuple(line)[:5] for line in machine.prints + machine.trace + machine.log],
        "waiting": machine.describe_waiting_threads().rpartition("test.udw")[2],
        "stats": astuple(machine.stats),
    }


def fault(program, event, **limits):
    machine = updown.Machine(program, nodes=3, **limits)
    machine.send("main::divide", 1, lane=5)
    for lane in (6000, 3000):
        machine.send(event, 0, lane=lane)
    try:
        machine.run()
    except updown.Fault as problem:
        return str(problem).rpartition("test.udw")[2], [line.text for line in machine.prints]


def shared_private_write(program):
    machine = updown.Machine(program, nodes=2)
    word = machine.private_malloc([1])
    try:
        for lane in (0, 2048):
            machine.call("main::greet", word.address, word.address, lane=lane)
    except updown.Fault as problem:
        return str(problem)
    return word.read().tolist()


def application(function, graph, nodes=4, **options):
    run = function(graph, nodes=nodes, block_size=4096, **options)
    values = [zlib.crc32(column) for column in run.values.values()]
    return run.result, run.to_dict()["simulated"], run.checked, values


def resumed(graph, path):
    config = updown.MachineConfig(**SMALL_NODES)
    search = partial(application, updown.apps.bfs, graph, 29, config=config)
    whole = search()
    with suppress(updown.Fault):
        search(checkpoint=path, checkpoint_every=0, max_cycles=whole[1]["cycles"] // 2)
    assert search(resume=path) == whole
    return whole


def main():
    program = compile_text(HOST)
    graph = updown.read_graph("rmat:7")
    found = {
        "race": race(),
        "race with jitter": race(jitter=3, network_latency_cycles=400),
        "race on PolarStar": race(**POLARSTAR),
        "race on plain lanes": race(split_transactions=False, multithreading=False),
        "race on many nodes": race(29, **SMALL_NODES),
        "resumed on many nodes": resumed(graph, sys.argv[1]),
        "host calls": host_calls(program, 5),
        "more ranks than nodes": host_calls(program, 1),
        "fault": fault(program, "main::divide"),
        "limit": fault(program, "main::spin", max_cycles=5000),
        "shared private write": shared_private_write(program),
        "input": sys.stdin.read(),
        "triangles": application(updown.apps.triangles, graph),
        "triangles on PolarStar": application(
            updown.apps.triangles, graph, config=updown.MachineConfig(**POLARSTAR)
        ),
        "bfs": application(updown.apps.bfs, graph),
        "ktruss": application(ktruss, graph, k=8),
    }
    print(json.dumps(found))


main()
