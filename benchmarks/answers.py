"""BFS, PageRank and components against the known answers of every public graph.

    python benchmarks/answers.py [--method edgemap|push] [--size lane|1|4|64|jitter]... [FILE...]

The size `jitter` is 2,125 lanes under jitter. Exits with 1 if any answer differs.
"""

import argparse
import json
import math
from pathlib import Path

import updown

GRAPHS = Path(__file__).parent.parent.parent / "shared" / "graphs"
SIZES = {
    "lane": {"lanes": 1},
    "1": {"nodes": 1},
    "4": {"nodes": 4},
    "64": {"nodes": 64},
    "jitter": {"lanes": 2125, "config": updown.MachineConfig(jitter=1)},
}


def bfs_agrees(result, known):
    return all(result[key] == known[f"bfs_{key}"] for key in ("source", "reached", "depth"))


def pagerank_agrees(result, known):
    labels, scores = zip(*result["top"][:5], strict=True)
    pairs = zip(scores, known["pagerank_top5_scores"], strict=True)
    ordered = known["pagerank_near_tie"] or list(labels) == known["pagerank_top5"]
    return ordered and all(math.isclose(*pair, rel_tol=1e-4) for pair in pairs)


def components_agree(result, known):
    return (result["components"], result["largest"]) == (
        known["components"],
        known["largest_component"],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE", help="keys of answers.json")
    parser.add_argument("--method", choices=["edgemap", "push"], default="edgemap")
    parser.add_argument("--size", action="append", choices=SIZES)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()

    cases = [
        (updown.apps.bfs, {"method": options.method}, bfs_agrees),
        (updown.apps.pagerank, {"method": options.method}, pagerank_agrees),
    ]
    if options.method == "edgemap":
        cases.append((updown.apps.components, {}, components_agree))
    answers = json.loads((GRAPHS / "answers.json").read_text())
    wrong = 0
    for name in options.files or answers:
        graph = updown.read_graph(GRAPHS / name)
        for size in options.size or SIZES:
            cells = []
            for application, choices, agrees in cases:
                run = application(graph, threads=options.threads, **choices, **SIZES[size])
                right = agrees(run.result, answers[name])
                wrong += not right
                cells.append(f"{run.app} {run.cycles:13,} {'ok' if right else 'WRONG'}")
            print(f"{name:40} {size:6}", *cells, sep="  ", flush=True)
    raise SystemExit(1 if wrong else 0)


if __name__ == "__main__":
    main()
