"""Engine time of this build beside another's, such as that of the last release.

python benchmarks/two_builds.py OTHER_PYTHON workloads [--fastsim COMMAND] [--repeats 5]
python benchmarks/two_builds.py OTHER_PYTHON applications [--graph rmat:20] [--nodes 64]

OTHER_PYTHON is the interpreter of an environment that has the other build. The builds run in turn,
so that a slow spell of the host falls on both, and the median of the repeats counts. See engine.py
for COMMAND.
"""

import argparse
import json
import statistics
import sys
from pathlib import Path

import engine

RELEASED = ["--method", "edgemap"]  # Both builds must run the same program.
APPLICATIONS = [["pagerank", "--iterations", "1", *RELEASED], ["bfs", *RELEASED], ["triangles"]]


def seconds_in_turn(commands: list[list[str]], repeats: int) -> list[float]:
    rounds = []
    for repeat in range(repeats):
        # Memory that the run before has just freed is quicker to touch, so the order alternates.
        order = (-1) ** repeat
        rounds.append([json.loads(engine.output_of(each)) for each in commands[::order]][::order])
    counts = {
        tuple(record["simulated"][key] for key in ["cycles", *engine.COUNTERS])
        for records in rounds
        for record in records
    }
    if len(counts) > 1:
        sys.exit(f"the runs disagree: {commands}")
    return [
        statistics.median(record["host"]["engine_seconds"] for record in records)
        for records in zip(*rounds, strict=True)
    ]


def command(python: str, arguments: list[str], threads: int, ranks: int = 1) -> list[str]:
    launcher = [str(Path(python).with_name("mpiexec")), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, python, "-m", "updown", *arguments, "--json", "--threads", str(threads)]


def show(name: str, cells: dict[str, float]) -> None:
    print(f"{name}: {', '.join(f'{key} {value:.3f}' for key, value in cells.items())}", flush=True)


def show_means(rows: list[dict[str, float]], ratios: list[tuple[str, str]]) -> None:
    for slow, fast in ratios:
        mean = statistics.geometric_mean(row[slow] / row[fast] for row in rows)
        print(f"{slow} / {fast}: {mean:.2f} in geometric mean")


def workloads(options: argparse.Namespace) -> None:
    rows = []
    for name in engine.MAIN_WORKLOADS:
        arguments = ["exec", str(engine.source(name)), "--machine", "fastsim"]
        commands = {
            f"{build} on {threads}": command(python, arguments, threads)
            for threads in (1, 2)
            for build, python in [("other", options.other), ("this", sys.executable)]
        }
        times = seconds_in_turn(list(commands.values()), options.repeats or 5)
        rows.append(dict(zip(commands, times, strict=True)))
        rows[-1]["Fastsim"] = engine.fastsim_seconds(options.fastsim, [name])[0][name]
        show(name, rows[-1])
    print("Fastsim's times are", "measured now." if options.fastsim else "recorded ones.")
    show_means(
        rows,
        [(slow, f"this on {n}") for n in (1, 2) for slow in (f"other on {n}", "Fastsim")],
    )


def applications(options: argparse.Namespace) -> None:
    rows = []
    for name, *more in APPLICATIONS:
        arguments = ["run", name, options.graph, "--nodes", options.nodes, "--no-check", *more]
        commands = {
            "other": command(options.other, arguments, 1),
            "this": command(sys.executable, arguments, 1),
            "two threads": command(sys.executable, arguments, 2),
            "two ranks": command(sys.executable, arguments, 1, ranks=2),
        }
        times = seconds_in_turn(list(commands.values()), options.repeats or 1)
        rows.append(dict(zip(commands, times, strict=True)))
        show(name, rows[-1])
    show_means(rows, [("other", "this"), ("this", "two threads"), ("this", "two ranks")])


if __name__ == "__main__":
    parts = {each.__name__: each for each in (workloads, applications)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("other")
    parser.add_argument("part", choices=parts)
    parser.add_argument("--fastsim")
    parser.add_argument("--repeats", type=int)
    parser.add_argument("--graph", default="rmat:20")
    parser.add_argument("--nodes", default="64")
    chosen = parser.parse_args()
    parts[chosen.part](chosen)
