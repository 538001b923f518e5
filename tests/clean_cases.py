"""A small run of every application, method and example, for the tools that look for mistakes."""

import json

from support import ROOT
from typer.testing import CliRunner

from updown.cli.commands import app

GRAPH = "graph500:7"
APPLICATIONS = [
    *(f"bfs {GRAPH} {each}" for each in ("", "--method edgemap", "--binding stealing")),
    *(
        f"pagerank {GRAPH} --iterations 2 {each}"
        for each in ("", "--method edgemap", "--binding data")
    ),
    f"components {GRAPH}",
    f"components {GRAPH} --method edgemap",
    f"triangles {GRAPH}",
    f"triangles {GRAPH} --intersect merge",
    f"triangles {GRAPH} --method paper",
    f"ktruss {GRAPH} --k 3",
    f"ktruss {GRAPH} --k 6 --shrink-edges 0",
    f"ktruss {GRAPH} --k 6 --method paper",
    *(f"{each} {GRAPH}" for each in ("clustering", "diamonds", "four-cycles", "jaccard", "spmv")),
    *(f"{each} graph500:5" for each in ("kcore", "sssp")),
    "clustering graph500:5 --directed",
    "strong-components graph500:5 --directed",
    "betweenness graph500:6 --sources 2",
    "communities graph500:3",
    "communities graph500:5 --method labels --iterations 2",
    f"graph500 {GRAPH} --keys 2",
    "gups table:10",
    "sort random:10",
    "normalize random:10",
    "ingest agile:7",
    "match agile:7",
    "match agile:7 --stream",
    "gnn agile:7",
    "multihop triples:7 --dimensions 8 --top 1",
    "assemble genome:8 --min-length 40",
]
EXAMPLES = [f"{each} graph500:5" for each in sorted(ROOT.glob("examples/*.py"))]
PROGRAMS = [ROOT / f"examples/{each}.udw" for each in ("call_return", "reduction")]


def record_of(*words):
    done = CliRunner().invoke(app, [*map(str, words), "--json"])
    assert done.exit_code == 0, (done.stderr, done.exception)
    return json.loads(done.stdout)
