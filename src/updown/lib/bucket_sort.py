"""The host's part of the global bucket sort."""

import numpy as np

from updown.errors import InputError
from updown.machine.machine import Machine
from updown.machine.memory import DramArray


def run(machine: Machine, thread: str, keys: DramArray, spare: DramArray | None = None) -> None:
    """Sort `keys` in place on all lanes, with a thread derived from `BucketSort`.

    `spare` is overwritten, and is at least as large. Without it, one is allocated and freed.
    """
    if not isinstance(keys, DramArray):
        raise InputError(f"the bucket sort takes a DramArray, not {type(keys).__name__}")
    if keys.dtype != np.int64:
        raise InputError(f"the bucket sort takes keys of int64, not {keys.dtype}")
    size = len(keys) * keys.dtype.itemsize
    if spare is not None:
        if spare.address == keys.address and size:
            raise InputError("the spare array must not be the keys themselves")
        if len(spare) * spare.dtype.itemsize < size:
            raise InputError(f"the spare array is smaller than the {size:,} bytes of the keys")
    room = machine.dram_malloc(size) if spare is None else spare
    machine.call(f"{thread}::bucket_sort_run", keys.address, room.address, len(keys), machine.lanes)
    if spare is None:
        room.free()
