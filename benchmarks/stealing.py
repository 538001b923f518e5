"""KVMSR's bindings on skewed loads, in simulated cycles: python benchmarks/stealing.py"""

import numpy as np

import updown

SOURCE = """
#include <kvmsr.udwh>

struct Load {
    long* steps;
    long* chain;
};

// A task takes its number of steps, each of which is a read, or else some arithmetic.
thread Tasks : DoAll, KvArguments<Load> {
    void do_all(long key) {
        await send_dram_read(&kv_args()->steps[key], 1) -> (long steps);
        for (long step = 0; step < steps; step++) {
            if (kv_args()->chain != 0) { await send_dram_read(&kv_args()->chain[key], 1); }
            for (long i = 0; i < 20; i++) { kv_add(1); }
        }
    }
}
"""
BINDINGS = ("block", "hash", "data", "master-worker", "stealing")
LANES, KEYS = 2048, 2048 * 256


def loads():
    draws = np.random.default_rng(1).random(KEYS)
    yield "Every task takes 1 step", np.ones(KEYS, np.int64)
    yield "One in 64 takes 400", np.where(draws < 1 / 64, 400, 0)
    yield "One in 256 takes 1,600", np.where(draws < 1 / 256, 1600, 0)


def main():
    program = updown.compile(SOURCE, defines={"KV_STEALING": 1})
    print("| Load | Steps |", " | ".join(BINDINGS), "|")
    for name, steps in loads():
        for reads in (False, True):
            cycles = []
            for binding in BINDINGS:
                machine = updown.Machine(program, lanes=LANES)
                stored = machine.dram_malloc(steps)
                load = {"steps": stored, "chain": stored.address * reads, "data": stored}
                total = updown.kvmsr.run(machine, "Tasks", KEYS, map_binding=binding, **load)
                assert total == 20 * steps.sum()
                cycles.append(f"{machine.stats.cycles:,}")
            print(f"| {name} | {'Read' if reads else 'Compute'} |", " | ".join(cycles), "|")


if __name__ == "__main__":
    main()
