"""A machine's settings in the terms of the C++ engine: windows, budgets and tables."""

from dataclasses import dataclass

import numpy as np

from updown import _core, ranks
from updown._core import WINDOW_CYCLES
from updown.isa.program import Program, first_site
from updown.machine import polarstar
from updown.machine.config import MachineConfig, bytes_per_window, count_nodes
from updown.machine.detail import Detail

_STREAM_FAMILY = "Streams and automata"


@dataclass(frozen=True, kw_only=True)
class Limits:
    threads: int
    cycles: int
    host_bytes: int


def engine_config(
    program: Program, config: MachineConfig, lanes: int, limits: Limits, detail: Detail
) -> _core.Config:
    flat = config.topology == "flat"
    least_latency = config.network_latency_cycles if flat else 2 * config.link_latency_cycles
    code_words = max(first_site(each) + len(each.instructions) for each in program.sections())
    return _core.Config(
        lanes=lanes,
        threads_per_lane=config.threads_per_lane,
        dram_windows=config.dram_latency_cycles // WINDOW_CYCLES,
        network_windows=least_latency // WINDOW_CYCLES,
        channel_budget=bytes_per_window(config.stack_gb_per_second),
        injection_budget=bytes_per_window(config.injection_gb_per_second),
        send_policies=config.send_policies,
        jitter_seed=config.jitter,
        stream_buffers=_uses_streams(program),
        writes_dram=_writes_dram(program),
        watched_lanes=detail.watched,
        host_threads=limits.threads,
        host_bytes=limits.host_bytes,
        rank=ranks.rank(),
        ranks=ranks.count(),
        mechanisms=_core.Mechanisms(
            split_transactions=config.split_transactions,
            multithreading=config.multithreading,
            operand_registers=config.operand_registers,
            hardware_scheduling=config.hardware_scheduling,
            context_switch_cycles=config.context_switch_cycles,
            scheduling_cycles=config.scheduling_cycles,
        ),
        topology=_core.Topology([], [], [], 0, 0) if flat else _polarstar(config, lanes),
        detail=_core.Detail(
            code_words=code_words if detail.profile else 0,
            traced_lanes=detail.traced,
            records_per_lane=detail.records_per_lane,
        ),
    )


def _polarstar(config: MachineConfig, lanes: int) -> _core.Topology:
    graph = polarstar.build(config.router_radix)
    starts, ends = np.unique(np.concatenate([graph.links, graph.links[:, ::-1]]), axis=0).T
    return _core.Topology(
        first_links=starts.searchsorted(np.arange(graph.routers + 1)).tolist(),
        neighbors=ends.tolist(),
        node_routers=polarstar.place_nodes(
            graph, count_nodes(lanes), config.placement_seed
        ).tolist(),
        link_windows=config.link_latency_cycles // WINDOW_CYCLES,
        link_budget=bytes_per_window(config.link_gb_per_second),
    )


def _uses_streams(program: Program) -> bool:
    return bool(program.automata) or any(
        each.opcode.family == _STREAM_FAMILY
        for event in program.events
        for each in event.instructions
    )


def _writes_dram(program: Program) -> bool:
    return any(
        each.opcode.name in ("sendmr", "sendmr2", "sendmops")
        or (each.opcode.name == "sendm" and each.operands[-1] & 1)
        for section in program.sections()
        for each in section.instructions
    )
