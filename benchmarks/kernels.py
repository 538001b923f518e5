"""The examples in Python kernels beside our hand-written programs, in simulated cycles.

    python benchmarks/kernels.py [NAME...] [--graph graph500:18] [--nodes 4]

The hand-written runs are checked, and the kernels must give their answers.
"""

import argparse
from pathlib import Path

import numpy as np

import updown
from updown.apps.catalogue import find

EXAMPLES = Path(__file__).parent.parent / "examples"
# Each example's hand-written program, the options of both, and the values that must agree.
PAIRS = {
    "bfs": ("bfs", {}, "distance"),
    "components": ("components", {}, "component"),
    "pagerank": ("pagerank", {"iterations": 5}, "score"),
    "triangles": ("triangles", {}, None),
    "pulled_cores": (str(EXAMPLES / "kcore.py"), {}, "core"),
    "cores": (str(EXAMPLES / "kcore.py"), {}, "core"),
}


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--graph", default="graph500:18")
    parser.add_argument("--nodes", type=int, default=4)
    chosen = parser.parse_args()
    graph = updown.read_graph(chosen.graph)
    for name in chosen.names or PAIRS:
        other, options, column = PAIRS[name]
        by_hand = find(other)(graph, nodes=chosen.nodes, **options)
        folder = Path(__file__).parent if name == "pulled_cores" else EXAMPLES
        kernels = find(str(folder / f"{name}.py"))
        run = kernels(graph, nodes=chosen.nodes, check=False, **options)
        assert by_hand.checked
        if column:
            assert np.allclose(run.values[column], by_hand.values[column], rtol=1e-8, atol=0)
        else:
            assert run.result == by_hand.result
        ratio = run.cycles / by_hand.cycles
        print(f"| `{name}.py` | {run.cycles:,} | {by_hand.cycles:,} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
