"""The host's part of a KVMSR job."""

from weakref import WeakKeyDictionary

from updown._core import NODE_LANES
from updown.errors import InputError
from updown.machine.config import ConfigSource, MachineConfig, whole_number
from updown.machine.machine import Machine

# Only the pages that tasks are spilled to take host memory.
_SPILL_BYTES_PER_LANE = 8 << 20
_DEFAULT_MAPS, _DEFAULT_REDUCES = 16, 96

_spill_areas: WeakKeyDictionary[Machine, int] = WeakKeyDictionary()


def defines(config: ConfigSource) -> dict[str, int]:
    """The `defines` that keep the library within a machine's threads per lane."""
    spare = MachineConfig.load(config).threads_per_lane - 1
    if spare < 2:
        raise InputError(f"KVMSR needs 3 threads a lane, and the machine has {spare + 1}")
    maps = min(_DEFAULT_MAPS, max(1, spare // 7))
    return {"KV_MAX_MAPS": maps, "KV_MAX_REDUCES": min(_DEFAULT_REDUCES, spare - maps)}


def run(machine: Machine, thread: str, keys: int, *arguments: int | float) -> int:
    """Run the job of a thread derived from `Kvmsr` on all lanes, and return its total.

    It maps the keys 0 to `keys` - 1, and finds up to three `arguments` in `kv_arguments`.
    """
    if len(arguments) > 3:
        raise InputError(f"a KVMSR job takes at most three arguments, not {len(arguments)}")
    total, _ = machine.call(
        f"{thread}::kv_run",
        whole_number("keys", keys, 0, 2**62),
        machine.lanes,
        _spill_area(machine),
        _SPILL_BYTES_PER_LANE,
        *arguments,
        *[0] * (3 - len(arguments)),
    )
    return total


def _spill_area(machine: Machine) -> int:
    """One block for each node, so that a lane spills to its own node's DRAM."""
    if machine not in _spill_areas:
        _spill_areas[machine] = machine.dram_malloc(
            machine.lanes * _SPILL_BYTES_PER_LANE, block=NODE_LANES * _SPILL_BYTES_PER_LANE
        ).address
    return _spill_areas[machine]
