"""Where an event's nanoseconds go, on one host thread. It needs Linux's perf.

python benchmarks/event_costs.py [--graph graph500:20] [WORKLOAD | APP:NODES]...

The engine must have its symbols: pip install . -C cmake.build-type=RelWithDebInfo
"""

import argparse
import json
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import engine

APPLICATIONS = {"pagerank": ["--iterations", "1"], "bfs": [], "triangles": []}
RUNS = [*engine.MAIN_WORKLOADS, *(f"{app}:{nodes}" for app in APPLICATIONS for nodes in (1, 64))]
# The first that matches a sample's function and file takes it.
STAGES = {
    "Handlers": r"JIT|/tmp/perf-|//anon",
    "Page faults": r"kernel",
    "Packing": r"Packed|pack_last_chunk|refill",
    "Routing": r"LaneRunner::route",
    "Prefetching": r"Lookahead",
    "Dispatch": r"LaneRunner|run_lanes|ThreadTable",
    "Delivery": r"deliver",
    "DRAM": r"Channels|Accesses|accept_requests|Dram|View|Borrowed",
    "Network": r"Injector|inject|arrivals|Mail|Network|Inbox",
    "Other": r"",
}


def arguments_of(name: str, graph: str) -> list[str]:
    if name in engine.MAIN_WORKLOADS:
        return ["exec", str(engine.source(name)), "--machine", "fastsim"]
    app, nodes = name.split(":")
    return ["run", app, graph, "--nodes", nodes, "--no-check", *APPLICATIONS[app]]


def profile(arguments: list[str]) -> tuple[dict, list[str]]:
    """The run's record, and the samples from its first lane to its last."""
    with tempfile.TemporaryDirectory() as folder:
        data = str(Path(folder, "samples"))
        updown = [sys.executable, "-m", "updown", *arguments, "--json", "--threads", "1"]
        perf = ["perf", "record", "--quiet", "--freq", "2000", "--output", data]
        record = json.loads(engine.output_of([*perf, *updown]))
        listed = engine.output_of(["perf", "script", "--input", data, "--fields", "ip,sym,dso"])
    samples = listed.splitlines()
    running = [index for index, each in enumerate(samples) if "LaneRunner" in each]
    if not running:
        sys.exit(__doc__)
    # Python and LLVM work between slices, which is no part of the engine's time.
    kept = samples[running[0] : running[-1]]
    return record, [each for each in kept if not re.search(r"llvm|libpython|numpy", each)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", nargs="*", default=RUNS)
    parser.add_argument("--graph", default="graph500:20")
    options = parser.parse_args()
    print("| Run | Events, millions | Instructions each | In all |", " | ".join(STAGES), "|")
    for name in options.runs:
        record, samples = profile(arguments_of(name, options.graph))
        events, instructions = (record["simulated"][key] for key in ("events", "instructions"))
        total = 1e9 * record["host"]["engine_seconds"] / events
        counts = Counter(
            next(stage for stage, mark in STAGES.items() if re.search(mark, each))
            for each in samples
        )
        parts = (total * counts[stage] / len(samples) for stage in STAGES)
        cells = (f"{each:.0f}" for each in (events / 1e6, instructions / events, total, *parts))
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
