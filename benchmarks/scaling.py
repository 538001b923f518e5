"""How the applications gain from more nodes, in simulated cycles. Every answer is checked.

python benchmarks/scaling.py PART [APP...]

curves [APP...]  1 to 64 nodes on a large graph; it updates scaling.json
four [APP...]    1 and 4 nodes, for the applications in FOUR
rounds           the fixed cost of a round, and whole runs of graph500:22, on 64 nodes
sixteen [APP...] 1 and 16 nodes, for the suites' further kernels
limits           gups and spmv on 16 nodes, beside the limit of the machine
chart            draws scaling.json beside the authors' runs, in docs/pictures/scaling.svg
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import scaling_inputs
from large_graphs import measure

import updown
from updown.graphs.writing import write_graph

HERE = Path(__file__).parent
FIGURES = HERE / "scaling.json"
AUTHORS = HERE.parent.parent / "shared" / "baselines" / "scaling.json"
REMOTE_READS_A_CYCLE = 45  # Of single words, for each node.
PATH_VERTICES = 200

CURVES = {
    "pagerank": ("graph500:24", ["--iterations", "1"], (1, 64)),
    "bfs": ("graph500:24", [], (1, 8, 64)),
    "components": ("graph500:24", [], (1, 64)),
    "triangles": ("graph500:22", [], (1, 64)),
    "ktruss": ("graph500:24", ["--k", "3"], (1, 64)),
}
FOUR = {
    "triangles": ["graph500:18"],
    "ktruss": ["graph500:18", "--k", "3"],
    "diamonds": ["graph500:16"],
    "four-cycles": ["er:16"],
    "jaccard": ["er:15"],
    "bfs": ["graph500:24"],
    "pagerank": ["graph500:21", "--iterations", "1"],
    "components": ["graph500:22"],
    "sort": ["random:23"],
    "normalize": ["random:22"],
    "ingest": ["agile:20"],
    "match": ["agile:20"],
    "gnn": ["agile:20"],
    "multihop": ["triples:21"],
    "assemble": ["genome:21"],
    "gups": ["table:20"],
    "spmv": ["er:21"],
    "sssp": ["er:21"],
    "clustering": ["er:21"],
    "kcore": ["er:20"],
    "strong-components": ["er:22", "--directed"],
    "betweenness": ["dense"],
    "graph500": ["spokes"],
    "communities": ["planted"],
}
SIXTEEN = {"sssp": [], "clustering": [], "communities": ["--method", "labels"]}
LIMITS = {"gups": "table:25", "spmv": "graph500:22"}
THEIRS = {"pagerank": "pagerank_push", "bfs": "bfs_push_pull"}
THEIR_GRAPHS = {"orkut": "#d55e00", "Twitter": "#e69f00", "RMAT": "#cc79a7"}


def run(app: str, arguments: list[str], nodes: int) -> dict:
    printed, seconds, peak = measure("run", app, *arguments, "--nodes", nodes, "--json")
    record = json.loads(printed)
    assert record["checked"]
    cycles = record["simulated"]["cycles"]
    print(f"{app} {arguments[0]}, {nodes} nodes: {cycles:,} cycles,", end="")
    print(f" {seconds:.0f} s, {peak >> 20:,} MiB", flush=True)
    return record


def curves(*apps: str) -> None:
    for app in apps or CURVES:
        graph, options, sizes = CURVES[app]
        records = [run(app, [graph, *options], nodes) for nodes in sizes]
        cycles = [each["simulated"]["cycles"] for each in records]
        print(f"{app}: {cycles[0] / cycles[-1]:.1f} times", flush=True)
        figures = json.loads(FIGURES.read_text()) if FIGURES.exists() else {}
        arcs = 2 * records[0]["graph"]["edges"]
        figures[app] = {"graph": graph, "arcs": arcs, "nodes": sizes, "cycles": cycles}
        lines = (f" {json.dumps(name)}: {json.dumps(each)}" for name, each in figures.items())
        FIGURES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def four(*apps: str) -> None:
    for app in apps or FOUR:
        words = FOUR[app]
        with TemporaryDirectory() as folder:
            if draw_edges := scaling_inputs.EDGES.get(words[0]):
                words = [str(Path(folder) / f"{words[0]}.udg")]
                write_graph(updown.Graph.from_edges(draw_edges(np.random.default_rng(1))), words[0])
            one, many = (run(app, words, nodes)["simulated"]["cycles"] for nodes in (1, 4))
        print(f"{app}: {one / many:.2f} times", flush=True)


def rounds() -> None:
    draw, crowd = np.random.default_rng(1), 1 << 18
    path = crowd + np.arange(PATH_VERTICES)
    edges = np.vstack([draw.integers(crowd, size=(2_000_000, 2)), np.c_[path[:-1], path[1:]]])
    search = updown.apps.bfs(updown.Graph.from_edges(edges).shuffled(), nodes=64, source=crowd)
    print(f"A level of a path: {search.cycles / search.result['depth']:,.0f} cycles", flush=True)
    run("bfs", ["graph500:22"], 64)
    print(run("pagerank", ["graph500:22", "--iterations", "2"], 64)["result"]["rounds"])


def sixteen(*apps: str) -> None:
    for app in apps or SIXTEEN:
        runs = (run(app, ["graph500:20", *SIXTEEN[app]], nodes) for nodes in (16, 1))
        many, one = (each["simulated"]["cycles"] for each in runs)
        print(f"{app}: {one / many:.2f} times", flush=True)


def limits(*apps: str) -> None:
    for app in apps or LIMITS:
        print(run(app, [LIMITS[app]], 16)["result"], flush=True)


def chart() -> None:
    import matplotlib as mpl
    from matplotlib.figure import Figure

    ours, theirs = json.loads(FIGURES.read_text()), json.loads(AUTHORS.read_text())
    nodes = theirs["nodes"]
    figure = Figure(figsize=(11, 4), layout="constrained")
    *rates, gains = figure.subplots(1, 3)
    for axes, (app, their_name) in zip(rates, THEIRS.items(), strict=True):
        limit = [REMOTE_READS_A_CYCLE * each for each in nodes]
        axes.plot(nodes, limit, "k--", label="A remote read for each arc")
        for each in theirs["runs"]:
            if each["application"] == their_name and each["graph"] in THEIR_GRAPHS:
                label = f"Authors: {each['graph']}, {each['arcs'] / 1e9:.1f} G arcs"
                axes.plot(nodes, _rates(each), ".-", color=THEIR_GRAPHS[each["graph"]], label=label)
        label = f"Ours: {ours[app]['graph']}, {ours[app]['arcs'] / 1e9:.1f} G arcs"
        axes.plot(ours[app]["nodes"], _rates(ours[app]), "o-", color="#0072b2", label=label)
        axes.set(title=app, ylabel="The graph's arcs for each cycle")
    gains.plot([1, 64], [1, 64], "k--", label="Ideal")
    for app, each in ours.items():
        speedups = [each["cycles"][0] / cycles for cycles in each["cycles"]]
        gains.plot(each["nodes"], speedups, "o-", label=f"{app}, {each['graph']}")
    gains.set(title="Our speed-ups", ylabel="Times faster than one node")
    for axes in figure.axes:
        axes.set(xlabel="Nodes", xscale="log", yscale="log")
        ticks = [1, 4, 16, 64] if axes is gains else [1, 4, 16, 64, 256]
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.legend(fontsize="x-small")
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "updown"}):
        figure.savefig(HERE.parent / "docs/pictures/scaling.svg", metadata={"Date": None})


def _rates(curve: dict) -> list[float]:
    return [curve["arcs"] / cycles for cycles in curve["cycles"]]


if __name__ == "__main__":
    parts = {each.__name__: each for each in (curves, four, rounds, sixteen, limits, chart)}
    if not sys.argv[1:] or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
