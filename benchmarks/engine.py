"""Engine time on the fixed workloads, against Fastsim's on the same instructions.

Fastsim's times come from fastsim.json: those recorded on a host with this one's processor, if
there are any. With --fastsim COMMAND they are measured beside ours instead. The command is run as
`COMMAND FILE.uds --threads N`, and must end its output with a line `seconds=S`.

The host's limit is the time that messages.cpp takes only to move a workload's messages.
"""

import argparse
import json
import platform
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
MAIN_WORKLOADS = ["scatter", "merge", "stream", "gossip"]
COUNTERS = ["instructions", "busy_cycles", "events", "threads"]
# A workload's lanes, its messages in flight (workers times requests each), and their usual words.
TRAFFIC = {
    "scatter": (2048, 2048 * 8 * 8, 5),
    "merge": (2048, 2048 * 8, 12),
    "stream": (2048, 2048 * 4 * 8, 12),
    "gossip": (8192, 8192 * 4 * 8, 5),
}


def source(name: str) -> Path:
    return HERE / "workloads" / f"{name}.uds"


def output_of(command: list[str]) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def our_seconds(name: str, threads: int) -> float:
    """One run in a fresh process, which must also give the recorded output."""
    command = [sys.executable, "-m", "updown", "exec", str(source(name)), "--json"]
    run = json.loads(output_of([*command, "--machine", "fastsim", "--threads", str(threads)]))
    lines = [f"{each['cycle']} {each['lane']} {each['text']}" for each in run["prints"]]
    lines.append(" ".join(f"{key}={run['simulated'][key]}" for key in COUNTERS))
    if lines != source(name).with_suffix(".expected").read_text().splitlines():
        sys.exit(f"{name} differs from Fastsim's recorded output: {lines}")
    return run["host"]["engine_seconds"]


def limit_seconds(repeats: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/messages"
        output_of(["c++", "-O3", "-std=c++20", str(HERE / "messages.cpp"), "-o", program])
        times = {}
        for name, (lanes, in_flight, words) in TRAFFIC.items():
            events = re.findall(r"events=(\d+)", source(name).with_suffix(".expected").read_text())
            command = [program, str(lanes), str(in_flight), events[0], str(words)]
            times[name] = statistics.median(float(output_of(command)) for _ in range(repeats))
    return times


def processor() -> str:
    info = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"(?m)^(.*?)\s*: (.*)$", info.read_text())) if info.exists() else {}
    if fields.get("model name") == "AMD EPYC":  # A virtual machine's name for every generation.
        return f"AMD EPYC (family {fields['cpu family']}, model {fields['model']})"
    return fields.get("model name", platform.machine())


def fastsim_seconds(command: str | None, names: list[str]) -> tuple[dict[str, float], str]:
    """Fastsim's times on one thread, and where they come from."""
    if command:
        outputs = {
            name: output_of([*shlex.split(command), str(source(name)), "--threads", "1"])
            for name in names
        }
        times = {name: float(text.rpartition("seconds=")[2]) for name, text in outputs.items()}
        return times, "measured now, on this host"
    hosts = json.loads((HERE / "fastsim.json").read_text())["hosts"]
    for host in hosts:
        if host["processor"] == processor():
            return host["seconds"], f"recorded earlier on this kind of host: {host['description']}"
    caveat = "so the ratios compare hosts as well as simulators"
    return hosts[0]["seconds"], f"recorded on ANOTHER host ({hosts[0]['description']}), {caveat}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fastsim", metavar="COMMAND", help="measure Fastsim with this command")
    parser.add_argument("--repeats", type=int, default=3, help="runs of ours; the median counts")
    options = parser.parse_args()

    names = [*MAIN_WORKLOADS, "polling"]
    theirs, origin = fastsim_seconds(options.fastsim, names)
    print(f"Host: {processor()}\nFastsim's times, on one thread, are {origin}.\n")
    print(f"{'':10}{'Fastsim':>10}{'1 thread':>10}{'ratio':>8}{'2 threads':>11}{'ratio':>8}")
    ratios = {}
    for name in names:
        one, two = (
            statistics.median(our_seconds(name, threads) for _ in range(options.repeats))
            for threads in (1, 2)
        )
        ratios[name] = theirs[name] / one, theirs[name] / two
        print(
            f"{name:10}{theirs[name]:8.2f} s{one:8.2f} s{ratios[name][0]:8.1f}"
            f"{two:9.2f} s{ratios[name][1]:8.1f}",
            flush=True,
        )
    one, two = (statistics.geometric_mean(ratios[n][i] for n in MAIN_WORKLOADS) for i in (0, 1))
    print(f"\nGeometric mean without polling: {one:.1f} times on one thread, {two:.1f} on two.")
    limits = ", ".join(f"{name} {t:.2f} s" for name, t in limit_seconds(options.repeats).items())
    print(f"Only moving as many messages, on one thread: {limits}.")


if __name__ == "__main__":
    main()
