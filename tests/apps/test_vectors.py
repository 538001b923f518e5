"""Reading vectors as people save them, and refusing what is damaged or ambiguous."""

import gzip
import io

import numpy as np
import pytest

from updown import InputError
from updown.apps.vectors import as_vector, read_vector


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "v.txt"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_vector(str(path))

    return read


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        "3\n-1\n20\n",
        "3 -1\t+20",
        "3,-1,20\n",
        "3, -1,\n20\n",
        "# counts\n\nvalue\n3 # first\n% skipped\n-1\n,,\n20\n",
        '\ufeff"value"\r\n"3"\r\n"-1"\r\n"20"\r\n',
        "größe\n3\n\N{MINUS SIGN}1\n20\n".encode("utf-16"),
        gzip.compress(b"3\r-1\r20\r", mtime=0),
        npy(np.array([[3], [-1], [20]], ">i2")),
        gzip.compress(npy([3, -1, 20]), mtime=0),
    ],
)
def test_spellings_of_one_vector(read, data):
    vector = read(data)
    assert (vector.dtype, vector.tolist()) == (np.int64, [3, -1, 20])


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("1\n2.0\n", [1, 2]),
        ("inf\n-Infinity .5 1E3", [np.inf, -np.inf, 0.5, 1000]),
        (f"{10**20}\n0.5\n", [1e20, 0.5]),
        pytest.param("1\n" * 200_000 + "0.5\n", [1] * 200_000 + [0.5], id="late real"),
        (npy(np.float32([1.5])), [1.5]),
    ],
)
def test_one_real_makes_all_reals(read, data, expected):
    vector = read(data)
    assert (vector.dtype, vector.tolist()) == (np.float64, expected)


@pytest.mark.parametrize("separator", ["\n", " ", ",", ", "])
def test_numbers_come_back_exactly(read, separator):
    rng = np.random.default_rng(1)
    integers = [-(2**63), 2**63 - 1, *rng.integers(-(2**63), 2**63, 15_000).tolist()]
    reals = (rng.normal(size=15_000) * 10.0 ** rng.integers(-300, 300, 15_000)).tolist()
    for numbers in (integers, reals, []):
        assert read(separator.join(map(repr, numbers))).tolist() == numbers


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("1\n2\nthree\n", "line 3: 'three' is not a number"),
        pytest.param("1\n" * 200_000 + "1-2\n", "line 200001: '1-2' is not", id="late word"),
        ("id,value\n1,2,3\n", "line 1: 'id' is not"),
        ("1x\n2\n", "line 1: '1x' is not"),
        ("NaN\n2\n", "line 1: 'NaN' is not"),
        ("1\n#N/A\n", "line 2: '#N/A' is not"),
        ("5%\n", "line 1: '5%' is not"),
        ("1_000\n", "line 1: '1_000' is not"),
        ('"1,234"\n', "line 1: .* is not"),
        ("1,,2\n", "line 1: a value is missing"),
        ("value\n2\n1,5\n", "line 3: a comma in '1,5' could be part of a number"),
        ("12\n1,234,567\n", "line 2: a comma"),
        (f"1\n{2**63}\n", "line 2: '9223372036854775808' does not fit"),
        ("1e999\n", "line 1: '1e999' is too large"),
        (npy([1.0, np.nan]), "element 1: 'nan' is not a number"),
        (npy(np.uint64([2**63])), "element 0: .* does not fit"),
        (npy(np.eye(2)), r"shape \(2, 2\)"),
        (npy(["a"]), "not integers or reals"),
        (npy([1, 2])[:-1], "cannot be read"),
        (npy([None]), "cannot be read"),
    ],
)
def test_errors_name_the_file_and_place(read, data, message):
    with pytest.raises(InputError, match=rf"v\.txt.*{message}"):
        read(data)


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"4 5")))
    assert read_vector("-").tolist() == [4, 5]


def test_the_generator():
    expected = np.random.default_rng(1).integers(0, 2**64, 1024, np.uint64) >> np.uint64(32)
    assert read_vector("random:10").tolist() == expected.tolist()
    for source, message in [("random:x", "write random:N"), ("random:60", "does not fit")]:
        with pytest.raises(InputError, match=message):
            read_vector(source)


@pytest.mark.parametrize("values", [[-1, 2**63], [10**30], [[1], [2, 3]], "v.txt", 7, [1j]])
def test_what_is_no_vector_is_refused(values):
    with pytest.raises(InputError, match="the vector"):
        as_vector(values)
