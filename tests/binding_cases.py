"""A job that says where its tasks ran."""

import numpy as np

from updown import kvmsr

# Key k emits the key in its element, after `delay` rounds of a loop if it is above `slow`.
JOB = """
#include <kvmsr.udwh>
thread Job : Kvmsr {
    long kv_key_count(long rank) { return rank == kv_lanes - 1 ? kv_keys : 0; }
    long kv_key_at(long rank, long turn) { return kv_keys - 1 - turn; }
    long kv_rank_of(long key) { return key == 13 ? kv_arguments[2] : kv_lanes / 2; }

    void kv_map(long key) {
        print("map %ld", key);
        await send_dram_read(kv_arguments[0] + key * kv_arguments[1], 2) ->
            (long target, long work);
        for (long i = 0; i < work; i++) { kv_add(1); }
        kv_emit(target, key, 0);
        kv_map_return();
    }
    void kv_reduce(long key, long source, long unused) {
        print("reduce %ld", key);
        kv_add(hash(key) + source * source);
        kv_reduce_return();
    }
}
"""


def elements(targets, work=0, words=3):
    array = np.zeros(len(targets), [("target", "i8"), ("work", "i8"), ("rest", "i8", words - 2)])
    array["target"], array["work"] = targets, work
    return array


def run(machine, data, lane_of_13=0, **options):
    """The total, and the lanes of each map's and each reduce's key."""
    machine.prints.clear()
    arguments = data.address, data.dtype.itemsize, lane_of_13
    total = kvmsr.run(machine, "Job", len(data), *arguments, data=data, **options)
    lanes = {"map": {}, "reduce": {}}
    for line in machine.prints:
        kind, key = line.text.split()
        lanes[kind].setdefault(int(key), []).append(line.lane)
    return total, lanes["map"], lanes["reduce"]
