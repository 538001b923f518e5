"""Setting two records side by side."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from updown.errors import InputError
from updown.machine import config
from updown.machine.run import Run
from updown.observe.registry import LIMITS, MACHINE, show
from updown.studies.comparison.lines import match_lines
from updown.studies.comparison.pairing import Pairing
from updown.studies.comparison.reading import Record, adopt_record, read_record
from updown.studies.comparison.record import Comparison
from updown.studies.wording import clipped

Given = Run | Mapping[str, Any] | str | os.PathLike[str]

_GRAPH_KEYS = ("vertices", "edges", "directed", "shuffle_seed")
_PROGRAM_KEYS = ("version", "sources", "variant", "host_work")
_LIMIT_COUNTERS = {name: counter for name, (_, counter) in LIMITS.items()}


def compare(a: Given, b: Given) -> Comparison:
    """What changed from run A to run B. Each is a `Run`, its `to_dict()`, or a file of its JSON.

    It warns if the two are of different applications or inputs.
    """
    found = compare_quietly(a, b)
    for warning in found._details["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return found


def compare_quietly(first: Given, second: Given) -> Comparison:
    (a, a_file), (b, b_file) = _load(first, "A"), _load(second, "B")
    before, after = a["simulated"]["cycles"], b["simulated"]["cycles"]
    details = {
        "a": _summary(a, a_file),
        "b": _summary(b, b_file),
        "warnings": list(_warnings(a, b)),
        "missing": list(_missing(a, b)),
        "options": _changes(_options(a), _options(b)),
        "machine": _machine_changes(a, b),
        "input": _input_changes(a, b),
        "program": _changes(_program(a), _program(b)),
        "answer": [
            *(_changes(a["result"], b["result"]) or ()),
            *(_changes(_evidence(a), _evidence(b)) or ()),
        ],
        "totals": _beside(_totals(a), _totals(b)),
        "limits": _beside(_limits(a), _limits(b)) or None,
        **_profiles(a.get("profile"), b.get("profile")),
    }
    return Comparison(speedup=before / after if after else None, _details=details)


def _load(given: Given, name: str) -> tuple[Record, str | None]:
    if isinstance(given, str | os.PathLike):
        return read_record(Path(given)), os.fspath(given)
    if isinstance(given, Run | Mapping):
        return adopt_record(given.to_dict() if isinstance(given, Run) else given, name), None
    raise InputError(
        f"{name} must be a Run, its to_dict() or the path of its JSON, not {type(given).__name__}"
    )


def _summary(run: Record, file: str | None) -> Record:
    bottleneck = run.get("bottleneck")
    return {
        "file": file,
        "app": run["app"],
        "nodes": run["machine"]["nodes"],
        "lanes": run["machine"]["lanes"],
        "cycles": run["simulated"]["cycles"],
        "bottleneck": bottleneck and {key: bottleneck[key] for key in ("name", "sentence")},
    }


def _changes(a: Record | None, b: Record | None) -> list[Record] | None:
    """None if either is not known. What one of them lacks is null."""
    if a is None or b is None:
        return None
    rows = ({"name": name, "a": a.get(name), "b": b.get(name)} for name in a | b)
    return [row for row in rows if row["a"] != row["b"]]


def _beside(a: Record, b: Record) -> list[Record]:
    """The figures that both have."""
    rows = ({"name": name, "a": a[name], "b": b.get(name)} for name in a)
    return [row for row in rows if None not in (row["a"], row["b"])]


def _options(run: Record) -> Record | None:
    return (run["provenance"].get("options") or {}) if run.get("provenance") else None


def _program(run: Record) -> Record | None:
    if not (origin := run.get("provenance")):
        return None
    defines = {f"-D {name}": value for name, value in (origin.get("defines") or {}).items()}
    own = {key: origin.get(key) for key in _PROGRAM_KEYS}
    return own | {"digest": origin.get("program")} | defines


def _machine_changes(a: Record, b: Record) -> list[Record] | None:
    """A setting that an earlier release lacked was at its default."""
    defaults = config.describe(config.MachineConfig(), 1)
    known = defaults.keys() | (a["machine"].keys() & b["machine"].keys())
    old, new = (
        {key: value for key, value in (defaults | run["machine"]).items() if key in known}
        for run in (a, b)
    )
    return _changes(old, new)


def _digest(run: Record) -> str | None:
    return (run.get("provenance") or {}).get("input")


def _input_changes(a: Record, b: Record) -> list[Record] | None:
    old, new = ({key: (run.get("graph") or {}).get(key) for key in _GRAPH_KEYS} for run in (a, b))
    if _digest(a) and _digest(b):
        old["digest"], new["digest"] = _digest(a), _digest(b)
    elif not (a.get("graph") or b.get("graph") or a["app"] == b["app"] == "exec"):
        return None
    return _changes(old, new)


def _evidence(run: Record) -> Record:
    """The printed lines are a bare program's answer. Their cycles and lanes are no part of it."""
    texts = [line["text"] for line in run.get("prints") or ()]
    return {"checked": run.get("checked"), "prints": texts}


def _totals(run: Record) -> Record:
    names = (name for name in MACHINE if name not in _LIMIT_COUNTERS.values())
    energy = {"joules": (run.get("energy") or {}).get("joules")}
    return {name: run["simulated"].get(name) for name in names} | energy


def _limits(run: Record) -> Record:
    return {name: run["simulated"].get(counter) for name, counter in _LIMIT_COUNTERS.items()}


def _profiles(a: Record | None, b: Record | None) -> Record:
    found: Record = dict.fromkeys(["phases", "events", "lines"])
    if a and b:
        found["phases"] = _sides(_by_name(a["phases"], b["phases"]), "name", "cycles", "bottleneck")
        events = _by_name(a["events"], b["events"])
        found["events"] = _by_change(_sides(events, "name", "busy_cycles", "invocations"))
        if a.get("lines") is not None and b.get("lines") is not None:
            lines = match_lines(a["lines"], b["lines"])
            found["lines"] = _by_change(_sides(lines, "file", "line", "text", "busy_cycles"))
    return found


def _by_name(a: list[Record], b: list[Record]) -> list[tuple[Record | None, Record | None]]:
    pairing = Pairing(a, b)
    pairing.join_in_order(lambda side, index: pairing.rows[side][index]["name"])
    return pairing.pairs()


def _sides(pairs: Iterable[tuple[Record | None, Record | None]], *keys: str) -> list[Record]:
    return [
        {
            side: row and {key: row[key] for key in keys}
            for side, row in zip("ab", pair, strict=True)
        }
        for pair in pairs
    ]


def amounts(row: Record, key: str) -> tuple[int, int]:
    """A's and B's. A run that lacks the row has spent nothing on it."""
    return row["a"][key] if row["a"] else 0, row["b"][key] if row["b"] else 0


def _by_change(rows: list[Record]) -> list[Record]:
    def change(row: Record) -> int:
        before, after = amounts(row, "busy_cycles")
        return abs(after - before)

    return sorted(rows, key=change, reverse=True)


def _warnings(a: Record, b: Record) -> Iterator[str]:
    if a["app"] != b["app"]:
        names = " and ".join(repr(clipped(run["app"], 60)) for run in (a, b))
        yield f"the runs are of different applications, {names}"
    if changed := {row["name"] for row in _input_changes(a, b) or ()}:
        if changed - {"digest"} == {"shuffle_seed"}:
            yield "the runs are of different inputs: graphs of one size, but not shuffled alike"
        else:
            yield "the runs are of different inputs"
    clocks = [run["machine"]["clock_hz"] for run in (a, b)]
    if clocks[0] != clocks[1]:
        rates = " and ".join(show(each, "Hz") for each in clocks)
        yield f"the clocks differ, {rates}, so the speed-up in cycles is not that in time"


def _missing(a: Record, b: Record) -> Iterator[str]:
    """Why a part is not compared."""

    def say(lacks: list[bool], what: str, consequence: str) -> list[str]:
        who = "A and B have" if all(lacks) else "A has" if lacks[0] else "B has"
        return [f"{who} no {what}, so {consequence}."] * any(lacks)

    runs = a, b
    profiles = [run.get("profile") for run in runs]
    yield from say(
        [not run.get("provenance") for run in runs],
        "provenance",
        "options and programs are not compared",
    )
    if not a["app"] == b["app"] == "exec":
        yield from say(
            [not _digest(run) for run in runs],
            "digest of its input",
            "graphs are compared only by their size"
            if any(run.get("graph") for run in runs)
            else "the inputs are not compared",
        )
    yield from say(
        [_totals(run)["joules"] is None for run in runs], "figure for energy", "that is left out"
    )
    yield from say(
        [None in _limits(run).values() for run in runs],
        "cycles by limit",
        "limits are not compared",
    )
    yield from say(
        [not each for each in profiles],
        "profile",
        "phases, events and source lines are not compared; run with --profile",
    )
    yield from say(
        [bool(each and each.get("lines") is None) for each in profiles],
        "cycles by source line",
        "lines are not compared; run with --profile",
    )
