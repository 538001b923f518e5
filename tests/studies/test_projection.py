"""Projections, beside real runs and beside made-up machines whose law is known."""

import json
import math
import random

import numpy as np
import pytest
from support import ROOT

import updown
from updown import InputError, MachineConfig
from updown.studies import project
from updown.studies.projection import ranges, trends
from updown.studies.projection.model import Model
from updown.studies.projection.samples import Phase, Sample, Size

CONFIG = MachineConfig()
# Nodes of 64 lanes are full with a small graph.
SMALL = CONFIG.replace(lanes_per_accelerator=16, accelerators_per_stack=2, stacks_per_node=2)
IN_DEGREES = str(ROOT / "examples/in_degrees.py")


def basis_of(law, growth=1.0):
    def sample(scale, nodes):
        work = 2**scale * growth**scale * np.array([1, 0.3, 0.2 * (1 - 1 / nodes)])
        cycles = law(work[0], nodes)
        size = Size(scale, 2.0**scale, 10)
        return Sample(size, nodes, cycles, {"all": Phase(1, cycles, work)})

    runs = [sample(scale, nodes) for scale in range(15, 19) for nodes in (4, 16, 64, 256)]
    return [sample(scale, 1) for scale in range(10, 19)], runs, sample


@pytest.mark.parametrize("seed", range(6))
def test_a_known_law_is_found(seed):
    draw = random.Random(seed)
    fixed, growth = draw.uniform(3000, 30_000), draw.choice([1, 1.2])
    law = [
        lambda work, nodes: fixed + 2400 * (nodes > 64) + 1.1 * work / nodes,
        lambda work, nodes: 1000 + 6 * work / nodes,  # Lanes mostly wait.
        lambda work, nodes: fixed + work / nodes + work / 4,  # A part is serial.
    ][seed % 3]
    alone, runs, sample = basis_of(law, growth)
    found = Model(alone, runs, 30, 4096, CONFIG).cycles(4096)
    assert found == pytest.approx(sample(30, 4096).cycles, rel=0.05)


def test_the_range_widens_with_the_distance_and_with_the_basiss_own_errors():
    def width(scale, noise):
        draw = random.Random(1)
        alone, runs, _ = basis_of(lambda w, n: (9000 + w / n) * draw.lognormvariate(0, noise))
        error = ranges.typical_error(ranges.hold_out(alone, runs, 64, CONFIG))
        model = Model(alone, runs, scale, 64, CONFIG)
        low, high = ranges.bounds(model, 64, error, ranges.distance(runs, scale, 64))
        assert low < model.cycles(64) < high
        return high / low

    assert width(20, 0) < width(30, 0) < width(30, 0.2)


def test_only_a_steady_trend_goes_on():
    scales = range(8, 18)
    assert trends.steady_trend(scales, [0.2 * s for s in scales])(30) == pytest.approx(6)
    assert trends.steady_trend(scales, [s % 5 for s in scales])(30) == pytest.approx(2, abs=0.3)


def test_the_size_of_a_larger_graph():
    graphs = {scale: updown.read_graph(f"graph500:{scale}") for scale in [*range(8, 14), 16]}
    *small, real = (Size(s, each.edges, each.degrees.max()) for s, each in graphs.items())
    found = trends.size_at(small, 16)
    assert found.edges == pytest.approx(real.edges, rel=0.02)
    assert found.hub == pytest.approx(real.hub, rel=0.25)


@pytest.mark.parametrize("app", ["triangles", IN_DEGREES])
def test_a_real_run_lies_in_the_range_and_the_basis_is_kept(app, monkeypatch):
    found = project(app, "er:14", nodes=16, basis_scale=10, config=SMALL)
    real = updown.studies.sweep(app, updown.read_graph("er:14"), nodes=16, config=SMALL).points[0]
    assert found.low < real.cycles < found.high < 2.5 * found.low
    record = found.to_dict()
    assert max(each["input"] for each in record["basis"] if len(each["input"]) > 4) == "er:10"
    assert "simulated" not in json.dumps(record) and all(r["checked"] for r in record["basis"])
    assert math.isclose(sum(record["projected"]["shares"].values()), 1)
    monkeypatch.setattr("updown.apps.launch.Launch.run", None)
    assert project(app, "er:14", nodes=16, basis_scale=10, config=SMALL) == found


def test_a_graph_of_ones_own_on_more_nodes():
    graph = updown.read_graph("er:12")
    found = project("triangles", graph, nodes=64, config=SMALL)
    assert found.low < updown.apps.triangles(graph, nodes=64, config=SMALL).cycles < found.high
    assert [each["nodes"] for each in found.to_dict()["basis"]] == [2, 8, 16, 32]


def test_the_limit_and_the_useful_nodes_follow_the_target():
    def target(scale, nodes, **settings):
        config = SMALL.replace(**settings)
        return project("triangles", f"er:{scale}", nodes=nodes, basis_scale=13, config=config)

    full, empty = target(28, 16), target(14, 4096)
    assert (full.limit, full.most_useful_nodes) == ("compute", 16384)
    assert empty.limit == "latency" and empty.most_useful_nodes < 4096
    assert target(28, 16, injection_gb_per_second=10).limit == "network"


@pytest.mark.parametrize(
    ("app", "data", "options", "words"),
    [
        ("bfs", "graph500:40", {}, "needs the DRAM of at least 2,176 nodes"),
        ("bfs", "graph500:6", {}, "small enough to simulate"),
        ("bfs", "graph500:11", {"basis_scale": 7}, "keeps graph500:7 on one node"),
        ("bfs", "er:20", {"source": 5000}, "er:8 on 16 lanes: the graph has no vertex"),
        ("bfs", "er:20", {"basis_scale": 2}, "basis_scale"),
        ("bfs", "er:20", {"lanes": 2}, "does not take the option lanes"),
        ("bfs", updown.read_graph("er:5"), {"nodes": 4}, "4 nodes leave no room"),
        ("bfs", updown.read_graph("er:5"), {}, "keeps this input on one node"),
        ("bfs", updown.read_graph("er:5"), {"basis_scale": 8}, "needs a generator"),
    ],
)
def test_a_refusal_gives_its_reason(app, data, options, words):
    with pytest.raises(InputError, match=words):
        project(app, data, **{"nodes": 16} | options)


def test_a_basis_that_cannot_predict_itself_is_refused(monkeypatch):
    real = updown.studies.projection.basis.read_sample

    def erratic(record, size, config):
        record = record | {"simulated": record["simulated"] | {"cycles": 9**size.scale}}
        return real(record, size, config)

    monkeypatch.setattr("updown.studies.projection.basis.read_sample", erratic)
    with pytest.raises(InputError, match="the basis does not predict itself"):
        project("triangles", "er:20", nodes=16, basis_scale=9, config=SMALL)


def test_another_variant_of_the_program_is_refused():
    with pytest.raises(InputError, match="its variant 'lean'"):
        project("triangles", "er:14", nodes=16384, basis_scale=9, config=SMALL)
