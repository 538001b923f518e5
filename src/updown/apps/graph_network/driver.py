"""Reads records into a graph, and runs the features and the forward pass over it."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from updown.apps.graph_network.check import Inference, check_inference, typed_graph
from updown.apps.graph_network.columns import columns_of
from updown.apps.graph_network.flattening import flatten
from updown.apps.graph_network.forward import Network
from updown.apps.graph_network.weights import choose_weights
from updown.apps.matrices import GivenMatrices
from updown.apps.records import building, parsing
from updown.apps.records.files import RecordFile, RecordSource, open_records
from updown.apps.records.reference import read_on_host
from updown.apps.records.schema_file import SchemaSource
from updown.apps.runner import Answer, MachineOptions, run_application
from updown.errors import InputError
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("gnn.udw")
_FIT = partial(kvmsr.defines, held=12)  # For the hash tables and the reader.


def gnn(
    source: RecordSource,
    *,
    schema: SchemaSource = "agile",
    weights: GivenMatrices | None = None,
    seed: int = 1,
    encoding: str | None = None,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Predict each vertex's type from its surroundings, with a two-layer graph convolution.

    `source` is a path, "-" or `agile:N`. `weights` is an .npz file, a mapping or a pair with the
    matrices `layer1` and `layer2`; without it they are drawn from `seed`. `values` has each
    vertex's ID, type, features, log-probabilities and predicted type.
    """
    file = open_records(source, schema, encoding)
    columns = columns_of(file.schema)
    classes, types = len(columns.classes), len(columns.names)
    layers = choose_weights(weights, seed, 2 * types, classes)
    inference: Inference

    def drive(machine: Machine) -> Answer:
        nonlocal inference
        records = parsing.parse(machine, file)
        if not len(records):
            raise InputError(f"{file.name} has no records")
        built = building.build(machine, records, reverse=True, file=file)
        ingested = machine.stats.cycles
        lists, vertices = flatten(machine, built.graph, len(records), columns)
        flattened = machine.stats.cycles
        network = Network(machine, lists, types)
        features = network.generate_features()
        generated = machine.stats.cycles
        outputs = network.classify(features, layers).read()

        ids, vertex_types = vertices.read().reshape(-1, 2).T
        order = np.argsort(ids.view(np.uint64))
        inference = Inference(
            ids.view(np.uint64)[order],
            vertex_types[order],
            network.read_features(features)[order],
            outputs[order, :classes],
            outputs[order, classes].astype(np.int64),
        )
        result = {
            "records": len(records),
            "vertices": lists.vertices,
            "features": 2 * types,
            "types": columns.names,
            "accuracy": float(np.mean(inference.predicted == inference.types)),
            "ingestion_cycles": ingested,
            "flattening_cycles": flattened - ingested,
            "feature_cycles": generated - flattened,
            "forward_cycles": machine.stats.cycles - generated,
        }
        return Answer(result)

    def verify(answer: Answer) -> None:
        graph = typed_graph(read_on_host(file).graph(reverse=True), columns)
        check_inference(graph, layers, inference)

    checker, defines = verify if check else None, parsing.defines(file)
    run = run_application("gnn", _SOURCE, drive, checker, options, defines=defines, fit=_FIT)
    return replace(run, values=_values(file, inference))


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
