"""Compile time for generated programs of growing size, and for any files given.

Each shape doubles in size from row to row. If compile time is linear, the time per line of
assembly stays level. Times are the processor's, and the least of a few runs.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from updown.errors import CompileError
from updown.weave import compile_sources

STEP = """
    for (long i = 0; i < a; i++) {{
        long word = table[(i + {k}) & 63];
        if (word > b && total != {k}) {{ total += word * {k}; }} else {{ table[i & 63] = total; }}
    }}
    send_event(evw_new(NETID + {k}, e0), total, b, IGNRCONT);
"""
READ = "await send_dram_read(a + {k}, 2) -> (long x{k}, long y{k}); total += x{k} * y{k} + b;\n"


def thread(bodies: list[str]) -> str:
    events = "".join(f"event e{k}(long a, long b) {{ {body} }}\n" for k, body in enumerate(bodies))
    return f"thread t {{ long total; local long table[64];\n{events}}}"


def repeated(template: str, count: int) -> list[str]:
    return [template.format(k=k) for k in range(count)]


def from_macros(count: int) -> str:
    body = STEP.format(k="K").replace("\n", " ")
    return f"#define STEP(K) {body}\n{thread(repeated('STEP({k})', count))}"


SHAPES: dict[str, Callable[[int], str]] = {
    "many events": lambda count: thread(repeated(STEP, count)),
    "many macros": from_macros,
    "one long event": lambda count: thread(["".join(repeated(STEP, count))]),
    "one long switch": lambda count: thread(
        [f"switch (b) {{ {''.join(repeated('case {k}: ' + STEP + 'break;', count))} }}"]
    ),
    "many awaits": lambda count: thread(["".join(repeated(READ, 3 * count))]),
}


def report(name: str, path: Path, include_dirs: list[Path], runs: int) -> None:
    times = []
    for _ in range(runs):
        start = time.process_time()
        compiled = compile_sources([path], include_dirs=include_dirs, warn=lambda message: None)
        times.append(time.process_time() - start)
    lines = sum(len(event.lines) for event in compiled.events)
    each = 1e6 * min(times) / max(lines, 1)
    print(f"{name:24} {lines:9,} {min(times):9.2f} {each:9.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="UDWeave files, each compiled alone")
    parser.add_argument("-I", dest="include_dirs", action="append", type=Path, default=[])
    parser.add_argument("--sizes", type=int, default=4, help="rows for each shape; 0 for none")
    parser.add_argument("--runs", type=int, default=3, choices=range(1, 100), metavar="N")
    options = parser.parse_args()
    print(f"{'program':24} {'lines':>9} {'seconds':>9} {'us/line':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "generated.udw"
        for name, generate in SHAPES.items():
            for size in range(options.sizes):
                path.write_text(generate(100 << size))
                report(name, path, [], options.runs)
    for path in options.files:
        try:
            report(path.name, path, options.include_dirs, options.runs)
        except CompileError as problem:
            sys.exit(str(problem))


if __name__ == "__main__":
    main()
