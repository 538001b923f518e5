"""Time and memory of one application on several MPI ranks, against one process with one thread.

python benchmarks/ranks.py [--ranks 2] [--repeats 3] [triangles rmat:18 --nodes 64]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

_DEFAULT_RUN = ["triangles", "rmat:18", "--nodes", "64"]


def measure(ranks: int, arguments: list[str]) -> dict[str, Any]:
    command = [sys.executable, "-m", "updown", "run", *arguments, "--threads", "1", "--json"]
    if ranks > 1:
        places = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        mpiexec = shutil.which("mpiexec", path=places) or sys.exit("install the extra mpi")
        command = [mpiexec, "-n", str(ranks), *command]
    record: dict[str, Any] = json.loads(subprocess.check_output(command, stdin=subprocess.DEVNULL))
    return record


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="the best of these is shown")
    options, arguments = parser.parse_known_args()
    arguments = arguments or _DEFAULT_RUN

    # In turns, so that a slow spell of the host falls on both.
    rounds = [
        [measure(ranks, arguments) for ranks in (1, options.ranks)] for _ in range(options.repeats)
    ]
    outcomes = [(each["result"], each["simulated"]) for pair in rounds for each in pair]
    if any(outcome != outcomes[0] for outcome in outcomes):
        sys.exit("the runs disagree")

    print(f"updown run {' '.join(arguments)}: {outcomes[0][1]['cycles']:,} cycles in every run")
    print(f"{'':<22}{'1 thread':>10}{f'{options.ranks} ranks':>10}")
    for name, key, unit in [
        ("Simulating (s)", "engine_seconds", 1),
        ("Whole command (s)", "seconds", 1),
        ("Largest process (MiB)", "peak_bytes", 2**20),
    ]:
        one, many = (min(pair[side]["host"][key] for pair in rounds) / unit for side in (0, 1))
        ratio = f"{many / one:.0%}" if unit > 1 else f"{one / many:.2f} times as fast"
        print(f"{name:<22}{one:>10.1f}{many:>10.1f}   {ratio}")


if __name__ == "__main__":
    main()
