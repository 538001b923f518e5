"""The table of studies, and the function that runs them."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from updown.errors import InputError, UpDownError
from updown.machine import host
from updown.machine.config import whole_number
from updown.studies.papers import (
    accelerators,
    edgemap,
    granularity,
    graph_challenge,
    host_cpu,
    invocations,
    kernels,
    mechanisms,
    strong_scaling,
)
from updown.studies.papers.bench import FULL, QUICK, Bench
from updown.studies.papers.claims import Row, figure
from updown.studies.papers.record import Outcome, Reproduction

_MOST_MINUTES = 10**6


@dataclass(frozen=True)
class Study:
    paper: str
    title: str
    rows: Callable[[Bench], Iterator[Row]]


_PAPERS = {
    "architecture": {
        "bandwidth": ("DRAM bandwidth", kernels.bandwidth),
        "threads": ("Thread creation", kernels.thread_creation),
        "outstanding": ("Outstanding DRAM requests", accelerators.outstanding_requests),
        "column": ("Traffic of a column access", kernels.column_access),
        "mechanisms": ("What each mechanism is worth", mechanisms.mechanisms),
        "granularity": ("Fine against coarse tasks", granularity.granularity),
        "host-cpu": ("Speed-up over this host's CPU", host_cpu.host_cpu),
        "accelerators": ("Scaling from 1 to 32 accelerators", accelerators.accelerator_scaling),
        "invocations": ("Threads and their invocations", invocations.invocations),
    },
    "KVMSR": {
        "pagerank-scaling": ("Strong scaling of PageRank", strong_scaling.pagerank_scaling),
        "bfs-scaling": ("Strong scaling of BFS", strong_scaling.bfs_scaling),
        "triangle-scaling": ("Strong scaling of triangle count", strong_scaling.triangle_scaling),
        "ingestion-scaling": ("Strong scaling of ingestion", strong_scaling.ingestion_scaling),
        "partial-match": ("Scaling of partial match", strong_scaling.partial_match),
        "placement": ("Placement of data", strong_scaling.placement),
    },
    "EdgeMap": {
        "edgemap-scaling": ("Scaling to a million lanes", edgemap.edgemap_scaling),
        "cpu-power": ("Against CPUs at equal power", edgemap.cpus_at_equal_power),
        "tree-reuse": ("Reuse of the work tree", edgemap.tree_reuse),
        "pruning": ("Pruning of the work tree", edgemap.pruning),
        "coordination": ("Coordination of a million lanes", edgemap.coordination),
    },
    "k-truss": {
        "graphs": ("The graphs' edges and largest k", graph_challenge.graph_facts),
        "ktruss": ("Times of k-truss", graph_challenge.truss_times),
        "triangles": ("Times of triangle count", graph_challenge.triangle_times),
        "gpu-power": ("Against a GPU at equal power", graph_challenge.gpu_at_equal_power),
    },
}
STUDIES = {
    name: Study(paper, *entry) for paper, group in _PAPERS.items() for name, entry in group.items()
}


def choose_studies(names: Sequence[str]) -> list[str]:
    """Each once; or all of them if none is named."""
    for name in names:
        if not isinstance(name, str) or name not in STUDIES:
            raise InputError(f"there is no study {name!r:.80}; choose from {', '.join(STUDIES)}")
    return list(dict.fromkeys(names or STUDIES))


def reproduce(
    *studies: str,
    quick: bool = False,
    graphs: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    on_progress: Callable[[str], None] | None = None,
    long: int | None = None,
    fresh: bool = False,
) -> Reproduction:
    """Run the named studies, or all, and set each published figure beside ours.

    `graphs` is a folder of the papers' graphs, and `on_progress` gets a line for each run and each
    verdict. A study that fails has an `error` in the result, and the others still run.
    With `long`, a run on one of the papers' own graphs may take about that many minutes. Finished
    runs are kept on disk and used again, unless `fresh` is set.
    """
    names = choose_studies(studies)
    if graphs is not None and not os.path.isdir(graphs):  # noqa: PTH112 (never raises)
        raise InputError(f"{graphs} is not a folder, so it has no graphs")
    if threads is not None:
        whole_number("threads", threads, 1, host.MAX_THREADS)
    sizes = QUICK if quick else FULL
    if long is not None:
        sizes = replace(sizes, minutes=whole_number("long", long, 2, _MOST_MINUTES))
    say = on_progress or (lambda _: None)
    folder = None if graphs is None else Path(graphs)
    bench = Bench(sizes, folder, threads, lambda line: say(f"  {line}"), fresh)
    outcomes = []
    for number, name in enumerate(names, 1):
        say(f"[{number}/{len(names)}] {name}")
        outcomes.append(_carry_out(name, bench))
    return Reproduction(quick, graphs is not None, tuple(outcomes), long)


def _carry_out(name: str, bench: Bench) -> Outcome:
    study, start = STUDIES[name], time.perf_counter()
    rows: list[Row] = []
    error = None
    try:
        for row in study.rows(bench):
            rows.append(row)
            if row.size is not None:
                ours = "" if row.ours is None else f"{figure(row.ours)} {row.claim.unit}"
                bench.say(f"{row.claim.quantity}: {ours.strip()}{', ' * bool(ours)}{row.verdict}")
    except Exception as problem:  # Of any kind, since the other studies have taken minutes.
        error = str(problem) if isinstance(problem, UpDownError) else repr(problem)
        bench.say(f"failed: {error}")
    return Outcome(name, study.title, study.paper, tuple(rows), error, time.perf_counter() - start)
