"""`updown sweep`."""

import math
import re
import sys
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli import display, machine_options, outputs
from updown.cli.debug_options import Races
from updown.cli.graph_options import Reading, print_note
from updown.cli.groups import Json, Report, panel
from updown.cli.profile_options import Waits
from updown.cli.request import AppArgument, InputArgument, NoCheck, Request
from updown.errors import InputError

if TYPE_CHECKING:
    from updown.studies import Point, Sweep

_Axes = dict[str, list[Any]]

_UNSET = "default"

_axis = panel("What varies")


def sweep(
    context: typer.Context,
    app: AppArgument,
    input_name: InputArgument,
    *,
    nodes: Annotated[
        list[str] | None, _axis("--nodes", "A,B", "Sizes in nodes; 1 by default.")
    ] = None,
    lanes: Annotated[list[str] | None, _axis("--lanes", "A,B", "Sizes in lanes.")] = None,
    settings: Annotated[
        list[str] | None,
        _axis("--set", "KEY=A,B", "Values of a machine's setting, or of an application's option."),
    ] = None,
    scales: Annotated[
        list[str] | None, _axis("--scales", "A,B", "Scales of the generator that INPUT names.")
    ] = None,
    weak: Annotated[
        bool, typer.Option("--weak", help="Weak scaling: give each size a scale of its own.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the points to a .csv or .json file.")
    ] = None,
    report: Report = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Run even the points that an earlier sweep finished.")
    ] = False,
    checkpoint_every: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", min=0, help="Save the running point at this interval."),
    ] = None,
    races: Races = False,
    waits: Waits = False,
    no_check: NoCheck = False,
    json: Json = False,
    preset: machine_options.Preset = "updown",
    host: machine_options.Host,
    reading: Reading,
) -> None:
    """Run an application at several sizes and settings, and compare the runs."""
    from updown import studies
    from updown.machine.config import MachineConfig
    from updown.studies import grid, points

    request = Request(context, input_name, reading)
    config = MachineConfig.load(preset)
    sizes: dict[str, Any] = {"nodes": _sizes("--nodes", nodes), "lanes": _sizes("--lanes", lanes)}
    options: dict[str, Any] = {**request.options, **host.resolve(), "check": not no_check}
    options |= {name: True for name, is_on in (("races", races), ("waits", waits)) if is_on}
    with outputs.as_usage_error(None):
        vary = request.varied = _read_axes(request, settings or [])
        plans = grid.plan_points(request.app, **sizes, vary=vary, base=config, options=options)
        counts = {each.lanes for each in plans if each.config == plans[0].config}
        names = _name_inputs(request, _sizes("--scales", scales), weak, counts)
        if names:
            grid.over_inputs(plans, names, weak)
        if out:
            points.check_table_name(out)
    named = [preset, *(value for values in vary.values() for value in values)]
    inputs = [*request.files, *(each for each in named if isinstance(each, str))]
    outputs.check_outputs(inputs, {"--out": out, "--report": report})

    data: Any = {name: request.with_input(name).read_input() for name in names}
    data = data or request.read_input()
    options |= {**sizes, "vary": vary, "config": config, "fresh": fresh, "weak": weak}
    options["checkpoint_every"] = checkpoint_every
    try:
        with display.progress("compiling") as options["on_progress"]:
            found = studies.sweep(
                request.app, data, on_point=_announce, on_note=print_note, **options
            )
    except KeyboardInterrupt:
        print_note(f"interrupted; the same command{' without --fresh' * fresh} goes on from here")
        raise
    try:
        if out:
            found.write(out)
        if report:
            studies.write_report(found, report, subject=", ".join(names) or input_name)
    finally:  # The table is worth having even if a file cannot be written.
        print(points.as_json(found) if json else _table(found))
    if failed := sum(not point.run for point in found.points):
        print(f"error: {failed:,} of {len(found.points):,} points failed", file=sys.stderr)
        raise typer.Exit(1)
    if racy := sum(bool(point.run and point.run.get("races")) for point in found.points):
        advice = "--json lists them, and so does updown run"
        print(
            f"error: {racy:,} of {len(found.points):,} points have races; {advice}", file=sys.stderr
        )
        raise typer.Exit(1)


def _sizes(option: str, lists: list[str] | None) -> list[int] | None:
    if not lists:
        return None
    sizes = ",".join(lists).split(",")
    if not all(re.fullmatch(r" *[0-9]{1,18} *", each) for each in sizes):
        raise typer.BadParameter("give whole numbers, as in 1,4,16", param_hint=option)
    return list(map(int, sizes))


def _name_inputs(
    request: Request, scales: list[int] | None, weak: bool, sizes: set[int]
) -> list[str]:
    """Empty for a sweep of one input. Weak scaling adds 1 to the scale as the lanes double."""
    if not scales and not weak:
        return []
    model, _, scale = request.input_name.partition(":")
    if model not in request.app.input.generators or not re.fullmatch("[0-9]{1,2}", scale):
        raise InputError("--scales and --weak need a generator as the input, such as graph500:16")
    if not scales:
        doublings = [math.log2(each / min(sizes)) for each in sorted(sizes)]
        if not all(each.is_integer() for each in doublings):
            raise InputError("for --weak, double the smallest size, or give --scales too")
        scales = [int(scale) + int(each) for each in doublings]
    return [f"{model}:{each}" for each in sorted(set(scales))]


def _read_axes(request: Request, assignments: list[str]) -> _Axes:
    axes: _Axes = {}
    for assignment in assignments:
        key, equals, texts = assignment.partition("=")
        key = key.strip().replace("-", "_")
        if not equals:
            raise typer.BadParameter(f"write KEY=A,B, not '{assignment}'", param_hint="--set")
        if key in axes:
            raise typer.BadParameter(f"{key} is set twice; write {key}=A,B", param_hint="--set")
        axes[key] = [_read_value(request, key, text.strip()) for text in texts.split(",")]
    return axes


def _read_value(request: Request, key: str, text: str) -> Any:
    """As the application's own option would be read, or else as `run --set` reads it."""
    from updown.machine.config import SETTINGS, MachineConfig, apply_assignments

    option = request.app.signature.options.get(key)
    if option is None:
        if key not in SETTINGS and (close := get_close_matches(key, request.app.signature.options)):
            raise InputError(
                f"{request.app.command} has no option '{key}'; did you mean '{close[0]}'?"
            )
        return getattr(apply_assignments(MachineConfig(), [f"{key}={text}"]), key)
    if text == _UNSET:
        return None
    return option.read(*text.split("+")) if option.repeats else option.read(text)


def _announce(point: "Point", number: int, count: int) -> None:
    from updown.studies.wording import point_name

    kept = ", from an earlier sweep" * point.reused
    outcome = f"{point.cycles:,} cycles{kept}" if point.run else point.error
    name = point_name(point.lanes, point.node_lanes, point.settings)
    print(f"[{number}/{count}] {name}: {outcome}", file=sys.stderr)


def _table(found: "Sweep") -> str:
    from updown.studies.points import varied_keys
    from updown.studies.sweep_page import point_figures
    from updown.studies.wording import spelled

    keys, figures = varied_keys(found.points), point_figures(found)
    heading = ["Nodes", "Lanes", *keys, *(column.title for column in figures), "Bottleneck"]
    rows = [
        [
            f"{point.nodes:,}",
            f"{point.lanes:,}",
            *(spelled(key, point.settings[key]) for key in keys),
            *(figure(point) for figure in figures.values()),
            point.bottleneck or "(failed)",
        ]
        for point in found.points
    ]
    return display.columns([heading, *rows], len(heading) - 1)
