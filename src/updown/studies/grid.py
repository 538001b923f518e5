"""The points of a sweep, each checked before any of them runs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from itertools import islice, product
from typing import Any

from updown.apps.application import Application
from updown.apps.launch import Launch
from updown.errors import InputError
from updown.machine.config import MachineConfig, count_lanes, count_nodes, why_unused
from updown.machine.peaks import Peaks
from updown.machine.tracking import digest_program
from updown.studies.wording import counted, point_name

MOST_POINTS = 10_000
INPUT = "input"  # Among the settings of a sweep over several.
MACHINE_SETTINGS = [each.name for each in fields(MachineConfig)]

Sizes = int | Iterable[int] | None


@dataclass(frozen=True)
class Plan:
    """A point that is still to be run."""

    lanes: int
    settings: dict[str, Any]  # Those that the sweep varies.
    config: MachineConfig
    options: dict[str, Any]  # The application's.
    step: int  # Its place among the sizes.
    input: str | None = None  # Its name, if there are several.

    def launch(self, application: Application, inputs: Mapping[str | None, Any]) -> Launch:
        options = {**self.options, "lanes": self.lanes, "config": self.config}
        return Launch(application, inputs[self.input], options)


def plan_points(
    application: Application,
    nodes: Sizes,
    lanes: Sizes,
    vary: Mapping[str, Iterable[Any]],
    base: MachineConfig,
    options: Mapping[str, Any],
) -> list[Plan]:
    """Every combination of the values, and within each the sizes in rising order."""
    nodes = nodes if nodes is None or lanes is not None else _distinct_values("nodes", nodes)
    lanes = lanes if lanes is None else _distinct_values("lanes", lanes)
    sizes = _count_sizes(nodes, lanes, base)
    axes = {key: _distinct_values(key, values) for key, values in vary.items()}
    if len(sizes) * math.prod(map(len, axes.values())) > MOST_POINTS:
        raise InputError(f"a sweep has at most {MOST_POINTS:,} points")
    chosen = [key for key in axes if key in application.signature.options]
    if twice := [key for key in chosen if key in options]:
        raise InputError(f"{twice[0]} is both given and varied")

    plans = []
    for values in product(*axes.values()):
        settings = dict(zip(axes, values, strict=True))
        machine = {key: value for key, value in settings.items() if key not in chosen}
        config = base.replace(**machine)
        settings |= {key: getattr(config, key) for key in machine}
        own = {**options, **{key: settings[key] for key in chosen if settings[key] is not None}}
        sizes = _count_sizes(nodes, lanes, config)
        plans += [Plan(size, settings, config, own, step) for step, size in enumerate(sizes)]
    for plan in plans:
        with _naming(plan):
            _check_fit(application, plan)
    return plans


def over_inputs(plans: list[Plan], names: list[str], weak: bool) -> list[Plan]:
    """Each point on each input; or, if `weak`, the nth size on the nth input."""
    sizes = {plan.step for plan in plans}
    if not names or (weak and len(names) != len(sizes)):
        raise InputError(
            f"{'weak scaling needs an input for each size' if weak else 'a sweep needs an input'},"
            f" and has {counted(len(names), 'input')} for {counted(len(sizes), 'size')}"
        )
    if INPUT in plans[0].settings:
        raise InputError(f"a sweep over several inputs cannot vary an option named {INPUT}")
    if not weak and len(plans) * len(names) > MOST_POINTS:
        raise InputError(f"a sweep has at most {MOST_POINTS:,} points")

    def on(plan: Plan, name: str) -> Plan:
        return replace(plan, settings={INPUT: name, **plan.settings}, input=name)

    if weak:
        return [on(plan, names[plan.step]) for plan in plans]
    return [on(plan, name) for name in names for plan in plans]


def describe_unused(application: Application, plans: list[Plan]) -> Iterator[str]:
    """A sentence for each setting that has no effect on any point."""
    for key in plans[0].settings:
        if key in MACHINE_SETTINGS and key not in application.signature.options:
            lacks = [why_unused(key, plan.config, plan.lanes) for plan in plans]
            if all(lacks):
                yield f"{key} has no effect on these runs, since it needs {lacks[-1]}"


def _count_sizes(nodes: Any, lanes: Any, config: MachineConfig) -> list[int]:
    if lanes is None:
        return sorted(count_lanes(each, None, config) for each in nodes or [1])
    return sorted(count_lanes(nodes, each, config) for each in lanes)


def _distinct_values(key: str, given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(islice(given, MOST_POINTS + 1)) if several else [given]
    if not values:
        raise InputError(f"the sweep has no values for {key}")
    return list({repr(value): value for value in values}.values())


def _check_fit(application: Application, plan: Plan) -> None:
    if plan.config.topology != "flat":
        Peaks(plan.config, plan.lanes)  # Which places the nodes on the routers.
    application.signature.bind(plan.options, count_nodes(plan.lanes, plan.config.node_lanes))


def compile_all(
    application: Application, inputs: Mapping[str | None, Any], plans: Iterable[Plan]
) -> list[str]:
    """Let the application refuse its input or a machine. Gives the digest of each program."""
    digests = []
    for plan in plans:
        with _naming(plan):
            digests.append(digest_program(plan.launch(application, inputs).program))
    return digests


@contextmanager
def _naming(plan: Plan) -> Iterator[None]:
    try:
        yield
    except InputError as problem:
        name = point_name(plan.lanes, plan.config.node_lanes, plan.settings)
        raise InputError(f"{problem} (at {name})") from None
