"""A slip on the command line is answered with what was probably meant."""

from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("run sort rmat:8", "rmat:N generates a graph, not a list of numbers; give a file"),
        ("sweep bfs random:8", "2^N vertices (graph500:N, rmat:N, er:N, forest-fire:N)"),
        ("run multihop agile:8", "(triples:N)"),
        ("graph info genome:8", "genome:N generates DNA reads, not a graph"),
        ("run triangle rmat:8", "did you mean 'triangles'?"),
        ("sweep BFS rmat:8", "did you mean 'bfs'?"),
        ("run edges.txt", "there are assemble, betweenness"),
        ("run hello.udw", "with 'updown exec'"),
        ("run hello.uds --arg 3", "with 'updown exec'"),
        ("run bfs rmat:8 --nodes 1,4", "'updown sweep' runs"),
        ("run bfs rmat:8 --lanes 1,4", "'updown sweep' runs"),
    ],
)
def test_wrong_usage(command, line, hint):
    ended = command(line)
    assert ended.status == 2
    assert hint in ended.err


def test_a_file_may_be_named_like_another_kind_of_generator(command):
    Path("random:8").write_text("1 2\n")
    assert command("graph info random:8").status == 0


@pytest.mark.parametrize(
    ("edges", "source", "hint"),
    [
        ("Valjean,Javert", "valjean", "did you mean 'Valjean'?"),
        ("Valjean,Javert", "javret", "did you mean 'Javert'?"),
        ("Valjean,Javert", "0", "its labels are text, such as 'Javert'"),
        ("1,2", "0", "its labels run from 1 to 2"),
        ("1,2", "one", "its labels run from 1 to 2"),
        ("1,3", "2", "its labels run from 1 to 3, with gaps"),
    ],
)
def test_a_source_that_is_no_vertex(command, edges, source, hint):
    Path("g.csv").write_text(f"source,target\n{edges}\n")
    ended = command(f"run bfs g.csv --source {source}")
    assert ended == (1, "", f"error: the graph has no vertex '{source}'; {hint}")
