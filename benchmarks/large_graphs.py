"""The host's memory and time on large graphs. Each figure is of a fresh process.

python benchmarks/large_graphs.py PART [NAME...]

growth [APP...]  the peak on graph500:19 and graph500:21 with 4 nodes, generator and check included
flight [RUN...]  the peak on graph500:21 with 64 nodes, where messages in flight take the most
ranks [RUN...]   graph500:24 on one rank and on four
convert          a gzipped edge list of 2 GB to .udg
billion [RUN...] generating graph500:26, and running on it with 64 nodes; 20 GiB and half an hour

The cache of graphs is emptied first, so set UPDOWN_CACHE if yours is worth keeping.
"""

import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from updown.bulk import folders, shelf, team
from updown.graphs import draws

RUNS = {
    "bfs": ["bfs"],
    "pagerank": ["pagerank", "--iterations", "1"],
    "components": ["components"],
    "triangles": ["triangles"],
    "ktruss": ["ktruss", "--k", "3", "--method", "holding"],
    "push-bfs": ["bfs", "--method", "push"],
}
_MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")


def measure(*arguments: object, ranks: int = 1) -> tuple[str, float, int]:
    """What the command prints, its seconds, and the peak bytes of its largest process."""
    launcher = [_MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", "updown", *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return printed, time.perf_counter() - start, usage.ru_maxrss * 1024


def run(name: str, scale: int, nodes: int, ranks: int = 1) -> dict:
    app, *options = RUNS[name]
    arguments = "run", app, f"graph500:{scale}", "--nodes", nodes, "--json", *options
    printed, seconds, peak = measure(*arguments, ranks=ranks)
    record = json.loads(printed)
    assert record["checked"]
    record["peak"] = peak = max(peak, record["host"]["peak_bytes"])
    edges = record["graph"]["edges"]
    print(
        f"{name} graph500:{scale}, {nodes} nodes, {ranks} ranks: {edges:,} edges,"
        f" {record['simulated']['cycles']:,} cycles, {record['simulated']['events']:,} events,"
        f" {seconds:.0f} s ({record['host']['engine_seconds']:.0f} simulating),"
        f" {peak >> 20:,} MiB, {peak / edges:.1f} bytes an edge",
        flush=True,
    )
    return record


def growth(*names: str) -> None:
    for name in names or list(RUNS)[:5]:
        shelf.clear()
        small, large = run(name, 19, 4), run(name, 21, 4)
        added = large["graph"]["edges"] - small["graph"]["edges"]
        print(f"{name}: {(large['peak'] - small['peak']) / added:.1f} bytes an added edge")


def flight(*names: str) -> None:
    for name in names or ["pagerank", "push-bfs"]:
        run(name, 21, 64)


def ranks(*names: str) -> None:
    shelf.clear()
    for name in names or ["bfs", "pagerank"]:
        four, one = run(name, 24, 64, ranks=4), run(name, 24, 64)
        assert all(one[key] == four[key] for key in ("result", "simulated"))
        print(f"{name}: the same result and figures, in {four['peak'] / one['peak']:.1%}")


def convert() -> None:
    scale, count = 24, 1 << 30

    def packed(part: slice) -> bytes:
        ends = np.stack(draws.graph500(1, scale, count, part), axis=1) + 10**7
        rows = np.empty((len(ends), 2, 9), np.uint8)
        rows[:, :, :8] = ends[:, :, None] // 10 ** np.arange(8, dtype=np.uint32)[::-1] % 10 + 48
        rows[:, :, 8] = ord("\t"), ord("\n")
        return gzip.compress(rows.tobytes(), 1)

    with tempfile.TemporaryDirectory(dir=folders.cache()) as folder:
        source, output = Path(folder, "edges.txt.gz"), Path(folder, "edges.udg")
        with source.open("wb") as file:
            for piece in team.in_order(packed, team.slices(count, draws.PIECE)):
                if file.write(piece) and file.tell() >= 2 * 10**9:
                    break
        _, seconds, peak = measure("graph", "convert", source, output)
        edges = json.loads(measure("graph", "info", output, "--json")[0])["edges"]
        print(
            f"{source.stat().st_size:,} bytes, {edges:,} edges: {seconds:.0f} s, {peak >> 20} MiB"
        )


def billion(*names: str) -> None:
    shelf.clear()
    _, seconds, peak = measure("graph", "info", "graph500:26")
    print(f"generating graph500:26: {seconds:.0f} s, {peak >> 20:,} MiB", flush=True)
    for name in names or ["pagerank", "bfs"]:
        run(name, 26, 64)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (growth, flight, ranks, convert, billion)}
    if not sys.argv[1:] or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
