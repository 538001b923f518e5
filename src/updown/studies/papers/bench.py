"""The inputs and the runs of the studies, each made once however many studies use it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from updown.apps.application import Application
from updown.errors import InputError
from updown.graphs import Graph, generate, read_graph
from updown.machine.config import NODE_LANES
from updown.machine.run import Run
from updown.observe.registry import LIMITS
from updown.studies.papers.kept_runs import kept_run

ACCELERATOR_LANES = 64


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """The scales of the inputs. They are set by the host's time and memory alone."""

    name: str
    social: int  # Stands in for the architecture paper's Youtube graph.
    mechanisms: int
    push: int
    triangles: int
    records: int
    edgemap: int
    basis: int  # The largest that a projection runs.
    minutes: float  # The longest that a run on one of the papers' own graphs may take.


QUICK = Sizes(
    name="quick",
    social=15,
    mechanisms=12,
    push=14,
    triangles=14,
    records=12,
    edgemap=15,
    basis=12,
    minutes=0.045,
)
FULL = Sizes(
    name="full",
    social=19,
    mechanisms=15,
    push=18,
    triangles=18,
    records=17,
    edgemap=19,
    basis=16,
    minutes=1.5,
)


@dataclass(frozen=True)
class Input:
    name: str
    data: Graph | str  # Or the name of a generator that the application runs itself.

    @property
    def graph(self) -> Graph:
        assert isinstance(self.data, Graph)
        return self.data

    def __str__(self) -> str:
        if isinstance(self.data, str):
            return self.name
        return f"{self.name}, {self.data.edges:,} edges"


class Bench:
    def __init__(
        self,
        sizes: Sizes,
        folder: Path | None = None,
        threads: int | None = None,
        say: Callable[[str], None] = lambda _: None,
        fresh: bool = False,
    ) -> None:
        self.sizes, self.threads, self.say, self.fresh = sizes, threads, say, fresh
        self._folder = folder
        self._inputs: dict[str, Input] = {}
        self._runs: dict[object, Run] = {}

    def graph500(self, scale: int, edge_factor: int | None = None) -> Input:
        """The papers' RMAT graphs have permuted vertices too."""
        return self.generated(f"graph500:{scale}", edge_factor)

    def generated(self, generator: str, edge_factor: int | None = None) -> Input:
        name = f"generated {generator}" + f" with edge factor {edge_factor}" * bool(edge_factor)
        if name not in self._inputs:
            self._inputs[name] = Input(name, generate(generator, edge_factor=edge_factor))
        return self._inputs[name]

    def file(self, name: str, edges: int) -> Input | None:
        """The user's copy of a graph with that many edges, if there is one."""
        paths = sorted(self._folder.glob(f"{name}[._]*")) if self._folder else []
        if not paths:
            return None
        if name not in self._inputs:
            graph = read_graph(paths[0])
            # The papers round some of their counts.
            if abs(graph.edges - edges) > edges / 100:
                raise InputError(
                    f"{paths[0]} has {graph.edges:,} edges, and the paper's {name} has {edges:,}"
                )
            self._inputs[name] = Input(name, graph)
        return self._inputs[name]

    def run(self, app: Application, given: Input, lanes: int, **options: Any) -> Run:
        """A checked run, as `kept_run` gives it."""
        key = app, given.name, lanes, frozenset(options.items())
        if key not in self._runs:
            what = f"{app.name} of {given.name} on {machine_size(lanes)}"
            self._runs[key] = kept_run(
                app,
                given.data,
                {"lanes": lanes, **options},
                threads=self.threads,
                fresh=self.fresh,
                say=lambda step: self.say(f"{step} {what}"),
            )
        return self._runs[key]


def beyond(bench: Bench) -> str:
    return f"It does not fit the time of the {bench.sizes.name} set."


def machine_size(lanes: int) -> str:
    count, unit = (lanes, "lane") if lanes < NODE_LANES else (lanes // NODE_LANES, "node")
    return f"{count:,} {unit}{'s' * (count > 1)}"


def limit_of(run: Run) -> str:
    """A clause that says what held the run back."""
    bottleneck, stats = run.bottleneck, run.stats
    return (
        f"on {machine_size(stats.lanes)} the limit is {LIMITS[bottleneck.name][0]} for"
        f" {bottleneck.share:.0%} of {stats.cycles:,} cycles, and lanes are"
        f" {stats.utilization:.1%} busy"
    )


def sentence(*clauses: str) -> str:
    text = "; ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."
