"""The host's part of EdgeMap: a graph and its vertices' records in DRAM."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from updown.errors import InputError
from updown.graphs import Graph, rearranging
from updown.graphs.arguments import require_graph
from updown.graphs.transforms import degrees_of, pieces_of
from updown.lib.owners import layout
from updown.lib.placement import has_event, lane_run, padded_lists
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.config import ConfigSource, MachineConfig
from updown.machine.contents import Computed, Contents
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, mapped_array, numeric_array

# In the order of their bits in work_tree.udwh.
REFINEMENTS = ("reuse", "pruning", "early-exit", "tree-reduction")

_TARGET = np.dtype([(name, np.int64) for name in ("value", "owner", "list", "degree")])
_ENTRY_BYTES = 32
_MOST_RECORD_WORDS = 255
_VERTEX_WEIGHT = 10  # The default of em_vertex_weight().
_WORKERS, _THREADS = 32, 112
# The program's own, the round's, one that passes through, and leaves above other lanes' helpers.
_OTHER_THREADS = 6


class StoredGraph(NamedTuple):
    address: int  # For `em_open`.
    records: DramArray


def defines(config: ConfigSource) -> dict[str, int]:
    """The `defines` that keep the library within a machine's threads and scratchpad."""
    machine = MachineConfig.load(config)
    available = machine.threads_per_lane
    threads = min(_THREADS, available - _OTHER_THREADS)
    if threads < 2:
        raise InputError(
            f"EdgeMap needs {_OTHER_THREADS + 2} threads a lane, and the machine has {available}"
        )
    workers = min(_WORKERS, threads // 2, max(1, machine.scratchpad_kib // 2))
    return {"EM_THREADS": threads, "EM_WORKERS": workers}


def needs_wide(graph: Graph, lanes: int) -> bool:
    """Whether the work tree's workers times its work could overflow a word."""
    work = graph.edges * (1 if graph.directed else 2) + _VERTEX_WEIGHT * graph.vertices
    return lanes * _WORKERS * work >= 1 << 62


def refinement_bits(without: Iterable[str]) -> int:
    names = [without] if isinstance(without, str) else list(without)
    for name in names:
        if name not in REFINEMENTS:
            raise InputError(
                f"EdgeMap has no refinement {name!r}; choose from {', '.join(REFINEMENTS)}"
            )
    return sum(1 << bit for bit, name in enumerate(REFINEMENTS) if name not in names)


def store(
    machine: Machine,
    graph: Graph,
    records: ArrayLike | Computed,
    *,
    push: bool = False,
    without: Iterable[str] = (),
    lanes: range | None = None,
    nodes: int | None = None,
    block: int = DEFAULT_BLOCK,
) -> StoredGraph:
    """Lay out a graph, with a record of whole words for each vertex.

    With `push`, `records` has a value for each vertex, and the stored records have the fields
    `value`, `owner`, `list` and `degree`. `nodes` and `block` are as for `dram_malloc`.
    """
    require_graph("EdgeMap", graph)
    refinements, lanes = refinement_bits(without), lane_run(machine, lanes)
    program = machine.program
    has_owners = has_event(program, "EmOpening::em_spread")
    if has_owners and refinements != refinement_bits(()):
        raise InputError("with EM_OWNERS, EdgeMap has no refinements to do without")
    if needs_wide(graph, len(lanes)) and not (has_owners or has_event(program, "::wt_is_wide")):
        raise InputError(
            f"for {graph.edges:,} edges on {len(lanes):,} lanes, compile EdgeMap with EM_WIDE=1"
        )
    words = records if isinstance(records, Computed) else _as_records(records, graph.vertices, push)
    record_bytes = _TARGET.itemsize if push else words.nbytes // max(1, graph.vertices)
    index_block = records_block = block
    if has_owners:
        if record_bytes > 8 * _MOST_RECORD_WORDS:
            raise InputError(f"with EM_OWNERS, a record has at most {_MOST_RECORD_WORDS} words")
        teams = layout.choose_teams(machine, graph, lanes, nodes, block // max(8, record_bytes))
        lanes, nodes, index_block = teams.lanes, teams.memory_nodes, 8 * teams.block_vertices
        records_block = 1 << (max(8, record_bytes) * teams.block_vertices).bit_length() - 1

    def place(contents: ArrayLike | int | Contents, block: int = block) -> DramArray:
        return machine.dram_malloc(contents, nodes=nodes, block=block)

    offsets, sources = _in_edges(graph)
    lists = place(padded_lists(sources)).address
    index = place(mapped_array(offsets, widen=True, scale=8, base=lists), index_block).address
    frontiers = 0
    if push:
        out_lists = place(padded_lists(graph.neighbors)).address if graph.directed else lists
        words = push_records(graph, words, out_lists)
        if has_owners:
            frontiers = layout.allocate_queues(machine, graph, teams)
        else:
            frontiers = place(2 * graph.vertices * _ENTRY_BYTES).address
    vertex_records = place(words, records_block)
    arrays = [index, lists, lists + 8 * len(sources), vertex_records.address, frontiers]
    if has_owners:
        bits = (each.bit_length() - 1 for each in (teams.number, teams.block_vertices, block))
        description = [*arrays, layout.store_hubs(machine, graph, teams)]
        description += [graph.vertices | lanes.start << 32]
        description += [len(lanes) | int.from_bytes([record_bytes // 8, *bits], "little") << 32]
    else:
        description = [graph.vertices, *arrays, lanes.start | len(lanes) << 32]
        description += [refinements | (record_bytes if graph.vertices else 0) << 32]
    home = lanes.start // machine.config.node_lanes
    return StoredGraph(
        machine.dram_malloc(description, first_node=home, nodes=1).address, vertex_records
    )


def _as_records(records: ArrayLike, vertices: int, push: bool) -> NDArray[Any]:
    words = numeric_array(records)
    shape = np.shape(records)
    if len(shape) > 1 and shape[0] != vertices:
        raise InputError(
            f"the records need a row for each of the {vertices:,} vertices, not the shape {shape}"
        )
    per_vertex = len(words) // vertices if vertices and not push else 1
    if words.itemsize % 8 or not per_vertex or len(words) != per_vertex * vertices:
        raise InputError(
            f"each of the {vertices:,} vertices needs a record of 64-bit words,"
            f" but there are {len(words):,} values of {words.dtype}"
        )
    return words


def _in_edges(graph: Graph) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    if not graph.directed:
        return graph.offsets, graph.neighbors
    return rearranging.transposed(pieces_of(graph))


def push_records(graph: Graph, values: NDArray[Any] | Computed, lists: int) -> Computed:
    """The records of a push, for out-edges that are stored at `lists`."""
    offsets = graph.offsets

    def make(part: slice) -> NDArray[Any]:
        records = np.empty(part.stop - part.start, _TARGET)
        own = values.make(part) if isinstance(values, Computed) else values[part]
        records["value"] = own.view(np.int64)
        records["owner"] = np.arange(part.start, part.stop)
        records["list"] = lists + 8 * offsets[part]
        records["degree"] = degrees_of(graph, part)
        return records

    return Computed(graph.vertices, _TARGET, make)
