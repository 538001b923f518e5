"""The figures of docs/reference/applications/mining.md. A wrong answer gives status 1.

answers   kmax, its edges, the 3-truss, diamonds and 4-cycles of every graph in answers.json
truss     one-node k-truss by holding, beside Table II of the k-truss paper, both intersections
methods   the cycles of both intersections in the other applications
jaccard   all pairs of the architecture paper's two graphs, against SciPy
scaling   triangle count of rmat:18 on one node and on eight
hubs      graphs whose hubs could serialise a run, on 64 lanes and on one node
"""

import argparse
import json
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx  # type: ignore[import-untyped]

import updown
from updown.apps import diamonds, four_cycles, jaccard, ktruss, triangles

GRAPHS = Path(__file__).parent.parent.parent / "shared" / "graphs"
METHODS = ("hash", "merge")
LEAST_SPEEDUP = 6

Known = dict[str, dict[str, Any]]


def _in_table(facts: dict[str, Any]) -> bool:
    return "k3_ms_1node" in facts.get("published", {})


def answers(known: Known, **options: Any) -> bool:
    right = True
    for name, facts in known.items():
        graph = updown.read_graph(GRAPHS / name)
        largest = ktruss(graph, **options).result
        runs = [ktruss(graph, 3, **options), diamonds(graph, **options)]
        runs.append(four_cycles(graph, **options))
        found = {"kmax": largest["k"], "kmax_edges": largest["edges"]}
        found |= {"truss3_edges": runs[0].result["edges"], **runs[1].result, **runs[2].result}
        wrong = {key: value for key, value in found.items() if value != facts[key]}
        right &= not wrong
        cycles = [largest["search_cycles"], largest["direct_cycles"], *(r.cycles for r in runs)]
        labels = "search", "direct", "k=3", "diamonds", "4-cycles"
        row = "".join(f"  {label} {n:9,}" for label, n in zip(labels, cycles, strict=True))
        print(f"{name:38}{row}  {wrong or 'match'}", flush=True)
    return right


def truss(known: Known, **options: Any) -> bool:
    ratios: dict[tuple[str, str], list[float]] = {}
    for name, facts in known.items():
        if not _in_table(facts):
            continue
        graph = updown.read_graph(GRAPHS / name)
        for case, k, edges in ("k3", 3, "truss3_edges"), ("kmax", facts["kmax"], "kmax_edges"):
            theirs = facts["published"][f"{case}_ms_1node"]
            row = f"{name:26}{case:5} published {theirs:.2f} ms"
            for method in METHODS:
                run = ktruss(graph, k, method="holding", intersect=method, check=False, **options)
                if run.result["edges"] != facts[edges]:
                    raise SystemExit(f"{name}: {run.result}, not {facts[edges]} edges")
                ratios.setdefault((case, method), []).append(run.stats.seconds * 1e3 / theirs)
                row += f"  {method} {run.stats.seconds * 1e3:.3f} ms"
            print(f"{row}  {run.result['filter_rounds']} rounds", flush=True)
    means = {key: statistics.geometric_mean(each) for key, each in ratios.items()}
    for (case, method), mean in means.items():
        print(f"{case} {method}: {mean:.3f} of the published time, in geometric mean")
    return all(mean <= 1 for (_, method), mean in means.items() if method == METHODS[0])


def methods(known: Known, **options: Any) -> bool:
    cases: list[tuple[Callable[..., updown.Run], list[str]]] = [
        (app, ["as-caida20071105.txt.gz", "ca-AstroPh.mtx.gz", "email-Enron.txt.gz"])
        for app in (diamonds, four_cycles)
    ]
    cases.insert(0, (triangles, [*(name for name in known if _in_table(known[name])), "rmat:16"]))
    cases.append((jaccard, ["bio-grid-human.edges.gz", "ca-GrQc.txt.gz"]))
    for app, names in cases:
        for name in (name for name in names if name in known or ":" in name):
            graph = updown.read_graph(name if ":" in name else GRAPHS / name)
            row = (f"  {m} {app(graph, intersect=m, **options).cycles:9,}" for m in METHODS)
            print(f"{app.__name__:12}{name:26}{''.join(row)}", flush=True)
    return True


def all_pairs(known: Known, **options: Any) -> bool:
    for name in ("bio-grid-human.edges.gz", "bio-CE-CX.edges.gz"):
        if name in known:
            run = jaccard(updown.read_graph(GRAPHS / name), **options)
            print(f"{name:26}{run.result['pairs']:11,} pairs {run.cycles:11,} cycles", flush=True)
    return True


def scaling(_: Known, **options: Any) -> bool:
    graph = updown.read_graph("rmat:18")
    eight = triangles(graph, nodes=8, **options)
    print(f"8 nodes: {eight.result} in {eight.cycles:,} cycles", flush=True)
    one = triangles(graph, nodes=1, check=False, **options)
    print(f"1 node:  {one.result} in {one.cycles:,} cycles, {one.cycles / eight.cycles:.2f} times")
    return one.result == eight.result and one.cycles >= LEAST_SPEEDUP * eight.cycles


def hubs(_: Known, **options: Any) -> bool:
    def shapes(leaves: int, clique: int) -> dict[str, Any]:
        book = nx.complete_bipartite_graph(2, leaves)
        book.add_edge(0, 1)
        return {
            "star": nx.star_graph(leaves),
            "two hubs": nx.complete_bipartite_graph(2, leaves),
            "joined hubs": book,
            "clique": nx.complete_graph(clique),
        }

    apps: list[Callable[..., updown.Run]] = [triangles, ktruss, diamonds, four_cycles, jaccard]
    for app in apps:
        for name, shape in (shapes(500, 100) if app is jaccard else shapes(50_000, 150)).items():
            graph = updown.Graph.from_networkx(shape)
            own = options | ({"k": 3, "method": "witness"} if app is ktruss else {})
            few, node = (app(graph, lanes=lanes, **own).cycles for lanes in (64, 2048))
            print(f"{app.__name__:12}{name:12}{few:11,}{node:11,}{few / node:6.1f}", flush=True)
    return True


STUDIES: dict[str, Callable[..., bool]] = {
    "answers": answers,
    "truss": truss,
    "methods": methods,
    "jaccard": all_pairs,
    "scaling": scaling,
    "hubs": hubs,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("studies", nargs="+", choices=STUDIES)
    parser.add_argument("--only", default="", help="the graphs whose names contain this")
    parser.add_argument("--threads", type=int, help="host threads")
    arguments = parser.parse_args()
    known = json.loads((GRAPHS / "answers.json").read_text())
    known = {name: facts for name, facts in known.items() if arguments.only in name}
    passed = [STUDIES[study](known, threads=arguments.threads) for study in arguments.studies]
    raise SystemExit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
