"""From a target to its projection, or to the reason why there is none."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

from updown.apps import inputs
from updown.apps.application import Application
from updown.apps.vectors import read_vector
from updown.errors import InputError
from updown.graphs import read_graph
from updown.graphs.limits import MAX_VERTICES
from updown.machine import config as configs
from updown.machine.config import ConfigSource, MachineConfig, whole_number
from updown.machine.peaks import Peaks
from updown.studies.pipes import Pipes
from updown.studies.projection import ranges
from updown.studies.projection.basis import (
    LEAST_BASIS_SCALE,
    Basis,
    Record,
    UnsupportedError,
    split_generator,
)
from updown.studies.projection.model import Forecast, Model
from updown.studies.projection.record import Projection
from updown.studies.projection.samples import RESOURCES
from updown.studies.sweeping import find_application

_MOST_ERROR = math.log(1.5)  # Of the basis on itself, at a distance of one doubling.
_WORTH_MORE_NODES = 1.1
_DRAWN_EDGES = 16  # For each vertex.
_WORD_BYTES, _VERTEX_BYTES = 8, 16
_SET_HERE = {"lanes", "vary", "weak", "profile", "on_point"}


def project(
    app: str | Application,
    data: Any,
    *,
    nodes: int,
    basis_scale: int | None = None,
    config: ConfigSource = "updown",
    **options: Any,
) -> Projection:
    """Predict the cycles of a run that is too large to simulate, from smaller runs.

    `data` is a generator's name of any scale, such as "graph500:34"; or an input of your own, which
    is then run on fewer nodes. `basis_scale` is the largest scale that is run. `options` are those
    of the application, and `check`, `fresh` and `threads` as for `sweep`. Raises InputError with
    the reason if there can be no projection.
    """
    application = find_application(app)

    def read(source: Any) -> Any:
        if not isinstance(source, str | os.PathLike):
            return source
        if application.input is inputs.GRAPH:
            return read_graph(source, weights=application._reads_weights(options))
        return read_vector(os.fspath(source)) if application.input is inputs.NUMBERS else source

    basis = Basis(application, MachineConfig.load(config), options, read, lambda _: None)
    return project_from(basis, data, nodes, basis_scale)


def project_from(
    basis: Basis,
    data: Any,
    nodes: int,
    basis_scale: int | None,
    on_note: Callable[[str], None] = warnings.warn,
) -> Projection:
    app, config = basis.app, basis.config
    lanes = configs.count_lanes(nodes, None, config)
    Peaks(config, lanes)  # The nodes may not fit the network.
    for taken in sorted(_SET_HERE & basis.options.keys()):
        raise InputError(f"a projection does not take the option {taken}")
    name = os.fspath(data) if isinstance(data, str | os.PathLike) else "the input"
    if generator := split_generator(app, data):
        family, scale = generator
        edges = 2**scale * (family != "forest-fire") * _DRAWN_EDGES
        _require_room(basis, name, nodes, scale, edges)
        basis.grow(family, _most_scale(name, scale, basis_scale), within_budget=basis_scale is None)
        basis.widen(family, scale, nodes)
    else:
        if basis_scale is not None:
            raise InputError("--basis-scale needs a generator as the input, such as graph500:34")
        scale = 0
        with Pipes() as pipes:
            basis.spread(pipes.rereadable(basis.read(data), dash=True), name, nodes)

    model = Model(basis.growth, basis.runs, scale, nodes, config)
    _require_room(basis, name, nodes, scale, model.size.edges)
    if app.variant_for and (variant := app.variant_for(model.size.edges, lanes)):
        raise UnsupportedError(
            f"with so few edges for a lane, {app.command} would run its variant '{variant}',"
            " which no run of the basis does; use fewer nodes"
        )
    trials = ranges.hold_out(basis.growth, basis.runs, nodes, config)
    if ranges.typical_error(trials) > _MOST_ERROR:
        worst = max(trials, key=lambda each: abs(each.error))
        raise UnsupportedError(
            f"the basis does not predict itself: its smaller runs give {_rounded(worst.cycles):,}"
            f" cycles for one that takes {worst.sample.cycles:,}"
            + "; try a larger --basis-scale"
            * bool(generator)
        )
    if app.input is inputs.GRAPH and 2**scale > MAX_VERTICES:
        on_note("this assumes vertex numbers of 32 bits, as in the basis; the target needs more")
    return _assemble(basis, name, scale, nodes, model, trials)


def _most_scale(name: str, scale: int, given: int | None) -> int:
    if scale <= LEAST_BASIS_SCALE:
        raise UnsupportedError(f"{name} is small enough to simulate, and too small for a basis")
    most = scale - 1
    return (
        most
        if given is None
        else min(most, whole_number("basis_scale", given, LEAST_BASIS_SCALE, 30))
    )


def _least_nodes(basis: Basis, scale: int, edges: float) -> int:
    """For the least DRAM that any layout takes: each edge once, and a record for each vertex."""
    needed: float = _WORD_BYTES * 2**scale
    if basis.app.input is inputs.GRAPH:
        needed = _VERTEX_BYTES * 2**scale + _WORD_BYTES * (1 + (scale > 32)) * edges
    return math.ceil(needed / (basis.config.dram_gib_per_node << 30))


def _require_room(basis: Basis, name: str, nodes: int, scale: int, edges: float) -> None:
    if nodes < (least := _least_nodes(basis, scale, edges)):
        raise UnsupportedError(
            f"{name} needs the DRAM of at least {least:,} nodes, and the machine has {nodes:,}"
        )


def _assemble(
    basis: Basis, name: str, scale: int, nodes: int, model: Model, trials: list[ranges.Trial]
) -> Projection:
    config, error = basis.config, ranges.typical_error(trials)

    def estimate(count: int) -> Record:
        there = Model(basis.growth, basis.runs, scale, count, config)
        low, high = ranges.bounds(there, count, error, ranges.distance(basis.runs, scale, count))
        figures = {"cycles": there.cycles(count), "low": low, "high": high}
        return {"nodes": count} | {key: _rounded(each) for key, each in figures.items()}

    most = min(configs.MAX_NODES, configs.MAX_LANES // config.node_lanes)
    counts = sorted({nodes, *(2**bits for bits in range(2, most.bit_length()))})
    counts = [each for each in counts if each >= _least_nodes(basis, scale, model.size.edges)]
    curve = list(map(estimate, counts))
    target, best = curve[counts.index(nodes)], min(each["cycles"] for each in curve)
    phases, limits = model.forecast(nodes), Counter[str]()
    for each in phases:
        limits.update(each.cycles)
    details = {
        "seconds": target["cycles"] / config.clock_hz,
        "edges": round(model.size.edges) if basis.growth[-1].size.hub else None,
        "shares": {key: each / limits.total() for key, each in limits.most_common()},
        "phases": [_describe_phase(each, nodes) for each in phases],
        "curve": curve,
    }
    whole = [each for each in basis.listed if each["lanes"] >= config.node_lanes]
    evidence = {
        "machine": configs.describe(config, nodes * config.node_lanes),
        "basis": whole,
        "small_runs": [each for each in basis.listed if each not in whole],
        "held_out": [
            {"nodes": round(run.nodes), "cycles": run.cycles, "projected_cycles": _rounded(cycles)}
            for run, cycles, _ in trials
        ],
    }
    return Projection(
        app=basis.app.command,
        input=name,
        **target,
        limit=limits.most_common()[0][0],
        most_useful_nodes=next(
            p["nodes"] for p in curve if p["cycles"] <= _WORTH_MORE_NODES * best
        ),
        _details=details,
        _evidence=evidence,
    )


def _describe_phase(phase: Forecast, nodes: int) -> Record:
    return {
        "name": phase.name,
        "rounds": round(phase.rounds, 1),
        "cycles": _rounded(sum(phase.cycles.values())),
        "latency": _rounded(phase.cycles["latency"]),
        "imbalance": _rounded(phase.cycles["imbalance"]),
        **{name: _rounded(each / nodes) for name, each in zip(RESOURCES, phase.work, strict=True)},
    }


def _rounded(cycles: float) -> int:
    """More digits would claim too much."""
    return round(float(f"{cycles:.3g}"))
