"""Fine tasks against coarse ones: Figures 17 and 18 of the architecture paper."""

from collections.abc import Iterator

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.triangles.check import check_triangles
from updown.graphs import Graph
from updown.graphs.transforms import orient_by_degree
from updown.lib import kvmsr
from updown.lib.placement import padded_lists
from updown.machine.config import NODE_LANES
from updown.machine.machine import Machine
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, limit_of, sentence
from updown.studies.papers.claims import OTHER_INPUT, Claim, Row, figure
from updown.studies.papers.kernels import PRESET
from updown.studies.papers.workloads import YOUTUBE, social_graph


@application(source="plain_triangles.udw", defines=kvmsr.defines, check=check_triangles)
def plain_triangles(machine: Machine, graph: Graph, *, fine: bool = True) -> Answer:
    """Count triangles with a task for each edge, or if not `fine` for each vertex."""
    offsets, neighbors = orient_by_degree(graph)
    lists = machine.dram_malloc(padded_lists(neighbors))
    index = machine.dram_malloc(lists.address + 8 * offsets)
    total = kvmsr.run(
        machine, "PlainTriangles", graph.vertices, index=index, fine=fine, map_binding="hash"
    )
    return Answer({"triangles": total})


def _utilization_range(run: Run) -> tuple[float, float]:
    assert run.profile
    return 100 * run.profile.lanes.least_utilization, 100 * run.profile.lanes.most_utilization


def granularity(bench: Bench) -> Iterator[Row]:
    given = social_graph(bench)
    coarse, fine = (
        bench.run(plain_triangles, given, NODE_LANES, fine=each, config=PRESET, profile="events")
        for each in (False, True)
    )
    theirs, ours = f"1 node; {YOUTUBE}", f"1 node; {given}"

    quantity, source = "Gain of a task an edge over a task a vertex", "Figure 17: 1,482 to 1,885"
    claim = Claim(quantity, source, 100 * (1885 / 1482 - 1), "%", theirs, OTHER_INPUT)
    evidence = sentence(
        f"a lane has {figure(given.graph.vertices / NODE_LANES)} vertices, and 540 in the paper",
        f"with coarse tasks {limit_of(coarse)}",
    )
    yield claim.judge(100 * (coarse.cycles / fine.cycles - 1), ours, evidence)

    for name, run, published in ("coarse", coarse, (51, 93)), ("fine", fine, (80, 90)):
        quantity = f"Busiest lane's utilisation less the idlest's, {name}"
        source = "Figure 18: {}% to {}%".format(*published)
        claim = Claim(quantity, source, published[1] - published[0], "points", theirs, OTHER_INPUT)
        least, most = _utilization_range(run)
        yield claim.judge(most - least, ours, f"Lanes are {least:.0f}% to {most:.0f}% busy.")
