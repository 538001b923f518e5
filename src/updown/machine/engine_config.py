"""What the C++ engine needs to know of a machine and its program. It takes the settings by name."""

from dataclasses import asdict, dataclass

import numpy as np

from updown import _core, ranks
from updown.isa.program import Program
from updown.machine import dram_standards, polarstar
from updown.machine.config import MachineConfig, bank_figures, count_nodes
from updown.machine.detail import Detail
from updown.observe import roles

FOLLOWED_STEPS = 1 << 20  # See Following::batch in core/model/config.hpp.
_STREAM_FAMILY = "Streams and automata"


@dataclass(frozen=True, kw_only=True)
class Limits:
    threads: int
    cycles: int
    host_bytes: int


def engine_config(
    program: Program, config: MachineConfig, lanes: int, limits: Limits, detail: Detail
) -> _core.Config:
    return _core.Config(
        settings=engine_settings(config),
        lanes=lanes,
        stream_buffers=_uses_streams(program),
        writes_dram=_writes_dram(program),
        edits_segments=_edits_segments(program),
        watched_lanes=detail.watched,
        host_threads=limits.threads,
        host_bytes=limits.host_bytes,
        rank=ranks.rank(),
        ranks=ranks.count(),
        topology=_core.Topology([], [], [])
        if config.topology == "flat"
        else _polarstar(config, lanes),
        detail=_core.Detail(
            code_words=roles.count_sites(program) - 1 if detail.profile else 0,
            traced_lanes=detail.traced,
            records_per_lane=detail.records_per_lane,
            following=_following(program, detail),
        ),
    )


def _following(program: Program, detail: Detail) -> _core.Following:
    if not detail.follows_messages:
        return _core.Following()
    return _core.Following(
        races=detail.races,
        waits=detail.waits,
        accesses=detail.notes_accesses,
        roles=roles.roles_of(program),
        extents=roles.extents_of(program) if detail.bounds else [],
        only_races=not (detail.waits or detail.bounds or detail.watched_memory),
        batch=FOLLOWED_STEPS,
    )


def engine_settings(config: MachineConfig) -> dict[str, int | None]:
    """Whole numbers only, so the times of DRAM are in picoseconds."""
    settings = {k: each for k, each in asdict(config).items() if not isinstance(each, str | float)}
    settings["clock_mhz"] = config.clock_hz // 10**6
    if figures := bank_figures(config):
        figures["dram_burst_ns"] = dram_standards.burst_ns(figures)
        figures["dram_clock_ns"] = 1000 / figures["dram_clock_mhz"]
    for key, value in figures.items():
        if key.endswith("_ns"):
            settings[key.removesuffix("ns") + "ps"] = round(1000 * value)
        else:
            settings[key] = value
    return {key: None if value is None else int(value) for key, value in settings.items()}


def _polarstar(config: MachineConfig, lanes: int) -> _core.Topology:
    graph = polarstar.build(config.router_radix)
    starts, ends = np.unique(np.concatenate([graph.links, graph.links[:, ::-1]]), axis=0).T
    return _core.Topology(
        first_links=starts.searchsorted(np.arange(graph.routers + 1)).tolist(),
        neighbors=ends.tolist(),
        node_routers=polarstar.place_nodes(
            graph, count_nodes(lanes, config.node_lanes), config.placement_seed
        ).tolist(),
    )


def _uses_streams(program: Program) -> bool:
    return bool(program.automata) or any(
        each.opcode.family == _STREAM_FAMILY
        for event in program.events
        for each in event.instructions
    )


def _edits_segments(program: Program) -> bool:
    return any(
        each.opcode.name == "instrans"
        for section in program.sections()
        for each in section.instructions
    )


def _writes_dram(program: Program) -> bool:
    return any(
        each.opcode.name in ("sendmr", "sendmr2", "sendmops")
        or (each.opcode.name == "sendm" and each.operands[-1] & 1)
        for section in program.sections()
        for each in section.instructions
    )
