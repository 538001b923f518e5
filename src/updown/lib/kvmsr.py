"""The host's part of a KVMSR job."""

from typing import NamedTuple, TypedDict, Unpack
from weakref import WeakKeyDictionary

from updown._core import NODE_LANES
from updown.errors import InputError
from updown.lib.placement import lane_run, shares_per_node
from updown.machine.config import ConfigSource, MachineConfig, whole_number
from updown.machine.machine import Machine
from updown.machine.memory import DramArray

# In the order of kv_binding.udwh.
BINDINGS = ("block", "hash", "master-worker", "data", "user")

# Only the pages that tasks are spilled to take host memory.
_SPILL_BYTES_PER_LANE = 8 << 20
_MAX_SLOTS = 4
_DEFAULT_MAPS, _DEFAULT_REDUCES = 16, 96
_MAX_KEY_BYTES = 1 << 20

_spill_areas: WeakKeyDictionary[Machine, dict[int, int]] = WeakKeyDictionary()


class Job(NamedTuple):
    """The operands of `kv_start`, and the fields of `KvJob`."""

    keys: int
    lanes: int
    spill: int
    spill_bytes: int
    a: int | float
    b: int | float
    c: int | float
    bindings: int


class JobOptions(TypedDict, total=False):
    map_binding: str
    reduce_binding: str
    data: DramArray | None
    lanes: range | None
    slot: int


def defines(config: ConfigSource, jobs: int = 1, held: int = 0) -> dict[str, int]:
    """The `defines` that keep this many jobs at once within a machine's threads per lane.

    `held` is how many threads of a lane the program keeps meanwhile, such as one that awaits a job.
    """
    threads = MachineConfig.load(config).threads_per_lane
    others = 1 + whole_number("held", held, 0, 255)
    spare = (threads - others) // whole_number("jobs", jobs, 1, 127)
    if spare < 2:
        raise InputError(
            f"KVMSR needs {2 * jobs + others} threads a lane, and the machine has {threads}"
        )
    maps = min(_DEFAULT_MAPS, max(1, spare // 7))
    return {"KV_MAX_MAPS": maps, "KV_MAX_REDUCES": min(_DEFAULT_REDUCES, spare - maps)}


def run(
    machine: Machine, thread: str, keys: int, *arguments: int | float, **options: Unpack[JobOptions]
) -> int:
    """Run the `job` of a thread derived from `Kvmsr`, and return its total."""
    operands = job(machine, keys, *arguments, **options)
    first_lane = lane_run(machine, options.get("lanes")).start
    return machine.call(f"{thread}::kv_start", *operands, lane=first_lane)[0]


def job(
    machine: Machine,
    keys: int,
    *arguments: int | float,
    map_binding: str = "block",
    reduce_binding: str = "hash",
    data: DramArray | None = None,
    lanes: range | None = None,
    slot: int = 0,
) -> Job:
    """A job over the keys 0 to `keys` - 1, with up to three `arguments` in `kv_arguments`.

    The binding "data" follows the array `data`, which has an element for each key. Jobs that run
    at once on the same lanes need different `slot`s, each of which has its own spill area.
    """
    if len(arguments) > 3:
        raise InputError(f"a KVMSR job takes at most three arguments, not {len(arguments)}")
    lanes = lane_run(machine, lanes)
    bindings = binding_word(map_binding, reduce_binding)
    if "data" in (map_binding, reduce_binding):
        bindings |= _layout_word(data, lanes)
    area = _spill_area(machine, whole_number("slot", slot, 0, _MAX_SLOTS - 1))
    a, b, c, *_ = *arguments, 0, 0, 0
    return Job(
        whole_number("keys", keys, 0, 2**62),
        len(lanes),
        area + lanes.start * _spill_bytes(machine),
        _spill_bytes(machine),
        a,
        b,
        c,
        bindings,
    )


def binding_word(map_binding: str, reduce_binding: str) -> int:
    for name in (map_binding, reduce_binding):
        if name not in BINDINGS:
            raise InputError(f"there is no binding {name!r}; choose from {', '.join(BINDINGS)}")
    if reduce_binding == "master-worker":
        raise InputError("master-worker cannot bind reduces, since equal keys must meet on a lane")
    return BINDINGS.index(map_binding) | BINDINGS.index(reduce_binding) << 3


def _layout_word(data: DramArray | None, lanes: range) -> int:
    if not isinstance(data, DramArray) or data.nodes is None:
        raise InputError('the binding "data" needs data=, an array from dram_malloc')
    if lanes.start // NODE_LANES > data.nodes.start or data.nodes[-1] * NODE_LANES >= lanes.stop:
        raise InputError(
            f"the data is on nodes {data.nodes.start} to {data.nodes[-1]},"
            " and the job has no lane on some of them"
        )
    key_bytes = whole_number("the bytes of an element", data.dtype.itemsize, 1, _MAX_KEY_BYTES)
    block_bits = data.block.bit_length() - 1
    return block_bits << 6 | data.nodes.start << 12 | len(data.nodes) << 27 | key_bytes << 42


def _spill_bytes(machine: Machine) -> int:
    return _SPILL_BYTES_PER_LANE // shares_per_node(machine)


def _spill_area(machine: Machine, slot: int) -> int:
    """One block for each node, so that a lane spills to its own node's DRAM."""
    areas = _spill_areas.setdefault(machine, {})
    if slot not in areas:
        share = _spill_bytes(machine)
        area = machine.dram_malloc(machine.lanes * share, block=NODE_LANES * share)
        machine.use_as_queues(area)
        areas[slot] = area.address
    return areas[slot]
