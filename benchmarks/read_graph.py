"""Time and peak memory of reading a numeric edge list, beside igraph's reader and Parquet.

    python benchmarks/read_graph.py [--lines 16000000] [--sparse] [--repeat 3]

The file has uniformly random edges, 16 for each vertex, and is read at a tenth of the size too.
Each reading runs in a fresh process, and the fastest is shown. Imports are not timed, except
PyArrow's, but their memory counts. igraph's time is for reading alone; ours includes dropping
loops and duplicates.
"""

import argparse
import importlib.util
import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def write_edges(path, lines, sparse):
    import numpy as np

    from updown.graphs.tables import write_rows

    random = np.random.default_rng(1)
    vertices = max(lines // 16, 2)
    labels = random.integers(10**12, size=vertices) if sparse else np.arange(vertices)
    with path.open("wb") as stream:
        for start in range(0, lines, 1 << 20):
            ends = random.integers(vertices, size=(2, min(1 << 20, lines - start)))
            write_rows(stream, list(labels[ends]), "\t")


def write_parquet(text, path):
    from pyarrow import csv, parquet

    names = csv.ReadOptions(column_names=["source", "target"])
    parquet.write_table(csv.read_csv(text, names, csv.ParseOptions(delimiter="\t")), path)


def load_reader(name, sparse):
    if name != "igraph":
        from updown.graphs import read_graph

        return read_graph
    import igraph

    # Read_Edgelist takes labels as indices, so sparse ones need the reader of names.
    read = igraph.Graph.Read_Ncol if sparse else igraph.Graph.Read_Edgelist
    return lambda path: read(path, directed=False)


def peak_mebibytes():
    # On Linux, getrusage would include the peak of the process that started this one.
    status = Path("/proc/self/status")
    if status.exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure_here(name, path, sparse):
    read = load_reader(name, sparse)
    start = time.perf_counter()
    graph = read(path)
    seconds, peak = time.perf_counter() - start, peak_mebibytes()
    edges = graph.simplify().ecount() if name == "igraph" else graph.edges
    print(json.dumps([seconds, peak, edges]))


def measure(name, path, options):
    command = [sys.executable, __file__, "--child", name, str(path), *["--sparse"] * options.sparse]
    return min(json.loads(subprocess.check_output(command)) for _ in range(options.repeat))


def compare(options):
    readers = ["updown"]
    if importlib.util.find_spec("igraph"):
        readers.append("igraph")
    else:
        print("igraph is not installed, so there is nothing to compare with", file=sys.stderr)
    print(f"{'lines':>12}  {'reader':8}{'seconds':>9}{'peak MiB':>10}{'edges':>13}")
    for lines in (options.lines // 10, options.lines):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "edges.txt"
            write_edges(path, lines, options.sparse)
            results = {name: measure(name, path, options) for name in readers}
            if importlib.util.find_spec("pyarrow"):
                write_parquet(path, path.with_suffix(".parquet"))
                results["parquet"] = measure("parquet", path.with_suffix(".parquet"), options)
        for name, (seconds, peak, edges) in results.items():
            print(f"{lines:12,}  {name:8}{seconds:9.2f}{peak:10,.0f}{edges:13,}", flush=True)
        if len({edges for _, _, edges in results.values()}) > 1:
            sys.exit("the readers disagree about the number of edges")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lines", type=int, default=16_000_000)
    parser.add_argument("--sparse", action="store_true", help="use labels of up to 12 digits")
    parser.add_argument("--repeat", type=int, default=1)
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        measure_here(*options.child, options.sparse)
    else:
        compare(options)


if __name__ == "__main__":
    main()
