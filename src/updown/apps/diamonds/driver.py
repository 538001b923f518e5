"""Lays a graph out for diamonds.udw, and runs it."""

from updown.apps import mining
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.diamonds.check import check_diamonds
from updown.apps.edge_support.layout import SupportLayout
from updown.apps.footprint import Rates
from updown.apps.placement import store_jobs
from updown.graphs import Graph
from updown.machine.machine import Machine


@application(
    source="diamonds.udw",
    defines=mining.Miner(maps=8, workers=8, reduces=48, has_main=True).defines,
    check=check_diamonds,
    check_in_shares=True,
    needs=Rates(32, 4, 8, 12, 200, 250_000),
    out=None,
)
def diamonds(machine: Machine, graph: Graph, placement: mining.Mining) -> Answer:
    """Count the pairs of triangles that share an edge.

    `result` has the key `diamonds`.
    """
    job = store_jobs(machine, SupportLayout(machine, graph, placement).job)
    count = machine.call("main::start", stored=job)[0]
    return Answer({"diamonds": count}, host_work=[mining.ORIENTING])
