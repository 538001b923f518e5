"""Counts the triangles of every graph in a folder's answers.json, on several machine sizes."""

import argparse
import json
import sys
from pathlib import Path

import updown

SIZES = {"1 lane": 1, "1 node": 2048, "4 nodes": 4 * 2048, "64 nodes": 64 * 2048}
MOST_EDGES_FOR_ONE_LANE = 100_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the graphs, with their answers.json")
    folder = parser.parse_args().folder

    print(f"{'Simulated cycles':40}{'triangles':>11}" + "".join(f"{name:>13}" for name in SIZES))
    for name, known in json.loads((folder / "answers.json").read_text()).items():
        graph = updown.read_graph(folder / name)
        row = f"{name:40}{known['triangles']:11,}"
        for lanes in SIZES.values():
            if lanes == 1 and graph.edges > MOST_EDGES_FOR_ONE_LANE:
                row += f"{'':13}"
                continue
            run = updown.apps.triangles(graph, lanes=lanes)
            if run.result["triangles"] != known["triangles"]:
                sys.exit(f"{name} on {lanes} lanes: {run.result}, not {known['triangles']}")
            row += f"{run.cycles:13,}"
        print(row, flush=True)


if __name__ == "__main__":
    main()
