"""Streams a file against the AGILE pattern on several machine sizes, and prints the latencies."""

import argparse

import updown

MEASURES = ("mean", "median", "p99", "worst")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", default="agile:20", help="a file, or agile:N")
    parser.add_argument("--lanes", type=int, nargs="+", default=[2048, 8192])
    parser.add_argument("--rate", type=float, default=1e10, help="records a simulated second")
    parser.add_argument("--threads", type=int, help="of the host")
    given = parser.parse_args()

    print("Latencies in simulated microseconds")
    names = ("lanes", "matches", "first record", "cycles", "records/s", *MEASURES)
    print("".join(f"{name:>14}" for name in names))
    for lanes in given.lanes:
        run = updown.apps.match(
            given.source, stream=True, rate=given.rate, lanes=lanes, threads=given.threads
        )
        result = run.result
        seconds = run.stats.seconds * result["match_cycles"] / run.cycles
        counts = (
            lanes,
            result["matches"],
            result["first_match_record"] or 0,
            result["match_cycles"],
        )
        row = [f"{count:14,}" for count in counts] + [f"{result['records'] / seconds:14.3g}"]
        row += [f"{1e6 * result[f'{name}_latency_seconds']:14,.1f}" for name in MEASURES]
        print("".join(row), flush=True)


if __name__ == "__main__":
    main()
