"""The simulated cycles of ingestion's two phases, on several machine sizes."""

import argparse

import updown


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", default="agile:20", help="a file, or agile:N")
    parser.add_argument("--schema", default="agile")
    parser.add_argument("--nodes", default="1,4,16", help="machine sizes, with commas")
    parser.add_argument("--block-size", type=int)
    parser.add_argument("--reverse", action="store_true", help="also store each edge reversed")
    parser.add_argument("--threads", type=int)
    options = vars(parser.parse_args())
    sizes = [int(size) for size in options.pop("nodes").split(",")]

    titles = ["records", "parse cycles", "insert cycles", "all cycles", "speed-up"]
    print("nodes" + "".join(f"{title:>15}" for title in titles))
    first = 0
    for nodes in sizes:
        run = updown.apps.ingest(nodes=nodes, **options)
        first = first or run.cycles
        counts = [run.result[key] for key in ("records", "parse_cycles", "insert_cycles")]
        row = "".join(f"{count:15,}" for count in (*counts, run.cycles))
        print(f"{nodes:5}{row}{first / run.cycles:15.1f}", flush=True)


if __name__ == "__main__":
    main()
