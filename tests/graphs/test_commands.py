"""`updown graph`."""

import json

import pytest
from typer.testing import CliRunner

from updown.cli.graph import app
from updown.errors import InputError


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.csv").write_text("w,a,b\n1,ash,elm\n1,elm,ash\n1,elm,=fir\n1,oak,oak\n")
    runner = CliRunner()
    return lambda line, **more: runner.invoke(app, line.split(), catch_exceptions=False, **more)


def test_info(command, tmp_path):
    result = command("info g.csv --columns a,b --json --out degrees.csv")
    assert json.loads(result.stdout) == {
        "vertices": 4,
        "edges": 2,
        "directed": False,
        "max_degree": 2,
        "isolated_vertices": 1,
        "labels": "text",
        "weighted": True,
        "weight_sum": 2.0,
    }
    assert "note: g.csv: dropped 1 self-loop and 1 duplicate edge" in result.stderr
    degrees = (tmp_path / "degrees.csv").read_text()
    assert degrees == 'vertex,degree\n"\'=fir",1\nash,1\nelm,2\noak,0\n'


def test_info_from_standard_input(command):
    lines = command("info - --directed", input="1 2\n1 3\n").stdout.splitlines()
    assert [line.split()[-1] for line in lines] == ["3", "2", "yes", "2", "0", "integer", "no"]


def test_generate_and_convert(command):
    assert command("generate rmat:6 r.mtx.gz").exit_code == 0
    assert command("convert r.mtx.gz r.udg").exit_code == 0
    assert command("info r.udg").stdout == command("info rmat:6").stdout
    command("generate rmat:6 w.csv --weights")
    total = json.loads(command("info w.csv --json").stdout)["weight_sum"]
    assert total == json.loads(command("info rmat:6 --weights --json").stdout)["weight_sum"]
    assert "weight_sum" not in command("info w.csv --no-weights --json").stdout
    command("generate rmat:6 other.udg --seed 2 --edge-factor 2")
    assert 0 < json.loads(command("info other.udg --json").stdout)["edges"] <= 128


@pytest.mark.parametrize(
    "line",
    [
        "info g.csv --format gexf",
        "info g.csv --columns a",
        "info g.csv --out r.xlsx",
        "info g.csv --out g.csv",
        "convert g.csv g.csv",
        "convert g.csv g.gml",
        "generate rmat:6 g.udg --seed -1",
    ],
)
def test_wrong_usage(command, line):
    assert command(line).exit_code == 2


def test_bad_input_writes_nothing(command, tmp_path):
    with pytest.raises(InputError, match="line 2"):
        command("convert - g.udg", input="1 2\n3\n4 5\n4 6\n")
    assert not (tmp_path / "g.udg").exists()


def test_the_authors_files_are_written_split_and_shuffled(command, tmp_path):
    line = "convert rmat:6 {}_gv.bin --layout pagerank --max-degree 4"
    assert command(line.format("plain")).exit_code == 0
    assert command(line.format("mixed") + " --shuffle").exit_code == 0
    plain, mixed = ((tmp_path / f"{name}_gv.bin").read_bytes() for name in ("plain", "mixed"))
    assert plain != mixed and len(plain) == len(mixed) > 16 + 64 * 64
    assert command("info mixed_nl.bin --json").stdout == command("info rmat:6 --json").stdout
    assert command("convert plain_nl.bin plain_gv.bin --layout kcore").exit_code == 2
