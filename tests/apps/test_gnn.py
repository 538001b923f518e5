"""`gnn` agrees with SciPy and with small cases worked out here, and its check can fail."""

import json
import math

import numpy as np
import pytest
from support import GRAPHS, needs_graphs

import updown
from updown.apps import gnn
from updown.apps.gnn.check import Inference, check_inference, typed_graph
from updown.apps.gnn.columns import columns_of
from updown.apps.gnn.weights import choose_weights
from updown.graphs.results import write_table
from updown.records.files import open_records
from updown.records.layout import EDGE_KEY_STEP
from updown.records.reference import read_on_host
from updown.records.schema_file import parse_schema

LIMITS = {"threads": 1, "max_cycles": 10**8}
SMALL = {"lanes": 16, **LIMITS}


def table(run, prefix):
    return np.column_stack([run.values[name] for name in run.values if name.startswith(prefix)])


def schema_of(vertex_types, edge_types, vertex_keys=""):
    """Records are `E<i>,source,target`; edge type i leads from vertex type i to the next."""
    text = "[file]\ntype_column = 1\n"
    text += "".join(f"[vertices.V{i}]\n{vertex_keys.format(i)}\n" for i in range(vertex_types))
    for i in range(edge_types):
        text += f'[edges.E{i}]\nsource = 2\nsource_type = "V{i % vertex_types}"\n'
        text += f'target = 3\ntarget_type = "V{(i + 1) % vertex_types}"\n'
    return parse_schema(text, "test.toml")


@pytest.fixture
def run(tmp_path):
    def run(lines, **options):
        (tmp_path / "records.csv").write_text("".join(line + "\n" for line in lines))
        return gnn(tmp_path / "records.csv", **{**SMALL, **options})

    return run


@pytest.fixture(scope="module")
def on_one_lane():
    return gnn("agile:8", lanes=1, **LIMITS)


@pytest.mark.parametrize(
    "machine",
    [{"nodes": 1}, {"nodes": 4}, {"lanes": 65, "config": updown.MachineConfig(jitter=1)}],
)
def test_every_machine_gives_the_same(machine, on_one_lane):
    run = gnn("agile:8", **machine, **LIMITS)
    assert run.checked and on_one_lane.checked
    assert np.array_equal(table(run, "feature"), table(on_one_lane, "feature"))
    assert np.allclose(table(run, "log_probability"), table(on_one_lane, "log_probability"))
    assert sum(v for name, v in run.result.items() if name.endswith("_cycles")) == run.cycles


@needs_graphs
@pytest.mark.parametrize("name", ["data_minimal.csv", "data_r100.csv"])
def test_the_agile_samples(name):
    expected = json.loads((GRAPHS / "agile" / "expected.json").read_text())[name]
    run = gnn(GRAPHS / "agile" / name, lanes=64, **LIMITS)
    assert run.checked and run.result["vertices"] == expected["distinct_vertices"]
    edge_types = ("Sale", "Author", "Includes", "HasTopic", "HasOrg")
    counts = [expected["records_by_type"][each] for each in edge_types]
    assert table(run, "feature")[:, 5:15].sum(axis=0).tolist() == np.repeat(counts, 2).tolist()


def test_the_features_are_in_the_benchmarks_order(run):
    lines = ["Sale,1,2,,,,,1/1/2020,,", "Author,2,,,3,,,,,", "ForumEvent,,,4,3,,,1/1/2020,,"]
    result = run(lines)
    assert result.values["vertex"].tolist() == [1, 2, 3, 4]
    assert result.values["type"].tolist() == ["Person", "Person", "ForumEvent", "Forum"]
    assert [np.flatnonzero(row).tolist() for row in table(result, "feature")] == [
        [0, 6, 15, 16, 20, 22],  # A sale to a person, who purchased and wrote an event.
        [0, 1, 5, 7, 15, 21, 23],
        [0, 8, 15, 16, 20, 22],
        [],  # Only an Includes record links a forum.
    ]
    assert result.values["feature_15"].tolist() == [1, 2, 1, 0]
    assert table(result, "log_probability")[3] == pytest.approx([-math.log(5)] * 5, abs=1e-15)


def test_given_weights_and_text_ids(run, tmp_path):
    # Feature 1 counts the neighbours of type V1. Unit 0 takes it, and the ReLU cuts unit 1 off.
    first = np.zeros((8, 2))
    first[1] = 1, -1
    second = np.array([[0, 0.5], [9, 9]])
    np.savez(tmp_path / "weights.npz", layer1=first, layer2=second)
    schema = schema_of(2, 1, 'id_kind = "text"')
    for weights in tmp_path / "weights.npz", (first, second):
        result = run(["E0,ann,x", "E0,ann,y"], schema=schema, weights=weights)
        rows = {label: row for row, label in enumerate(result.values["vertex"])}
        assert result.result["types"] == ["V0", "V1", "E0", "E0-reversed"]
        assert table(result, "log_probability")[rows["ann"]] == pytest.approx(
            [-math.log(1 + math.e**2), 2 - math.log(1 + math.e**2)]
        )
        assert [result.values["predicted"][rows[v]] for v in ("ann", "x")] == ["V1", "V0"]
        assert result.result["accuracy"] == 0
    write_table(tmp_path / "out.csv", result.values)
    assert (tmp_path / "out.csv").read_text().startswith("vertex,type,predicted,log_probability_0,")


@pytest.mark.parametrize("vertex_types, edge_types, hidden", [(1, 1, 1), (30, 1, 32), (8, 12, 9)])
def test_random_graphs_of_other_schemas(run, vertex_types, edge_types, hidden):
    random = np.random.default_rng(vertex_types)
    lines = []
    for kind in random.integers(0, edge_types, 300):
        source, target = random.zipf(1.5, 2) % 40 * vertex_types
        lines.append(f"E{kind},{source + kind % vertex_types},{target + (kind + 1) % vertex_types}")
    features = 2 * (vertex_types + 2 * edge_types)
    weights = random.normal(size=(features, hidden)), random.normal(size=(hidden, vertex_types))
    result = run(
        lines,
        schema=schema_of(vertex_types, edge_types),
        weights=[matrix / 100 for matrix in weights],
        config=updown.MachineConfig(jitter=2),
    )
    assert result.checked and table(result, "feature").shape[1] == features


def test_lists_that_share_a_key_stay_apart(run):
    lines = [f"E0,{EDGE_KEY_STEP + 5},1", "E1,5,2", "E1,5,3"]
    result = run(lines, schema=schema_of(1, 2))
    assert result.checked and result.values["feature_0"].tolist() == [1, 1, 1, 2, 1]


def test_a_graph_without_edges(run):
    result = run(["Person,7,,,,,,,,"])
    assert result.checked and not table(result, "feature").any()


def test_a_hub_takes_little_longer_than_a_path(run):
    options = {"schema": schema_of(1, 1), "lanes": 512}
    path = run([f"E0,{i},{i + 1}" for i in range(4200)], **options)
    star = run([f"E0,0,{i + 1}" for i in range(4200)], **options)
    assert star.values["feature_0"][0] == 4200
    for phase in "flattening_cycles", "feature_cycles", "forward_cycles":
        assert star.result[phase] < 2 * path.result[phase], phase


def test_a_lane_without_room_for_helpers_sums_a_hub_itself(run):
    star = run([f"E0,0,{i + 1}" for i in range(1500)], schema=schema_of(1, 1), lanes=1)
    assert star.checked and star.values["feature_0"][0] == 1500


def test_the_most_classes(run):
    schema = schema_of(32, 0, "id = 2")
    result = run([f"V{i},{i}" for i in range(32)], schema=schema)
    assert table(result, "log_probability") == pytest.approx(np.full((32, 32), -math.log(32)))


def test_the_methods_agree(on_one_lane):
    levels = gnn("agile:8", method="levels", lanes=1, **LIMITS)
    assert np.array_equal(table(levels, "feature"), table(on_one_lane, "feature"))
    assert np.allclose(table(levels, "log_probability"), table(on_one_lane, "log_probability"))
    assert on_one_lane.cycles < levels.cycles


def test_the_check_allows_rounding_and_nothing_more(on_one_lane):
    file = open_records("agile:8")
    graph = typed_graph(read_on_host(file).graph(reverse=True), columns_of(file.schema))
    weights, classes = choose_weights(None, 1, 30, 5), on_one_lane.result["types"]
    right = Inference(
        on_one_lane.values["vertex"],
        np.array([classes.index(name) for name in on_one_lane.values["type"]]),
        table(on_one_lane, "feature"),
        table(on_one_lane, "log_probability") * (1 + 1e-15),
        np.array([classes.index(name) for name in on_one_lane.values["predicted"]]),
    )
    check_inference(graph, weights, right)
    vertex = right.features.sum(axis=1).argmax()
    for field, place, change, message in [
        ("ids", vertex, 1, "the ID"),
        ("types", vertex, 1, "the type"),
        ("features", (vertex, 29), 1, "feature 29"),
        ("log_probabilities", (vertex, 2), 1e-5, "log-probability 2"),
        ("log_probabilities", (vertex, 0), np.nan, "log-probability 0"),
        ("predicted", vertex, -1, "the class"),
    ]:
        wrong = getattr(right, field).copy()
        wrong[place] += change
        with pytest.raises(updown.CheckError, match=f"{message} of vertex {right.ids[vertex]}"):
            check_inference(graph, weights, right._replace(**{field: wrong}))
    with pytest.raises(updown.CheckError, match="log-probability"):
        check_inference(graph, choose_weights(None, 2, 30, 5), right)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"weights": [np.ones((16, 30)), np.ones((5, 16))]}, r"needs \(30, H\) and \(H, 5\)"),
        ({"weights": [np.ones((30, 33)), np.ones((33, 5))]}, "33 hidden units exceed the limit"),
        ({"weights": {"w": 1}}, "must have the arrays 'layer1' and 'layer2'; found 'w'"),
        ({"weights": [[[1, np.nan]], [[1]]]}, "'layer1', row 0, column 1: nan is not a number"),
        ({"weights": [[[1], [1, 2]], [[1]]]}, "rows of different lengths"),
        ({"weights": [[["a"]], [[1]]]}, "not real numbers"),
        ({"weights": [[1], [1]]}, "not that of a matrix"),
        ({"weights": 3}, "must be an .npz file"),
        ({"weights": "absent.npz"}, "cannot read absent.npz"),
        ({"weights": __file__}, "cannot be read as an .npz file"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"schema": schema_of(1, 16)}, "make 33, and gnn takes at most 32"),
        ({}, "has no records"),
    ],
)
def test_bad_input_is_refused(run, options, message):
    with pytest.raises(updown.InputError, match=message):
        run([], **options)


def test_it_fits_the_scratchpad_with_the_most_threads():
    assert updown.apps.gnn("agile:7", lanes=4, config="fastsim").checked
