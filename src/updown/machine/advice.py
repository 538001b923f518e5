"""A next step against a run's bottleneck, and the most that it could gain.

With the run's waits, the step is against what takes most of the critical path, at a named line.
"""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from updown.machine.config import MachineConfig, count_nodes
from updown.observe.places import is_library, short
from updown.observe.stats import Stats, ratio
from updown.observe.waits import AtLine, HotSpot, PathStep, Waits

_BUSY = 0.5  # Above this utilisation, spreading the work gains little.
_QUEUED = 2  # A trip that takes this many times its latency has mostly stood in a queue.
_DOMINANT = 0.4  # The share of a lane's or a channel's messages that makes one name the cause.
_CROWDED = 2  # A channel with this many times its even share of the requests.
_STEALING_CYCLES = 50_000  # Stealing costs thousands a job, so it cannot mend a shorter wait.


class Advice(NamedTuple):
    step: str
    gain: float  # The speed-up if all that the step is against took no time.


def advise(limit: str, share: float, stats: Stats, flags: Collection[str]) -> Advice:
    """`flags` are the options that the run could still be given."""
    steps = {
        "compute": "Run fewer instructions, or use more nodes; --profile shows the costly lines.",
        "imbalance": "Spread the work more evenly; --waits shows where it queues"
        + _with(flags, *_stealing(share * stats.cycles)),
        "dram_bandwidth": "Make fewer and longer requests, or spread the data"
        + _with(flags, "--shuffle"),
        "network": "Send fewer messages between nodes, by running tasks beside their data"
        + _with(flags, "--binding data", "--shuffle"),
        "latency": "Keep more requests in flight, or use fewer lanes; --waits shows the chain.",
    }
    return Advice(steps[limit], _most_gain(share, stats, keeps_work=limit != "compute"))


def advise_from_waits(
    waits: Waits, stats: Stats, config: MachineConfig, flags: Collection[str]
) -> Advice | None:
    cycles: Counter[str] = Counter()
    for each in waits.path:
        cycles[each.cause] += each.cycles * (each.cause != "host")
    if not +cycles:
        return None
    causes = [cycles.most_common(1)[0][0]]
    step = max((each for each in waits.path if each.cause in causes), key=lambda each: each.cycles)
    link_wait = ratio(stats.network_wait_cycles, stats.network_messages)
    keeps_work = False
    match step.cause:
        case "compute" | "queue" if stats.utilization >= _BUSY:
            causes = ["compute", "queue"]
            text = f"The lanes are busy: run fewer instructions at {_at(step)}, or use more nodes."
        case "compute" | "queue" if step.cause == "compute" or 2 * step.longest > step.cycles:
            keeps_work = True
            text = f"The run waits while one lane runs {_at(step)}: share that work among lanes."
        case "queue" if key := _hot_key(waits):
            text = f"Messages for {key.name} queue on one lane: combine them before {_at(key)}"
            text += " sends them, or split the key."
        case "queue":
            keeps_work = True
            text = _against_queue(step, waits, flags)
        case "dram" if ratio(step.cycles, step.times) > _QUEUED * config.dram_latency_cycles:
            text = _against_dram_queue(step, waits, stats, config, flags)
        case "network" if link_wait > config.network_latency_cycles:
            text = f"Messages from {_at(step)} queue for the network: send fewer between nodes"
            text += _with(flags, "--binding data", "--shuffle")
        case _:
            causes = ["dram", "network"]  # A round trip has both.
            text = _against_chain(step, flags)
    # Doing without messages also saves what the lines around them spend.
    removes_messages = not keeps_work and len(causes) == 1
    affected = (
        each.share
        for each in waits.path
        if each.cause in causes or (removes_messages and each.file == step.file)
    )
    return Advice(text, _most_gain(sum(affected), stats, keeps_work))


def _against_chain(step: PathStep, flags: Collection[str]) -> str:
    text = f"The run waits for {step.times:,} trips from {_at(step)}, one after another: "
    if is_library(step.file):
        return text + "the library pays them in each round, so use fewer rounds or fewer lanes."
    text += "send several before awaiting any, or run the task beside its data"
    return text + _with(flags, "--binding data")


def _hot_key(waits: Waits) -> HotSpot | None:
    lane, key = _hottest(waits, "lane"), _hottest(waits, "key")
    return key if lane and key and key.wait_cycles >= _DOMINANT * lane.wait_cycles else None


def _against_queue(step: PathStep, waits: Waits, flags: Collection[str]) -> str:
    lane = _hottest(waits, "lane")
    where = f" on {lane.name}" if lane else ""
    sent = f" that {_at(lane)} sends" if lane and lane.line and not is_library(lane.file) else ""
    text = f"Events queue{where} behind {_at(step)}: spread the tasks{sent} over more lanes"
    return text + _with(flags, *_stealing(step.cycles))


def _against_dram_queue(
    step: PathStep, waits: Waits, stats: Stats, config: MachineConfig, flags: Collection[str]
) -> str:
    channel, address = _hottest(waits, "channel"), _hottest(waits, "address")
    if channel and address and address.messages >= _DOMINANT * channel.messages:
        return (
            f"Requests from {_at(address)} queue for {address.name}: keep a copy of it in the"
            " scratchpad, or combine the updates."
        )
    channels = count_nodes(stats.lanes, config.node_lanes) * config.stacks_per_node
    if channel and channel.messages * channels > _CROWDED * (stats.dram_reads + stats.dram_writes):
        return (
            f"Requests from {_at(channel)} queue at {channel.name}: spread {channel.array} over"
            " more nodes and stacks"
        ) + _with(flags, "--block-size 4096", "--shuffle")
    return f"All of DRAM is busy: make fewer and longer requests at {_at(step)}, or add nodes."


def _stealing(queued_cycles: float) -> list[str]:
    return ["--binding stealing"] * (queued_cycles > _STEALING_CYCLES)


def _hottest(waits: Waits, kind: str) -> HotSpot | None:
    spots = (each for each in waits.hot if each.kind == kind)
    return max(spots, key=lambda each: each.wait_cycles, default=None)


def _at(place: AtLine) -> str:
    return short(place.file, place.line)


def _with(flags: Collection[str], *helpful: str) -> str:
    usable = [each for each in helpful if each in flags]
    return f". Try {' or '.join(usable)}." if usable else "."


def _most_gain(share: float, stats: Stats, keeps_work: bool) -> float:
    """The same instructions cannot finish sooner than when every lane is always busy."""
    floor = max(1 - share, stats.utilization * keeps_work, ratio(1, stats.cycles))
    return 1 / floor if floor else 1.0
