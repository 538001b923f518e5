"""The lanes that own a graph's vertices, and the memory that lies beside them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.bulk.team import slices
from updown.graphs import Graph
from updown.graphs.transforms import degrees_of
from updown.machine.contents import Computed
from updown.machine.machine import Machine

# Crossing the network adds about 7,000 cycles to a round, in which one node reads this many edges.
WORK_FOR_ONE_NODE = 1 << 19
_LEAST_WORK_A_LANE = 16
_LEAST_BLOCK_VERTICES = 512  # Their part of the index is the smallest block that DRAM has.
# A copy is read once and written once by every team, and copying takes about 8,000 cycles.
_LEAST_HUB_READS_A_TEAM = 4
_LEAST_READS_SAVED = 400_000
_CHANNELS = 8  # A node's. All reads of one hub go to one of them.
_ENTRY_BYTES = 16
_HUBS_AT_ONCE = 1 << 20


class Teams(NamedTuple):
    lanes: range
    number: int
    memory_nodes: int | None
    block_vertices: int


def choose_teams(
    machine: Machine, graph: Graph, lanes: range, nodes: int | None, block_vertices: int
) -> Teams:
    """A team for each node if the lanes and the data can be on the same nodes, or else one."""
    block_vertices = 1 << (max(_LEAST_BLOCK_VERTICES, block_vertices).bit_length() - 1)
    node_lanes = machine.config.node_lanes
    if nodes is None and lanes == range(machine.lanes) and machine.lanes >= node_lanes:
        work = graph.vertices + len(graph.neighbors)
        worthwhile = 1 if work < WORK_FOR_ONE_NODE else work // (_LEAST_WORK_A_LANE * node_lanes)
        nodes = 1 << (min(worthwhile, machine.lanes // node_lanes).bit_length() - 1)
        lanes = range(nodes * node_lanes)
    aligned = nodes is not None and lanes == range(nodes * node_lanes)
    return Teams(lanes, nodes if nodes and aligned else 1, nodes, block_vertices)


def _allocate_for_each(machine: Machine, teams: Teams, area: int | Computed, bits: int) -> int:
    if teams.number == 1:
        return machine.dram_malloc(area, nodes=teams.memory_nodes).address
    return machine.dram_malloc(area, nodes=teams.number, block=1 << bits).address


def allocate_queues(machine: Machine, graph: Graph, teams: Teams) -> int:
    """Their address, with the bits of a team's area in its low byte."""
    blocks = -(-graph.vertices // (teams.block_vertices * teams.number))
    places = blocks * teams.block_vertices + len(teams.lanes) // teams.number
    bits = (2 * places * _ENTRY_BYTES - 1).bit_length()
    return _allocate_for_each(machine, teams, teams.number << bits, bits) | bits


def store_hubs(machine: Machine, graph: Graph, teams: Teams) -> int:
    """The address of each team's area for hubs; or 0, if copies would not pay."""
    slots = machine.program.constant("EM_LANE_HUBS") * machine.config.lanes_per_accelerator
    if not slots or teams.number == 1:
        return 0
    names, degrees = _greatest_in_each_slot(graph, slots)
    chosen = degrees >= _LEAST_HUB_READS_A_TEAM * teams.number
    if degrees[chosen].sum() // teams.number + _CHANNELS * degrees.max() < _LEAST_READS_SAVED:
        return 0
    names[~chosen] = machine.program.constant("EM_NO_HUB")
    area = np.zeros(4 * slots, np.uint32)
    area[2 * slots : 3 * slots] = names.reshape(-1, machine.config.lanes_per_accelerator).T.ravel()
    areas = Computed(
        teams.number * len(area),
        area.dtype,
        lambda part: area.take(np.arange(part.start, part.stop), mode="wrap"),
    )
    return _allocate_for_each(machine, teams, areas, area.nbytes.bit_length() - 1)


def _greatest_in_each_slot(graph: Graph, slots: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The vertices, and their out-degrees."""
    best = np.zeros(slots, np.int64)
    for part in slices(graph.vertices, _HUBS_AT_ONCE):
        vertices = np.arange(part.start, part.stop)
        np.maximum.at(best, vertices % slots, degrees_of(graph, part) << 32 | vertices)
    return best & 0xFFFF_FFFF, best >> 32
