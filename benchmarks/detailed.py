"""Every application on the presets `updown` and `detailed`: its cycles, and the cost of an event.

    python benchmarks/detailed.py [APP...]
    python benchmarks/detailed.py same [APP...]

It prints the table of docs/reference/detailed.md. Each run is on one thread, and is checked.
With `same`, it confirms that small runs on `detailed` agree on one to three threads and ranks.
"""

import json
import sys
from pathlib import Path

import numpy as np
from large_graphs import measure

import updown
from updown.graphs.generators import generate
from updown.jit import native

CASES = [
    ("pagerank", "graph500:19", 1, {"iterations": 1}),
    ("pagerank", "er:19", 1, {"iterations": 1}),
    ("pagerank", "graph500:19", 16, {"iterations": 1}),
    ("pagerank", "graph500:18", 1, {"iterations": 1, "method": "push"}),
    ("bfs", "graph500:20", 1, {}),
    ("bfs", "graph500:20", 16, {}),
    ("components", "graph500:20", 4, {}),
    ("triangles", "graph500:17", 4, {}),
    ("ktruss", "graph500:14", 4, {"k": 3}),
    ("diamonds", "graph500:14", 4, {}),
    ("four_cycles", "graph500:14", 4, {}),
    ("jaccard", "er:13", 4, {}),
    ("clustering", "graph500:15", 4, {}),
    ("sssp", "graph500:15", 4, {}),
    ("kcore", "graph500:13", 4, {}),
    ("strong_components", "graph500:16", 4, {}),
    ("betweenness", "graph500:16", 4, {"sources": 1}),
    ("communities", "graph500:10", 4, {}),
    ("graph500", "graph500:18", 4, {"keys": 2}),
    ("spmv", "graph500:18", 4, {}),
    ("gups", "table:20", 4, {}),
    ("sort", 21, 4, {}),
    ("normalize", 23, 4, {}),
    ("ingest", "agile:16", 4, {}),
    ("match", "agile:15", 4, {}),
    ("gnn", "agile:15", 4, {}),
    ("multihop", "triples:15", 4, {}),
    ("assemble", "genome:14", 4, {}),
]


def load(source):
    if isinstance(source, int):
        return np.random.default_rng(1).integers(1, 2**30, 1 << source)
    return generate(source) if source.startswith(("graph500", "er")) else source


def seconds_an_event(run):
    return run.engine_seconds / run.stats.events


def main():
    native._PATIENCE_SECONDS_PER_INSTRUCTION = 0  # Both runs are to have the optimised code.
    for name, source, nodes, options in CASES:
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        data, application = load(source), getattr(updown.apps, name)
        fast, detailed = (
            application(data, nodes=nodes, config=preset, threads=1, **options)
            for preset in ("updown", "detailed")
        )
        cells = [
            f"`{name.replace('_', '-')}`" + ", push" * ("method" in options),
            f"2^{source} numbers" if isinstance(source, int) else f"`{source}`",
            nodes,
            f"{fast.cycles:,}",
            f"{detailed.cycles / fast.cycles:.2f}",
            f"{fast.stats.dram_bound_cycles / fast.cycles:.0%}",
            f"{detailed.stats.dram_row_hit_rate:.0%}",
            f"{seconds_an_event(detailed) / seconds_an_event(fast):.1f}",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def same(names):
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
    from clean_cases import APPLICATIONS

    for case in (each for each in APPLICATIONS if not names or each.split()[0] in names):
        words = ["run", *case.split(), "--machine", "detailed", "--nodes", 3, "--json", "--threads"]
        records = [
            json.loads(measure(*words, threads, ranks=ranks)[0])
            for threads, ranks in [(1, 1), (2, 1), (3, 1), (1, 2), (1, 3)]
        ]
        for each in records:
            assert each["checked"], case
            assert all(each[key] == records[0][key] for key in ("result", "simulated")), case
        print(f"{case}: the same", flush=True)


if __name__ == "__main__":
    same(sys.argv[2:]) if sys.argv[1:2] == ["same"] else main()
