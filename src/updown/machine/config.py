"""Machine settings, presets and machine files."""

import difflib
import json
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from updown._core import MOST_NODE_LANES, WINDOW_CYCLES
from updown.errors import InputError
from updown.files import read_source
from updown.machine import dram_standards
from updown.machine.settings import SWITCH, Interval, Setting, powers_of_two, setting
from updown.observe.energy import Hardware

MAX_NODES = 16_384
MAX_LANES = 1 << 25
FILE_FORMAT = 1

_LATENCIES = range(WINDOW_CYCLES, 250 * WINDOW_CYCLES + 1, WINDOW_CYCLES)
_SEEDS = range(2**63 - 1)
_LINK_RATES = range(2, 10**9 + 1)  # At least the longest message a window.
TRUTH_WORDS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
MECHANISMS = ("split_transactions", "multithreading", "operand_registers", "hardware_scheduling")

_of_network = partial(setting, between_nodes=True)
_queue = partial(setting, None, range(1, 2**30 + 1), "unlimited")
_of_banks = partial(setting, None, none_word="standard", dram_model=dram_standards.MODELS)
_time = partial(_of_banks, Interval(0, 100_000))


@dataclass(frozen=True, kw_only=True)
class MachineConfig:
    """What a node is like. The defaults are the `updown` preset. See docs/reference/machine.md."""

    threads_per_lane: int = setting(128, range(1, 256))
    """The threads that a lane can hold. A program that needs more says so."""
    stack_gb_per_second: int = setting(1200, range(3, 100_001), dram_model="flat")
    """The bandwidth of each stack's DRAM channel."""
    injection_gb_per_second: int | None = _of_network(4400, _LINK_RATES, "unlimited")
    """The bandwidth at which each node can send to other nodes."""
    dram_latency_cycles: int = setting(200, _LATENCIES)
    """The time from a request's arrival at a channel until it can be served."""
    network_latency_cycles: int = _of_network(1100, _LATENCIES, topology="flat")
    """The time that a message takes from one node to another."""
    send_policies: bool = setting(False)
    """Whether the policy bits of an event word choose the lane that gets a message."""
    jitter: int | None = setting(None, _SEEDS, "off")
    """A seed for random delays of messages, which expose a reliance on their order."""
    split_transactions: bool = setting(True)
    """Whether a lane runs on while its DRAM requests are under way."""
    multithreading: bool = setting(True)
    """Whether a lane holds the registers of all its threads at once."""
    operand_registers: bool = setting(True)
    """Whether an event finds its operands in registers, without loading them."""
    hardware_scheduling: bool = setting(True)
    """Whether hardware, and not software, chooses the next event."""
    context_switch_cycles: int = setting(48, range(100_001), multithreading=False)
    """The cost of changing from one thread to another."""
    scheduling_cycles: int = setting(100, range(100_001), hardware_scheduling=False)
    """The extra cost of dispatching an event in software."""
    topology: str = _of_network("flat", ("flat", "polarstar"))
    """The network. `flat` has one latency and no links; `polarstar` has routers and links."""
    router_radix: int = _of_network(22, range(3, 41), topology="polarstar")
    """The links from a router to other routers. It decides the size of the network."""
    link_gb_per_second: int = _of_network(2200, _LINK_RATES, topology="polarstar")
    """The bandwidth of each link, in each direction."""
    link_latency_cycles: int = _of_network(200, _LATENCIES[:125], topology="polarstar")
    """The time to cross one link, including the link between a node and its router."""
    placement_seed: int = _of_network(1, _SEEDS, topology="polarstar")
    """The seed by which nodes are placed on routers."""

    lanes_per_accelerator: int = setting(64, powers_of_two(16, 256))
    """The lanes that can reach each other's scratchpads."""
    accelerators_per_stack: int = setting(4, powers_of_two(1, 32))
    """The accelerators for each DRAM channel."""
    stacks_per_node: int = setting(8, powers_of_two(1, 32))
    """The stacks of a node. Each adds its lanes and its DRAM bandwidth."""
    scratchpad_kib: int = setting(64, range(1, 65))
    """The size of each lane's scratchpad bank."""
    clock_ghz: float = setting(2.0, Interval(0.1, 10))
    """The clock rate of the lanes."""
    dispatch_cycles: int = setting(1, range(1001))
    """The time that a lane spends on taking a message from its queue."""
    dram_gib_per_node: int = setting(128, range(1, 513))
    """The DRAM that the host and the lanes can allocate on each node."""
    top_latency_cycles: int = setting(0, range(0, 10**7 + 1, WINDOW_CYCLES))
    """The host CPU's time for each `send` or `call`. The lanes run on meanwhile."""

    event_queue_messages: int | None = _queue()
    """The length at which a lane's queue refuses further events."""
    event_queue_overflow: bool = setting(False)
    """Whether a lane whose own queue is full may always send, which avoids deadlock."""
    dram_queue_requests: int | None = _queue()
    """The requests from its own node that a stack holds, from arrival to answer."""
    remote_requests_per_node: int | None = _queue(between_nodes=True)
    """The unanswered requests that a node may have at the DRAM of other nodes."""
    port_queue_messages: int | None = _queue(between_nodes=True)
    """The sends that may wait at a node's port, counting those of the present window."""

    dram_model: str = setting("flat", ("flat", *dram_standards.MODELS))
    """`flat` is a latency and a bandwidth. The others are standards of DRAM with banks."""
    dram_channels: int | None = _of_banks(powers_of_two(1, 64))
    """The channels of a stack. A pseudo-channel counts as one."""
    dram_bank_groups: int | None = _of_banks(powers_of_two(1, 64))
    """The bank groups of a channel."""
    dram_banks_per_group: int | None = _of_banks(powers_of_two(1, 64))
    """The banks of a bank group. A channel has at most 64 banks in all."""
    dram_row_bytes: int | None = _of_banks(powers_of_two(256, 65_536))
    """The size of a row."""
    dram_burst_bytes: int | None = _of_banks(powers_of_two(8, 256))
    """The size of a burst, which is the least that a command moves."""
    dram_clock_mhz: int | None = _of_banks(range(100, 10_001))
    """The clock rate of a channel."""
    dram_bytes_per_clock: int | None = _of_banks(powers_of_two(1, 128))
    """What a channel moves in one clock. Times the clock rate, it is the peak."""
    dram_hashing: bool | None = _of_banks()
    """Whether a row's number is mixed into the choice of its channel and bank."""
    dram_channel_queue: int | None = _of_banks(range(1, 256))
    """The reads that may wait for a channel. As many writes may wait too."""
    dram_bank_queue: int | None = _of_banks(range(1, 256))
    """The requests that may wait for a bank. A channel holds at most 1,024 in all."""
    dram_controller_ns: float | None = _time()
    """The controller's own delay."""
    dram_cl_ns: float | None = _time()
    """The time from a read command to its data."""
    dram_cwl_ns: float | None = _time()
    """The time from a write command to its data."""
    dram_rcd_ns: float | None = _time()
    """The least time from activating a row to reading it."""
    dram_rcd_write_ns: float | None = _time()
    """The least time from activating a row to writing it."""
    dram_rp_ns: float | None = _time()
    """The time to close a row."""
    dram_ras_ns: float | None = _time()
    """The least time from activating a row to closing it."""
    dram_rtp_ns: float | None = _time()
    """The least time from reading a row to closing it."""
    dram_wr_ns: float | None = _time()
    """The least time from a write's data to closing the row."""
    dram_ccd_long_ns: float | None = _time()
    """The least time between bursts in one bank group."""
    dram_rrd_short_ns: float | None = _time()
    """The least time between activations in different bank groups."""
    dram_rrd_long_ns: float | None = _time()
    """The least time between activations in one bank group."""
    dram_faw_ns: float | None = _time()
    """The time within which a channel makes at most four activations."""
    dram_wtr_short_ns: float | None = _time()
    """The least time from a write's data to a read in another bank group."""
    dram_wtr_long_ns: float | None = _time()
    """The least time from a write's data to a read in the same bank group."""
    dram_turnaround_ns: float | None = _time()
    """The gap between a read's data and a write's data."""
    dram_rfc_ns: float | None = _time()
    """The time that a refresh takes."""
    dram_refi_ns: float | None = _time()
    """The time between refreshes."""

    def __post_init__(self) -> None:
        for key, declared in SETTINGS.items():
            object.__setattr__(self, key, declared.accept(key, getattr(self, key)))
        if self.node_lanes > MOST_NODE_LANES:
            raise InputError(
                f"a node has at most {MOST_NODE_LANES:,} lanes, and lanes_per_accelerator,"
                f" accelerators_per_stack and stacks_per_node make {self.node_lanes:,}"
            )
        if figures := bank_figures(self):
            dram_standards.check(figures)

    @property
    def node_lanes(self) -> int:
        return self.lanes_per_accelerator * self.accelerators_per_stack * self.stacks_per_node

    @property
    def clock_hz(self) -> int:
        """The lanes' cycles in a second."""
        return round(self.clock_ghz * 1000) * 10**6

    @staticmethod
    def load(source: "str | os.PathLike[str] | MachineConfig", /) -> "MachineConfig":
        """A preset by name, or the machine that a TOML file describes."""
        if isinstance(source, MachineConfig):
            return source
        if isinstance(source, str) and source in PRESETS:
            return PRESETS[source]
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                "config is a preset's name, a TOML file or a MachineConfig,"
                f" not a {type(source).__name__}"
            )
        path = Path(source)
        if path.suffix != ".toml" and not os.path.exists(path):  # noqa: PTH110 (never raises)
            raise InputError(f"'{source}' is neither a file nor a preset ({', '.join(PRESETS)})")
        text = read_source(path)
        try:
            return _from_table(tomllib.loads(text))
        except tomllib.TOMLDecodeError as problem:
            raise InputError(f"{path}: {_lookalike(text, str(problem)) or problem}") from None
        except (ValueError, RecursionError, InputError) as problem:
            raise InputError(f"{path}: {problem}") from None

    def replace(self, /, **settings: float | str | None) -> "MachineConfig":
        """A copy with some settings changed."""
        known = list(SETTINGS)
        for key in settings:
            if key not in known:
                close = difflib.get_close_matches(key, known, n=1)
                hint = f"did you mean '{close[0]}'?" if close else f"there are {', '.join(known)}"
                raise InputError(f"unknown machine setting '{key}'; {hint}")
        values: dict[str, Any] = settings
        return replace(self, **values)


SETTINGS: dict[str, Setting] = {
    each.name: each.metadata["setting"] for each in fields(MachineConfig)
}


def bank_figures(config: MachineConfig) -> dict[str, Any]:
    """Empty if the DRAM is flat."""
    return {} if config.dram_model == "flat" else dram_standards.figures_of(vars(config))


def hardware_of(config: MachineConfig) -> Hardware:
    banks = bank_figures(config)
    return Hardware(
        node_lanes=config.node_lanes,
        stacks=config.stacks_per_node,
        bank_kib=config.scratchpad_kib,
        clock_hz=config.clock_hz,
        burst_and_row_bytes=(banks["dram_burst_bytes"], banks["dram_row_bytes"]) if banks else None,
    )


def why_unused(key: str, config: MachineConfig, lanes: int = MAX_LANES) -> str | None:
    """What the setting lacks to have any effect on this machine."""
    for other, value in SETTINGS[key].needs.items():
        choices = value if isinstance(value, tuple) else (value,)
        if getattr(config, other) not in choices:
            return f"{other}={' or '.join('off' if each is False else each for each in choices)}"
    is_alone = SETTINGS[key].between_nodes and lanes <= config.node_lanes
    return "more than one node" if is_alone else None


def settings_in_use(config: MachineConfig) -> dict[str, Any]:
    """For a person: the figures of banks only if there are any, and then with their values."""
    general = {k: each for k, each in asdict(config).items() if k not in dram_standards.FIGURES}
    return general | bank_figures(config)


PRESETS = {
    "updown": MachineConfig(),
    "fastsim": MachineConfig(threads_per_lane=255, injection_gb_per_second=None),
    "hbm2e": MachineConfig(stack_gb_per_second=460),
    "detailed": MachineConfig(
        dram_model="hbm3e",
        dram_gib_per_node=512,
        dram_queue_requests=3072,
        remote_requests_per_node=65_536,
        port_queue_messages=16_384,
        event_queue_messages=1024,
        event_queue_overflow=True,
    ),
}
NODE_LANES = PRESETS["updown"].node_lanes  # Of every preset.

ConfigSource = str | os.PathLike[str] | MachineConfig


def _lookalike(text: str, complaint: str) -> str | None:
    """A character from a web page or word processor, on the line that TOML's parser stopped at."""
    lines = text.split("\n")
    number = int(place[1]) if (place := re.search(r"at line ([0-9]+)", complaint)) else len(lines)
    for character in "".join(lines[number - 1 : number]).partition("#")[0]:
        if not character.isascii():
            name = unicodedata.name(character, "character").lower()
            return (
                f"line {number} has a {name} (U+{ord(character):04X}); type it again as plain text"
            )
    return None


def _from_table(table: dict[str, Any]) -> MachineConfig:
    version, preset = table.pop("format", FILE_FORMAT), table.pop("preset", "updown")
    for key, value in {"format": version, **table}.items():
        is_number = key == "format" or (key in SETTINGS and SETTINGS[key].is_number)
        if is_number and isinstance(value, str) and re.fullmatch(r" *[0-9_.]{1,30} *", value):
            raise InputError(
                f"{key} is a number, so write it without quotes: {key} = {value.strip()}"
            )
    if version != FILE_FORMAT:
        raise InputError(f"the file has format {version!r}, and this release reads {FILE_FORMAT}")
    if not isinstance(preset, str) or preset not in PRESETS:
        raise InputError(f"unknown preset {preset!r}; there are {', '.join(PRESETS)}")
    switches = {
        key: TRUTH_WORDS.get(str(table[key]).lower(), table[key])
        for key in table
        if _is_switch(key)
    }
    return PRESETS[preset].replace(**table | switches)


def as_toml(config: MachineConfig) -> str:
    """A machine file that has every setting."""
    table = {"format": FILE_FORMAT, **asdict(config)}
    # TOML spells integers, truth values and plain words as JSON does.
    return "".join(
        f"{key} = {json.dumps(SETTINGS[key].none_word if value is None else value)}\n"
        for key, value in table.items()
    )


def apply_assignments(config: MachineConfig, assignments: Iterable[str]) -> MachineConfig:
    """Apply `KEY=VALUE` texts."""
    changes = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"a setting is written KEY=VALUE, not '{assignment}'")
        changes[key] = read_value(key, text)
    return config.replace(**changes)


def _is_switch(key: str) -> bool:
    return key in SETTINGS and SETTINGS[key].allowed is SWITCH


def read_value(key: str, text: str) -> float | str:
    if _is_switch(key):
        return TRUTH_WORDS.get(text.lower(), text)
    try:
        is_real = key in SETTINGS and isinstance(SETTINGS[key].allowed, Interval)
        return float(text) if is_real else int(text)
    except ValueError:
        return text


def count_lanes(nodes: int | None, lanes: int | None, config: MachineConfig) -> int:
    """The machine's size, given either way; one node by default."""
    each = config.node_lanes
    most_nodes = min(MAX_NODES, MAX_LANES // each)
    if lanes is None:
        return each * whole_number("nodes", 1 if nodes is None else nodes, 1, most_nodes)
    if nodes is not None:
        raise InputError("give the machine's size in nodes or in lanes, not both")
    return whole_number("lanes", lanes, 1, most_nodes * each)


def count_nodes(lanes: int, node_lanes: int) -> int:
    return -(-lanes // node_lanes)


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}")
    return int(value)


def describe(config: MachineConfig, lanes: int) -> dict[str, Any]:
    size = {"nodes": count_nodes(lanes, config.node_lanes), "lanes": lanes}
    return {**size, "clock_hz": config.clock_hz, **asdict(config), **bank_figures(config)}
