"""The back-test of `updown project`: it predicts targets that are then really simulated.

    python benchmarks/projection.py [--simulate] [WORD...]

It takes the targets whose line has all the words. Their simulated cycles are read from
projection.json; --simulate runs them again, which takes an hour. No run of a basis has more than a
sixteenth of its target's edges. docs/reference/projection.md says when each target was chosen.
"""

import json
import statistics
import sys
from pathlib import Path

from large_graphs import measure

import updown
from updown import InputError
from updown.apps.catalogue import find

HERE = Path(__file__).parent
TARGETS = HERE / "projection.json"
SCALES_BELOW = 4


def simulate(target: dict) -> int:
    words = [f"--{key}={each}" for key, each in target.get("options", {}).items()]
    words += ["--nodes", target["nodes"], "--machine", target.get("machine", "updown"), "--json"]
    record = json.loads(measure("run", application(target), target["input"], *words)[0])
    assert record["checked"]
    return record["simulated"]["cycles"]


def application(target: dict) -> str:
    return str(HERE.parent / target["app"]) if target["app"].endswith(".py") else target["app"]


def predict(target: dict) -> updown.studies.Projection:
    return updown.studies.project(
        find(application(target)),
        target["input"],
        nodes=target["nodes"],
        basis_scale=int(target["input"].partition(":")[2]) - SCALES_BELOW,
        config=target.get("machine", "updown"),
        **target.get("options", {}),
    )


def main() -> None:
    groups, words = json.loads(TARGETS.read_text()), set(sys.argv[1:])
    for group, targets in groups.items():
        errors, inside = [], 0
        for target in targets:
            name = f"| `{target['app']}` | `{target['input']}` | {target['nodes']:,} |"
            if not all(word in f"{group} {name}" for word in words - {"--simulate"}):
                continue
            try:
                found = predict(target)
            except InputError as refusal:
                print(name, refusal, flush=True)
                continue
            if "--simulate" in words:
                target["cycles"] = simulate(target)
                write(groups)
            errors.append(abs(found.cycles / target["cycles"] - 1))
            holds = found.low <= target["cycles"] <= found.high
            inside += holds
            print(
                f"{name} {target['cycles']:,} | {found.cycles / target['cycles'] - 1:+.0%} |"
                f" {found.low:,} to {found.high:,}{'' if holds else ', missed'} |",
                flush=True,
            )
        if errors:
            print(
                f"{group}: median error {statistics.median(errors):.1%}, worst {max(errors):.1%},"
                f" {inside} of {len(errors)} in range"
            )


def write(groups: dict) -> None:
    parts = (
        f' "{name}": [\n' + ",\n".join(f"  {json.dumps(each)}" for each in targets) + "\n ]"
        for name, targets in groups.items()
    )
    TARGETS.write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main()
