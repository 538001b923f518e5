"""Reads records into a graph, and runs the features and the forward pass over it."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps import inputs, record_options
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.gnn.check import Inference, check_inference, typed_graph
from updown.apps.gnn.columns import TYPE_BITS, columns_of
from updown.apps.gnn.levels.network import NetworkInLevels
from updown.apps.gnn.network import Network
from updown.apps.gnn.weights import MOST_HIDDEN, Weights, choose_weights
from updown.apps.matrices import GivenMatrices
from updown.apps.options import Says
from updown.apps.placement import require_threads
from updown.apps.record_options import Reading, Seed
from updown.errors import InputError
from updown.lib.records import building, parsing
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.records.files import RecordFile, RecordSource
from updown.records.reference import read_on_host

_HELD = 4  # Threads of the parser, and of events that end at once.
_LEAST_THREADS, _MOST_THREADS = 8, 128
_MOST_TASKS = 24  # Each takes scratchpad.

Method = Annotated[
    Literal["fused", "levels"], "One job for each layer, or one for each level of a hub's sum."
]


class _Input(NamedTuple):
    file: RecordFile
    layers: Weights


def _open(
    source: RecordSource,
    *,
    reading: Reading,
    weights: Annotated[
        GivenMatrices | None, Says("The matrices layer1 and layer2.", metavar="FILE.npz")
    ] = None,
    seed: Seed = 1,
) -> _Input:
    file = reading.open(source)
    columns = columns_of(file.schema)
    return _Input(file, choose_weights(weights, seed, 2 * len(columns.names), len(columns.classes)))


def _defines(config: MachineConfig, given: _Input, method: str) -> dict[str, object]:
    sizes = {"HOST_TYPE_BITS": TYPE_BITS, "HOST_MOST_HIDDEN": MOST_HIDDEN}
    if method == "levels":
        return record_options.defines(config, given.file, **sizes)
    threads = min(require_threads(config, _LEAST_THREADS, "gnn"), _MOST_THREADS)
    workers = threads // 4
    maps = threads - workers - _HELD
    # A lane has as many places for helpers as for tasks.
    shares = {"BUILDING_MAPS": maps, "MAX_TASKS": min(_MOST_TASKS, maps // 2)}
    if config.threads_per_lane > _MOST_THREADS:
        sizes["TFORM_CHUNK"] = 512  # Further thread IDs take scratchpad, even if they are not used.
    return {"HT_MAX_ACTIVE": workers, **shares, **sizes, **parsing.defines(given.file)}


def _check(answer: Answer, given: _Input) -> None:
    graph = typed_graph(read_on_host(given.file).graph(reverse=True), columns_of(given.file.schema))
    check_inference(graph, given.layers, answer.evidence)


@application(
    source=lambda method: "levels/gnn.udw" if method == "levels" else "gnn.udw",
    input=inputs.RECORDS,
    prepare=_open,
    defines=_defines,
    check=_check,
    former_method="levels",
)
def gnn(machine: Machine, given: _Input, *, method: Method = "fused") -> Answer:
    """Predict each vertex's type from its surroundings, with a two-layer graph convolution.

    `weights` may also be a mapping or a pair. `values` has each vertex's ID, type, features,
    log-probabilities and predicted type.
    """
    file, columns = given.file, columns_of(given.file.schema)
    classes, types = len(columns.classes), len(columns.names)
    records = parsing.parse(machine, file)
    if not len(records):
        raise InputError(f"{file.name} has no records")
    built = building.build(machine, records, reverse=True, file=file)
    ingested = machine.stats.cycles
    kind = NetworkInLevels if method == "levels" else Network
    network = kind(machine, built, len(records), columns, given.layers)
    flattened = machine.stats.cycles
    network.generate_features()
    generated = machine.stats.cycles
    classified = network.classify()

    ids, vertex_types = network.vertices.read().view(np.int64).reshape(-1, 2).T
    order = np.argsort(ids.view(np.uint64))
    inference = Inference(
        ids.view(np.uint64)[order],
        vertex_types[order],
        network.read_features()[order],
        classified[order, :classes],
        classified[order, classes].astype(np.int64),
    )
    result = {
        "records": len(records),
        "vertices": network.count,
        "features": 2 * types,
        "types": columns.names,
        "accuracy": np.mean(inference.predicted == inference.types),
        "ingestion_cycles": ingested,
        "flattening_cycles": flattened - ingested,
        "feature_cycles": generated - flattened,
        "forward_cycles": machine.stats.cycles - generated,
    }
    return Answer(result, _values(file, inference), evidence=inference)


def _values(file: RecordFile, inference: Inference) -> dict[str, NDArray[Any]]:
    vertex_types = file.schema.vertex_types
    names = np.array([each.name for each in vertex_types])
    labels: NDArray[Any] = inference.ids
    if any(each.id_kind == "text" for each in vertex_types):
        # Lanes know a text only by its hash.
        found = map(read_on_host(file).label, inference.types, inference.ids)
        labels = np.array([str(label) for label in found], object)
    return {
        "vertex": labels,
        "type": names[inference.types],
        "predicted": names[inference.predicted],
        **{f"log_probability_{i}": each for i, each in enumerate(inference.log_probabilities.T)},
        **{f"feature_{i}": each for i, each in enumerate(inference.features.T)},
    }
