"""The run times of the triangle and k-truss paper: its Tables I and II."""

from collections.abc import Iterator

from updown import apps
from updown.machine.config import NODE_LANES
from updown.studies.papers.bench import Bench, beyond, limit_of, machine_size, sentence
from updown.studies.papers.claims import SAME_INPUT, Claim, Row, figure
from updown.studies.papers.granularity import plain_triangles
from updown.studies.papers.projected import projected_time
from updown.studies.papers.workloads import WORKLOADS, run_workload

# By scale: the edges, and the milliseconds on each number of nodes.
TABLE_1 = {
    18: (3_800_348, {1: 4.30, 8: 0.64}),
    19: (7_729_675, {1: 9.85, 8: 1.46}),
    20: (15_680_861, {1: 26.21, 8: 3.47}),
    25: (523_000_000, {1: 2407.36}),
}
# The edges, the largest k, and the milliseconds on one node for k = 3 and for that k.
TABLE_2 = {
    "as-caida20071105": (53_381, 16, 0.02, 0.10),
    "ca-CondMat": (93_439, 26, 0.03, 0.05),
    "email-Enron": (183_831, 22, 0.08, 0.37),
    "ca-AstroPh": (198_050, 57, 0.10, 0.15),
    "cit-HepTh": (352_285, 30, 0.14, 0.30),
    "soc-Epinions1": (405_740, 33, 0.21, 0.70),
    "soc-Slashdot0902": (504_230, 36, 0.16, 0.47),
}
_CONTROL_SCALE = 14


def triangle_times(bench: Bench) -> Iterator[Row]:
    for scale, (edges, times) in TABLE_1.items():
        name = f"graph500-scale{scale}-ef16"
        for nodes, published in times.items():
            lanes = nodes * NODE_LANES
            quantity = f"Scale {scale} on {machine_size(lanes)}"
            size = f"{name}, {figure(edges / 1e6)} M edges"
            claim = Claim(quantity, "Table I", published, "ms", size, SAME_INPUT)
            if (scale, nodes) not in bench.sizes.table_1:
                app, options = WORKLOADS["triangles"]
                yield projected_time(bench, claim, app, f"graph500:{scale}", nodes, **options)
                continue
            given = bench.file(name, edges) or bench.graph500(scale)
            run = run_workload(bench, "triangles", given, lanes)
            evidence = sentence(limit_of(run), _program_factor(bench, min(scale, _CONTROL_SCALE)))
            yield claim.judge(1e3 * run.stats.seconds, str(given), evidence)


def _program_factor(bench: Bench, scale: int) -> str:
    """How much of a difference the programs alone explain, at a scale where both are cheap."""
    given = bench.graph500(scale)
    plain = bench.run(plain_triangles, given, NODE_LANES)
    refined = run_workload(bench, "triangles", given, NODE_LANES)
    return (
        f"at scale {scale} a plain Algorithm 1 takes {figure(plain.cycles / refined.cycles)} times"
        " as long as our application"
    )


def truss_times(bench: Bench) -> Iterator[Row]:
    for name, (edges, largest_k, *times) in TABLE_2.items():
        for k, published in zip((3, largest_k), times, strict=True):
            size = f"1 node; {edges:,} edges"
            claim = Claim(f"{name}, k = {k}", "Table II", published, "ms", size, SAME_INPUT)
            if edges > bench.sizes.most_file_edges:
                yield claim.too_large(beyond(bench))
            elif given := bench.file(name, edges):
                run = bench.run(apps.ktruss, given, NODE_LANES, k=k, intersect="merge")
                left = "{edges:,} edges are left after round {filter_rounds}".format_map(run.result)
                size = f"1 node; {given.graph.edges:,} edges"
                yield claim.judge(1e3 * run.stats.seconds, size, sentence(left, limit_of(run)))
            else:
                yield claim.needs(name)
    size = "1 node; 3,800,348 edges"
    claim = Claim("graph500-scale18-ef16, k = 3", "Table II", 6.24, "ms", size, SAME_INPUT)
    yield projected_time(bench, claim, apps.ktruss, "graph500:18", 1, k=3, intersect="merge")
