"""EdgeMap's load balance, and what each of its refinements is worth, in simulated cycles.

python benchmarks/edgemap.py [balance|refinements]
"""

import argparse
import functools

import updown
from updown.lib.edgemap import REFINEMENTS

WORST_BALANCE = 1.3


def balance():
    """The second iteration's share is the difference between runs of two iterations and of one."""
    graph, busy = updown.read_graph("rmat:18"), []
    for iterations in (1, 2):
        run = updown.apps.pagerank(
            graph, nodes=4, method="edgemap", iterations=iterations, profile="events"
        )
        busy.append(run.profile.lanes.busy_cycles)
    ratios = []
    for name, cycles in (("first", busy[0]), ("second", busy[1] - busy[0])):
        ratios.append(cycles.max() / cycles.mean())
        print(
            f"rmat:18, 4 nodes, {name} PageRank iteration: busiest lane {cycles.max():,},"
            f" mean {cycles.mean():,.0f}, ratio {ratios[-1]:.2f}"
        )
    return max(ratios) <= WORST_BALANCE


def refinements():
    graph = updown.read_graph("rmat:18")
    pagerank = functools.partial(updown.apps.pagerank, iterations=2)
    cases = [("pagerank", pagerank, name) for name in (None, "reuse", "tree-reduction")]
    cases += [("components", updown.apps.components, name) for name in (None, *REFINEMENTS[1:3])]
    cycles = {}
    for name, application, missing in cases:
        run = application(graph, nodes=64, method="edgemap", without=[missing] if missing else [])
        cycles[name, missing] = [each["cycles"] for each in run.result["rounds"]]
        rounds = ", ".join(f"{each:,}" for each in cycles[name, missing])
        variant = f"without {missing}" if missing else "with all"
        reads = run.stats.dram_reads
        print(f"rmat:18, 64 nodes, {name} {variant}: {rounds}; {reads:,} reads", flush=True)
    first, second = cycles["pagerank", None]
    return second < first and cycles["components", None][-1] < cycles["components", "pruning"][-1]


def main():
    studies = {"balance": balance, "refinements": refinements}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", choices=studies)
    chosen = parser.parse_args().study
    held = [study() for name, study in studies.items() if chosen in (None, name)]
    raise SystemExit(0 if all(held) else 1)


if __name__ == "__main__":
    main()
