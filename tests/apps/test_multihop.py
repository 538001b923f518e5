"""`multihop` agrees with NumPy and with a case worked out here, and its checks can fail."""

import gzip

import numpy as np
import pytest

import updown
from updown.apps import multihop
from updown.apps.multihop.check import Members, check_members, check_ranking
from updown.apps.multihop.embeddings import Embeddings
from updown.apps.multihop.query import Query
from updown.apps.multihop.triples import open_triples
from updown.records.reference import read_on_host

LIMITS = {"threads": 1, "max_cycles": 10**8}
QUERY = Query(0, 1, 207, 3, 40, 50)

# On a line: the award 0 and the field 1, the persons 2 to 5, and the institutions 6 and 7.
TRIPLES = [(0, 207, 2), (0, 207, 3), (3, 40, 6), (4, 40, 6), (5, 40, 7), (8, 9, 8)]
RELATIONS = np.zeros((208, 1))
RELATIONS[[207, 3, 40], 0] = 10, -7, 100
VECTORS = {"entities": np.c_[[0, 20, 9, 10.5, 12, 14, 108, 113]], "relations": RELATIONS}


def as_csv(triples):
    return "".join(f"{row},{h},{r},{t}\n" for row, (h, r, t) in enumerate(triples)).encode()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "triples.csv"


@pytest.fixture
def run(path):
    def run(data, **options):
        path.write_bytes(data)
        return multihop(path, **{"lanes": 16, **LIMITS, **options})

    return run


@pytest.fixture(scope="module")
def on_one_lane():
    return multihop("triples:9", lanes=1, **LIMITS)


@pytest.mark.parametrize(
    "machine",
    [{"nodes": 1}, {"nodes": 4}, {"lanes": 65, "config": updown.MachineConfig(jitter=1)}],
)
def test_every_machine_gives_the_same(machine, on_one_lane):
    run = multihop("triples:9", **machine, **LIMITS)
    assert run.checked and on_one_lane.checked and run.result["persons"] > 50
    assert run.result["ranking"] == on_one_lane.result["ranking"]
    assert len(run.result["ranking"]) == 50
    assert run.result["ingestion_cycles"] + run.result["reasoning_cycles"] == run.cycles


def test_rounds_give_the_same_later(on_one_lane):
    first, second = (
        multihop("triples:9", nodes=2, method=method, **LIMITS)
        for method in ("tournament", "rounds")
    )
    assert second.checked and second.result["ranking"] == on_one_lane.result["ranking"]
    assert first.result["reasoning_cycles"] < second.result["reasoning_cycles"]


def test_each_hop_decides_its_part(run, tmp_path):
    np.savez_compressed(tmp_path / "vectors.npz", **VECTORS)
    result = run(as_csv(TRIPLES), vectors=tmp_path / "vectors.npz", top=3).result
    assert [result[key] for key in ("triples", "persons", "institutions")] == [6, 4, 2]
    # Person 5 fits the field, but is fourth for the award. Person 3 is as near to 6 as to 7.
    assert [tuple(row.values()) for row in result["ranking"]] == [
        (4, 0, 7, 0, -1),
        (3, -1.5, 6, -1.5, 0.5),
        (2, -3, 6, 0, 0),
    ]
    assert run(as_csv(TRIPLES), vectors=VECTORS).values["person"].tolist() == [4, 5, 3, 2]


@pytest.mark.parametrize(
    "dimensions, top, lanes", [(1, 256, 9), (17, 1, 3), (1024, 5, 70), (33, 7, 600), (9, 29, 37)]
)
def test_random_queries_match_a_plain_sort(run, dimensions, top, lanes):
    random = np.random.default_rng(dimensions)
    # Small whole numbers make every sum exact, and many of them tie.
    entities, relations = (random.integers(-2, 3, (rows, dimensions)) for rows in (400, 4))
    triples = random.integers(0, (400, 4, 400), (900, 3)).tolist()
    query = {"award_relation": 2, "field_relation": 0, "affiliation_relation": 1}
    options = {"award": 7, "field": 399, "top": top, "lanes": lanes, **query}
    values = run(as_csv(triples), vectors=(entities, relations), **options).values

    def nearest(head, relation, candidates):
        distances = np.abs(entities[head] + relations[relation] - entities).sum(axis=1)
        return sorted(candidates, key=lambda entity: (distances[entity], entity))

    persons = {t for _, r, t in triples if r == 2} | {h for h, r, _ in triples if r == 1}
    institutions = {t for _, r, t in triples if r == 1}
    ranked = nearest(399, 0, nearest(7, 2, persons)[:top])
    assert values["person"].tolist() == ranked
    assert values["institution"].tolist() == [nearest(p, 1, institutions)[0] for p in ranked]


def test_seeded_vectors_serve_sparse_entities(run):
    data = as_csv([(91_000_000, 40, 2**27 - 1)])
    first, second = (run(data, dimensions=8, seed=seed).result["ranking"][0] for seed in (1, 2))
    assert (first["person"], first["institution"]) == (91_000_000, 2**27 - 1)
    assert first["score"] != second["score"]


@pytest.mark.parametrize(
    "data",
    [
        b"0,5,40,6\n",
        b"\r\n#N/A, 5, 40, 6",
        b"# head,relation,tail\n5,40,6\n",
        b"\xef\xbb\xbfRow,Head,Relation,Tail\r\n0,5,40,6\r\n",
        b"id,subject,predicate,object\n0,5,40,6\n",
        b",0,1,2\n0,5,40,6\n",
        b'"tail";"head";"relation"\n6;5;40\n',
        "0\t5\t40\t6\n".encode("utf-16"),
        gzip.compress(b"0,5,40,6\n", mtime=0),
    ],
)
def test_forms_of_a_file(path, data):
    path.write_bytes(data)
    (record,) = read_on_host(open_triples(path, QUERY, 1)).records
    assert (record["source"], record["attributes"][0], record["target"]) == (5, 40, 6)


@pytest.mark.parametrize(
    "data, options, message",
    [
        (b"", {}, "no triple of the affiliation relation, 40"),
        (b"0,1,207,2\n", {}, "no triple of the affiliation relation, 40"),
        (b"0,Q5,40,6\n1,5,40,6\n", {}, "line 1: 'Q5' in column 'head' is not an unsigned integer"),
        (b"5,40,6\n", {}, "line 1: it has 3 fields, not 4"),
        (b"0,5,40,6\n1,5,,6\n", {}, "line 2: the triple has no relation"),
        (b"0,5,40,6\n1,0,207,134217728\n", {}, "line 2: entity 134217728 is beyond the limit"),
        (b"0,18446744073709551615,40,6\n", {}, "line 1: entity 18446744073709551615 is beyond"),
        (b"0,5,40,8\n", {"vectors": VECTORS}, "'entities' has 8 rows, so none for number 8"),
        (b"", {"vectors": VECTORS, "field_relation": 208}, "'relations' has 208 rows"),
        (b"", {"vectors": [[[1, 2]], [[1]]]}, "an entity has 2 dimensions, but a relation 1"),
        (b"", {"vectors": [np.ones((2, 1025))] * 2}, "1,025 dimensions exceed the limit"),
        (b"", {"dimensions": 0}, "dimensions must be a whole number from 1 to 1,024"),
        (b"", {"top": 257}, "top must be a whole number from 1 to 256"),
        (b"", {"award": -1}, "award must be a whole number"),
    ],
)
def test_bad_input_is_refused(run, data, options, message):
    with pytest.raises(updown.InputError, match=message):
        run(data, **options)


def test_a_bad_source_is_refused():
    for source, message in ("triples:99", "with N from 6 to 22"), (7, "not int"):
        with pytest.raises(updown.InputError, match=message):
            multihop(source)


def test_the_check_of_the_sets_can_fail(path):
    path.write_bytes(as_csv(TRIPLES))
    records = read_on_host(open_triples(path, QUERY, 1)).records
    check_members(records, QUERY, Members(np.r_[2:6], np.r_[6, 7]))
    with pytest.raises(updown.CheckError, match="number of persons"):
        check_members(records, QUERY, Members(np.r_[2:5], np.r_[6, 7]))
    with pytest.raises(updown.CheckError, match="member 1 of the institutions"):
        check_members(records, QUERY, Members(np.r_[2:6], np.r_[6, 8]))


def check(rows):
    names = ("person", "score", "institution", "institution_score", "award_score")
    columns = dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
    members = Members(np.r_[2:6], np.r_[6, 7])
    check_ranking(members, Embeddings(VECTORS, 1, 1), Query(top=2), columns)


THREE, TWO = (3, -1.5, 6, -1.5, 0.5), (2, -3, 6, 0, 0)


def test_the_check_allows_rounding_and_ties():
    check([(3, -1.5 + 1e-7, 7, -1.5, 0.5), TWO])


@pytest.mark.parametrize(
    "rows, message",
    [
        ([THREE], "number of ranked persons"),
        ([THREE, THREE], "number of different persons"),
        ([THREE, (7, -3, 6, 0, 0)], "7 is not a candidate"),
        ([(4, 0, 7, 0, -1), THREE], "choice for head 0 in hop 1 .* gives 4, and the host 2"),
        ([TWO, THREE], "person 3 scores higher than person 2"),
        ([THREE, (2, -3.0001, 6, 0, 0)], "score of 2 in hop 2"),
        ([THREE, (2, -3, 6, 0, np.nan)], "score of 2 in hop 1"),
        ([THREE, (2, -3, 7, -3, 0)], "choice for head 2 in hop 3"),
    ],
)
def test_the_check_of_the_ranking_can_fail(rows, message):
    with pytest.raises(updown.CheckError, match=message):
        check(rows)


def test_it_fits_the_scratchpad_with_the_most_threads():
    assert updown.apps.multihop("triples:7", lanes=4, config="fastsim").checked
