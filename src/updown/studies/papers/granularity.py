"""Fine tasks against coarse ones: Figures 17 and 18 of the architecture paper."""

from collections.abc import Iterator
from dataclasses import replace

from updown import apps
from updown.apps.application import Application
from updown.lib import kvmsr
from updown.machine.config import NODE_LANES
from updown.studies.papers.bench import Bench, limit_of, sentence
from updown.studies.papers.claims import OTHER_INPUT, Claim, Row, figure
from updown.studies.papers.kernels import BANKED
from updown.studies.papers.workloads import YOUTUBE, social_graph

# The paper's triangle count, with all of a vertex's intersections on one lane.
coarse_triangles: Application = replace(
    apps.triangles, defines=lambda config: kvmsr.defines(config) | {"COARSE_TASKS": 1}
)
coarse_triangles.name = "coarse_triangles"


def granularity(bench: Bench) -> Iterator[Row]:
    given = social_graph(bench)
    coarse, fine = (
        bench.run(app, given, NODE_LANES, method="paper", config=BANKED, profile="events")
        for app in (coarse_triangles, apps.triangles)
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
        least, most = (100 * each for each in run.result["lanes"]["utilization"])
        yield claim.judge(most - least, ours, f"Lanes are {least:.0f}% to {most:.0f}% busy.")
