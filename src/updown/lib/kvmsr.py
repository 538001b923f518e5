"""The host's part of a KVMSR job."""

from typing import Any, NamedTuple, TypedDict
from weakref import WeakKeyDictionary

import numpy as np

from updown.errors import InputError
from updown.isa import values
from updown.isa.interface import Datum
from updown.lib.placement import has_event, lane_run, lane_share, shares_per_node
from updown.machine.config import ConfigSource, MachineConfig, whole_number
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, as_word

# In the order of kv_binding.udwh.
BINDINGS = ("block", "hash", "master-worker", "data", "user")
STEALING = "stealing"  # It follows those, but only programs with KV_STEALING have it.
ARGUMENTS = ("KvArguments", "KvStoredArguments")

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


def run(machine: Machine, thread: str, keys: int, *arguments: Any, **options: Any) -> Any:
    """Run the `job` of a thread derived from `Kvmsr`. Gives its total, or a dict of `KvTotals`."""
    operands = job(machine, keys, *arguments, thread=thread, **options)
    return start(machine, thread, operands, options.get("lanes"))


def start(machine: Machine, thread: str, operands: Job, lanes: range | None = None) -> Any:
    """Run a job that `job` has made. Gives what `run` gives."""
    words = (as_word(each, "an operand") for each in operands)
    answer = machine.call(f"{thread}::kv_start", *words, lane=lane_run(machine, lanes).start)
    totals = struct_of(machine, thread, "KvTotals")
    return values.unpack(totals, answer) if totals else answer[0]


def struct_of(machine: Machine, thread: str, template: str) -> Datum | None:
    """The one that the thread has given to that base."""
    given = machine.program.interface.bases.get(thread, {}).get(template)
    if given and not given[0].fields:
        raise InputError(f"{thread} must give {template} a struct, not {given[0].name}")
    return given[0] if given else None


def job(
    machine: Machine,
    keys: int,
    *arguments: Any,
    map_binding: str = "block",
    reduce_binding: str = "hash",
    data: DramArray | None = None,
    lanes: range | None = None,
    slot: int = 0,
    thread: str | None = None,
    **named: Any,
) -> Job:
    """A job over the keys 0 to `keys` - 1, with up to three `arguments` in `kv_arguments`.

    If the `thread` declares its arguments, they are checked against that struct, and can be named.
    The binding "data" follows the array `data`, which has an element for each key. Jobs that run
    at once on the same lanes need different `slot`s, each of which has its own spill area.
    """
    arguments = _declared_arguments(machine, thread, arguments, named)
    if len(arguments) > 3:
        raise InputError(f"a KVMSR job takes at most three arguments, not {len(arguments)}")
    lanes = lane_run(machine, lanes)
    bindings = binding_word(map_binding, reduce_binding)
    if map_binding == STEALING and not has_event(machine.program, "::kv_steal"):
        raise InputError('for the binding "stealing", compile the program with KV_STEALING=1')
    if map_binding == STEALING:
        whole_number("keys, with stealing,", keys, 0, 2**31 - 1)
    if "data" in (map_binding, reduce_binding):
        bindings |= _layout_word(data, lanes, machine.config.node_lanes)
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


def _declared_arguments(
    machine: Machine, thread: str | None, given: tuple[Any, ...], named: dict[str, Any]
) -> tuple[Any, ...]:
    declared = stored = None
    if thread is not None:
        machine.program.label(f"{thread}::kv_start")
        carried, stored = (struct_of(machine, thread, each) for each in ARGUMENTS)
        declared = stored or carried
    if declared is None:
        for name in named:
            raise InputError(
                f"a job has no option {name!r}, and for arguments by name"
                f" {thread or 'it needs a thread, which'} must derive from KvArguments"
            )
        return given
    names = [each.name for each in declared.fields]
    for name in JobOptions.__annotations__.keys() & names[len(given) :]:
        raise InputError(f"{name!r} is an option of every job; rename it in {declared.name}")
    packed = values.pack(declared, values.by_name(str(thread), names, given, named)).tobytes()
    words = np.frombuffer(packed + bytes(-len(packed) % 64), np.int64)
    if stored:  # Each node reads its own copy.
        return int(words[0]), machine.private_malloc(words).address
    return tuple(words[:3].tolist())


def binding_word(map_binding: str, reduce_binding: str) -> int:
    names = (*BINDINGS, STEALING)
    for name in (map_binding, reduce_binding):
        if name not in names:
            raise InputError(f"there is no binding {name!r}; choose from {', '.join(names)}")
    if reduce_binding in ("master-worker", STEALING):
        raise InputError(
            f"{reduce_binding} cannot bind reduces, since equal keys must meet on a lane"
        )
    return names.index(map_binding) | names.index(reduce_binding) << 3


def _layout_word(data: DramArray | None, lanes: range, node_lanes: int) -> int:
    if not isinstance(data, DramArray) or data.nodes is None:
        raise InputError('the binding "data" needs data=, an array from dram_malloc')
    if lanes.start // node_lanes > data.nodes.start or data.nodes[-1] * node_lanes >= lanes.stop:
        raise InputError(
            f"the data is on nodes {data.nodes.start} to {data.nodes[-1]},"
            " and the job has no lane on some of them"
        )
    key_bytes = whole_number("the bytes of an element", data.dtype.itemsize, 1, _MAX_KEY_BYTES)
    block_bits = data.block.bit_length() - 1
    return block_bits << 6 | data.nodes.start << 12 | len(data.nodes) << 27 | key_bytes << 42


def _spill_for_updates(machine: Machine) -> tuple[int, int]:
    """The area and a lane's bytes, for the atomic updates of kernels/slots.udwh."""
    return _spill_area(machine, 3), _spill_bytes(machine)


def _spill_bytes(machine: Machine) -> int:
    return lane_share(machine, _SPILL_BYTES_PER_LANE) // shares_per_node(machine)


def _spill_area(machine: Machine, slot: int) -> int:
    """One block for each node, so that a lane spills to its own node's DRAM."""
    areas = _spill_areas.setdefault(machine, {})
    if slot not in areas:
        share = _spill_bytes(machine)
        area = machine.dram_malloc(machine.lanes * share, block=machine.config.node_lanes * share)
        machine.use_as_queues(area)
        areas[slot] = area.address
    return areas[slot]
