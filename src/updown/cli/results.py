"""A run's answer and cost, as rows for a person."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any

from updown.cli import display

if TYPE_CHECKING:
    from updown.machine.run import Run

_ITEMS_SHOWN = 12

Row = tuple[str, str]


def summary(run: "Run", answer: list[tuple[str, str]], with_profile: bool) -> str:
    rows = [*answer, *_cost_rows(run), ("Bottleneck", run.bottleneck.sentence)]
    rows.append(("Next step", run.bottleneck.next_step))
    if run.races is not None:
        rows.append(("Races", f"{len(run.races)} found" if run.races else "none found"))
    if not (with_profile or run.waits):
        return display.table(rows)
    from updown.cli import profile_tables

    tables = [profile_tables.show(run)] if with_profile else []
    tables += profile_tables.show_waits(run.waits) if run.waits else []
    return "\n\n".join([*tables, display.table(rows)])


def _cost_rows(run: "Run") -> list[tuple[str, str]]:
    from updown.observe.registry import ENERGY, MACHINE, show
    from updown.studies.wording import machine_size

    said = {name: each.show(getattr(run.stats, name)) for name, each in MACHINE.items()}
    said |= {
        name: each.show(getattr(run.energy, name))
        for name, each in ENERGY.items()
        if name not in said
    }
    requests = "{dram_reads} reads, {dram_writes} writes"
    efficiency = f" ({show(run.energy.edges_per_second_per_watt or 0, 'edges/s/W')})"
    forms = {
        "Simulated time": "{seconds} ({cycles} cycles)",
        "Lane utilisation": "{utilization} ({instructions} instructions, {events} events)",
        "DRAM traffic": "{dram_bytes} ({dram_bandwidth}) in " + requests,
        "Network traffic": "{network_bytes} ({network_bandwidth}) in {network_messages} messages",
        "Energy": "{joules} at {watts}" + efficiency * bool(run.energy.edges_per_second_per_watt),
    }
    if run.stats.dram_activations:
        forms["DRAM traffic"] += "; {dram_row_hit_rate} row hits"
    if run.stats.stall_cycles:
        forms["Lane utilisation"] += "; stalled for {stall_cycles} cycles"
    host = f"{run.host_seconds:.2f} s ({run.engine_seconds:.2f} s simulating)"
    return [
        ("Machine", machine_size(run.stats.lanes, run.config.node_lanes)),
        *((title, form.format_map(said)) for title, form in forms.items()),
        ("Host time", f"{host}, {run.host_peak_bytes >> 20:,} MiB"),
    ]


def rows(run: "Run") -> list[Row]:
    from updown.studies import rates

    shown = []
    if run.graph:
        vertices, edges = run.graph["vertices"], run.graph["edges"]
        size = f"{vertices:,} {'vertex' if vertices == 1 else 'vertices'}"
        size += f", {edges:,} edge{'s' * (edges != 1)}"
        size += ", directed" * run.graph["directed"] + ", shuffled" * ("shuffle_seed" in run.graph)
        shown.append(("Graph", size))
    for key, value in run.result.items():
        name = _label(key).removesuffix("_seconds").replace("_", " ").capitalize()
        if run.app == "graph500":  # Its specification names the fields.
            name, value = f"{key}:", f"{value:.12g}" if isinstance(value, float) else value
        for line in _lines(key, rates.with_unit(key, value, run.result) or value):
            shown.append((name, line))
            name = ""
        if key == "edges_per_second" and "reached" in run.result and isinstance(value, float):
            shown.append(("Traversal rate", f"{value / 1e9:,.4g} GTEPS"))
    for index, alert in enumerate(run.prints):  # The first alerts of a stream.
        shown.append(("Printed" * (index == 0), f"cycle {alert.cycle:,}: {_label(alert.text)}"))
    if variant := run.provenance.get("variant"):
        shown.append(("Program", f"the variant {_label(variant)}"))
    return [*shown, ("Host check", "agreed" if run.checked else "skipped")]


def _lines(key: str, value: Any) -> Iterator[str]:
    if key == "source" and not isinstance(value, list | dict):
        yield _label(value)
    elif key == "top" and _all(value, lambda each: isinstance(each, list) and _is_scored(each)):
        for *labels, score in value:
            yield f"{score:<12.6g} {' '.join(map(_label, labels))}"
    elif key == "rounds" and _all(value, lambda each: isinstance(each, dict) and _is_round(each)):
        for mode, rounds in groupby(value[:_ITEMS_SHOWN], lambda each: each["mode"]):
            cycles = " + ".join(f"{each['cycles']:,}" for each in rounds)
            yield f"{mode}: {cycles} cycles"
        yield from _left_out(value)
    elif isinstance(value, dict):
        yield from (f"{_label(name)}: {_shown(name, each)}" for name, each in value.items())
    elif isinstance(value, list):
        yield from (_shown(key, each) for each in value[:_ITEMS_SHOWN])
        yield from _left_out(value)
    elif value is not None:
        yield _shown(key, value)


def _left_out(items: list[Any]) -> list[str]:
    return [f"and {len(items) - _ITEMS_SHOWN:,} more"] * (len(items) > _ITEMS_SHOWN)


def _all(value: Any, holds: Callable[[Any], bool]) -> bool:
    """A user's application may use one of our keys for something else."""
    return isinstance(value, list) and all(map(holds, value))


def _is_scored(row: list[Any]) -> bool:
    return bool(row) and isinstance(row[-1], float)


def _is_round(record: dict[str, Any]) -> bool:
    return record.keys() == {"mode", "cycles"} and isinstance(record["cycles"], int)


def _shown(key: str, value: Any) -> str:
    from updown.observe.registry import show
    from updown.studies.rates import with_unit

    if isinstance(value, dict):  # Its numbers may be IDs, which are not grouped in thousands.
        cells = {name: with_unit(name, each) or _label(each) for name, each in value.items()}
        return ", ".join(f"{_label(name)} {cell}" for name, cell in cells.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return _label(value)
    if key.endswith("_seconds"):
        return show(value, "s")
    return with_unit(key, value) or f"{value:,}"


def _label(label: object) -> str:
    """A label is the user's text, and must not steer the terminal."""
    if isinstance(label, float):
        return f"{label:.8g}"
    return str(label) if str(label).isprintable() else repr(label)
