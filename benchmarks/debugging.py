"""What the tools that follow every message cost, and whether our own programs are clean.

    python benchmarks/debugging.py cost GRAPH    # the table of docs/reference/debugging.md
    python benchmarks/debugging.py clean         # every application, on one node and on four

Each cost is that of the whole command, at its best of two runs after one that fills the caches.
"""

import json
import subprocess
import sys
from pathlib import Path

PUSH = "pagerank --method push --iterations 10"
APPLICATIONS = ["triangles", "bfs", "components", "pagerank", PUSH]
TOOLS = ["--races", "--waits", "--debug"]


def measure(words):
    command = [sys.executable, "-m", "updown", "run", *words, "--json"]
    runs = (subprocess.run(command, capture_output=True, check=True) for _ in range(3))
    hosts = [json.loads(each.stdout)["host"] for each in runs][1:]
    return [min(each[key] for each in hosts) for key in ("seconds", "engine_seconds", "peak_bytes")]


def cost(graph):
    for application in APPLICATIONS:
        words = [*application.split(), graph]
        plain = measure(words)
        cells = [f"`{application}`", f"{plain[0]:.2f} s, {plain[2] >> 20} MiB"]
        for tool in TOOLS:
            ratios = (
                each / base for each, base in zip(measure([*words, tool]), plain, strict=True)
            )
            cells.append("{:.1f} ({:.1f}), {:.1f}".format(*ratios))
        print("|", " | ".join(cells), "|", flush=True)


def clean():
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
    from clean_cases import APPLICATIONS, EXAMPLES, PROGRAMS, record_of

    runs = [["run", *case.split()] for case in APPLICATIONS + EXAMPLES]
    for words in runs + [["exec", path] for path in PROGRAMS]:
        for nodes in (1, 4):
            record = record_of(*words, "--nodes", nodes, "--races", "--debug")
            print(*words, f"on {nodes}: {len(record['races'])} races", flush=True)


if __name__ == "__main__":
    {"cost": cost, "clean": clean}[sys.argv[1]](*sys.argv[2:])
