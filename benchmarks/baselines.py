"""Our applications' simulated cycles beside the authors', on the graphs and sizes they measured.

    python benchmarks/baselines.py [NAME...]

Our figure is the whole run on the default machine, set-up included; every answer is checked.
"""

import argparse
import functools
import json
import statistics
from pathlib import Path

import updown

SHARED = Path(__file__).parent.parent.parent / "shared"
WORST_RATIO = 1.25

APPLICATIONS = {
    "triangle_count": lambda graph, _, nodes: updown.apps.triangles(graph, nodes=nodes),
    "bfs_push": lambda graph, source, nodes: updown.apps.bfs(
        graph, source=source, method="push", nodes=nodes
    ),
    "pagerank_push": lambda graph, _, nodes: updown.apps.pagerank(
        graph, iterations=1, method="push", nodes=nodes
    ),
    "bfs_load_balanced": lambda graph, source, nodes: updown.apps.bfs(
        graph, source=source, method="edgemap", nodes=nodes
    ),
    "connected_components": lambda graph, _, nodes: updown.apps.components(
        graph, method="edgemap", nodes=nodes
    ),
}


@functools.cache
def load(name):
    return updown.read_graph(SHARED / "graphs" / name)


def compare(name, baselines):
    """Print a row for each case, and say whether the application is within the limits."""
    ratios = []
    for theirs in baselines["runs"]:
        graph = baselines["graphs"][theirs["graph"]]
        if theirs["application"] != name or graph["file"] is None:
            continue
        ours = APPLICATIONS[name](load(graph["file"]), graph["bfs_source"], theirs["nodes"])
        ratios.append(ours.cycles / theirs["simulated_cycles"])
        print(
            f"{name:21} {theirs['graph']:17} {theirs['nodes']} nodes:"
            f" {theirs['simulated_cycles']:9,} theirs {ours.cycles:9,} ours {ratios[-1]:5.2f}",
            flush=True,
        )
    mean = statistics.geometric_mean(ratios)
    print(f"{name}: geometric mean {mean:.2f}, worst {max(ratios):.2f}\n")
    return mean <= 1 and max(ratios) <= WORST_RATIO


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(APPLICATIONS))
    names = parser.parse_args().names or list(APPLICATIONS)
    if unknown := set(names) - set(APPLICATIONS):
        parser.error(f"unknown application {unknown.pop()}")
    baselines = json.loads((SHARED / "baselines" / "fastsim.json").read_text())
    within = [compare(name, baselines) for name in names]
    raise SystemExit(0 if all(within) else 1)


if __name__ == "__main__":
    main()
