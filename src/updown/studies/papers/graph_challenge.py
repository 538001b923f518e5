"""The triangle and k-truss paper: its Tables I and II, with its own algorithms."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from statistics import geometric_mean

from updown import apps
from updown.apps.ktruss.check import largest_k
from updown.machine.config import NODE_LANES, PRESETS
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, Input, limit_of, sentence
from updown.studies.papers.claims import EXACT, SAME_INPUT, Claim, Control, Row, figure
from updown.studies.papers.kept_runs import kept_figure
from updown.studies.papers.projected import projected_time
from updown.studies.papers.published import table
from updown.studies.papers.subjects import Subject
from updown.studies.wording import counted

# Minutes of one host thread, for each published millisecond on one node.
_TRIANGLE_MINUTES, _TRUSS_MINUTES, _PEELING_MINUTES = 0.3, 0.4, 0.04
_GENERATING_MINUTES_AN_EDGE = 4e-9
_NODE_WATTS, _GPU_WATTS, _MEAN_GAIN = 500, 300, 1.97  # By section V.
_AUTHORS = "the authors' binary"

# A figure, from a function that gives the milliseconds on a number of nodes.
Formula = Callable[[Callable[[int], float]], float]


def triangle_subject(name: str) -> Subject:
    cells = table("triangles")[name]
    return Subject(name, cells["edges"], _TRIANGLE_MINUTES * cells["ms_1"])


@dataclass(frozen=True)
class _Experiment:
    """Triangle count or one truss, on one graph and any number of nodes."""

    bench: Bench
    subject: Subject
    k: int | None = None

    def claim(self, quantity: str, published: float, unit: str) -> Claim:
        title = self.subject.name + f", k = {self.k}" * bool(self.k)
        source = "Table II" if self.k else "Table I"
        return Claim(f"{title}: {quantity}", source, published, unit, self.subject.size, SAME_INPUT)

    def run(self, given: Input, nodes: int) -> Run:
        app, options = (apps.ktruss, {"k": self.k}) if self.k else (apps.triangles, {})
        return self.bench.run(app, given, nodes * NODE_LANES, method="paper", **options)

    def time(self, published: float, nodes: int) -> Row:
        claim = self.claim(f"time on {counted(nodes, 'node')}", published, "ms")
        name = self.subject.generator or ""
        if name.startswith("graph500") and not self.subject.fits(self.bench):
            app, options = (apps.ktruss, {"k": self.k}) if self.k else (apps.triangles, {})
            return projected_time(self.bench, claim, app, name, nodes, method="paper", **options)
        return self.judge(claim, nodes, lambda ms: ms(nodes))

    def speedup(self, published: float, nodes: int, gpu_ms: float | None) -> Row:
        """Over the GPU's published time; or if there is none, over one node."""
        base = f"a GPU's {gpu_ms:g} ms" if gpu_ms else "1 node"
        claim = self.claim(f"speed-up on {counted(nodes, 'node')} over {base}", published, "times")
        return self.judge(claim, nodes, lambda ms: (gpu_ms or ms(1)) / ms(nodes))

    def judge(self, claim: Claim, nodes: int, formula: Formula) -> Row:
        if not (given := self.subject.find(self.bench)):
            return self.subject.excuse(self.bench, claim)
        ours = formula(lambda each: 1e3 * self.run(given, each).stats.seconds)
        run = self.run(given, nodes)
        row = claim.judge(ours, str(given), sentence(limit_of(run)))
        with suppress(KeyError):
            work = self._authors(nodes)["instructions"] / run.stats.instructions
            remark = f"it runs {figure(work)} times our instructions"
            row = row.beside(Control(_AUTHORS, formula(self.authors_ms), remark))
        return row

    def authors_ms(self, nodes: int) -> float:
        return 1e3 * self._authors(nodes)["cycles"] / PRESETS["fastsim"].clock_hz

    def _authors(self, nodes: int) -> Mapping[str, float]:
        """Raises KeyError if no such run is on record."""
        program = f"k={self.k}" if self.k else "triangles"
        return table("authors")[f"{self.subject.name} {program} {nodes}"]


def triangle_times(bench: Bench) -> Iterator[Row]:
    for name, cells in table("triangles").items():
        experiment = _Experiment(bench, triangle_subject(name))
        yield from (experiment.time(cells[f"ms_{nodes}"], nodes) for nodes in (1, 8))
        if "speedup_8" in cells:
            yield experiment.speedup(cells["speedup_8"], 8, cells["gpu_ms"])


def truss_times(bench: Bench) -> Iterator[Row]:
    for name, cells in table("ktruss").items():
        for prefix, k in ("k3", 3), ("kmax", int(cells.get("largest_k", 0))):
            if k:
                milliseconds, gpu_ms = cells[f"{prefix}_ms_1"], cells.get(f"{prefix}_gpu_ms")
                # Another draw of a random graph has another largest k.
                subject = Subject(name, cells["edges"], _TRUSS_MINUTES * milliseconds, k > 3)
                experiment = _Experiment(bench, subject, k)
                yield experiment.time(milliseconds, 1)
                for nodes in (1, 4, 16) if gpu_ms else (4, 16):
                    yield experiment.speedup(cells[f"{prefix}_speedup_{nodes}"], nodes, gpu_ms)


def graph_facts(bench: Bench) -> Iterator[Row]:
    """Table II's edges and largest k, which tell whether we have the paper's graphs."""
    for name, cells in table("ktruss").items():
        edges = cells["edges"]
        reading = _GENERATING_MINUTES_AN_EDGE * edges
        if not name.startswith("graph500"):  # Their edges depend on the draw.
            subject = Subject(name, edges, reading)
            yield _fact(bench, subject, "edges", edges, lambda given: given.graph.edges)
        if k := int(cells.get("largest_k", 0)):
            peeling = reading + _PEELING_MINUTES * cells["k3_ms_1"]
            find = partial(_largest_k, bench, k)
            yield _fact(bench, Subject(name, edges, peeling, True), "largest k", k, find)


def _largest_k(bench: Bench, guess: int, given: Input) -> float:
    subject = ["largest k", given.graph]
    return kept_figure(subject, lambda: largest_k(given.graph, guess), fresh=bench.fresh)


def _fact(
    bench: Bench, subject: Subject, what: str, published: float, find: Callable[[Input], float]
) -> Row:
    claim = Claim(f"{subject.name}: {what}", "Table II", published, "", subject.size, EXACT)
    if not (given := subject.find(bench)):
        return subject.excuse(bench, claim)
    return claim.judge(find(given), str(given), "Found on the host.")


def gpu_at_equal_power(bench: Bench) -> Iterator[Row]:
    """Section V weighs a node against an A100 by their watts. So do we, over Table I."""
    share, cells = _GPU_WATTS / _NODE_WATTS, table("triangles")
    experiments = {
        name: (_Experiment(bench, subject), given)
        for name in cells
        if "gpu_ms" in cells[name] and (given := (subject := triangle_subject(name)).find(bench))
    }

    def gain(node_ms: Callable[[_Experiment, Input], float]) -> float:
        ratios = (cells[name]["gpu_ms"] / node_ms(*each) for name, each in experiments.items())
        return share * geometric_mean(ratios)

    quantity, overall = "Triangles on 1 node over an A100, at equal power", _MEAN_GAIN * share
    if not experiments:
        claim = Claim(quantity, "V, by its watts", overall, "times", "Table I", SAME_INPUT)
        yield claim.too_large("No graph of Table I fits the time.")
        return
    published = gain(lambda each, _: cells[each.subject.name]["ms_1"])
    size = f"the geometric mean over {counted(len(experiments), 'graph')} of Table I"
    claim = Claim(quantity, "Table I, by the watts of V", published, "times", size, SAME_INPUT)
    evidence = sentence(
        f"the node has {_NODE_WATTS} W and the GPU {_GPU_WATTS}",
        f"over all its graphs the paper's mean is {figure(overall)}",
    )
    ours = gain(lambda each, given: 1e3 * each.run(given, 1).stats.seconds)
    row = claim.judge(ours, "the same graphs", evidence)
    with suppress(KeyError):
        row = row.beside(Control(_AUTHORS, gain(lambda each, _: each.authors_ms(1))))
    yield row
