"""The points of a sweep, each checked before any of them runs."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from itertools import islice, product
from typing import Any

from updown.apps.runner import Rehearsed
from updown.errors import InputError
from updown.machine.config import MachineConfig, count_lanes, count_nodes
from updown.machine.peaks import Peaks
from updown.machine.run import Run
from updown.studies.wording import point_name

MOST_POINTS = 10_000
MACHINE_SETTINGS = [each.name for each in fields(MachineConfig)]

Application = Callable[..., Run]
Sizes = int | Iterable[int] | None


@dataclass(frozen=True)
class Plan:
    """A point that is still to be run."""

    lanes: int
    settings: dict[str, Any]  # Those that the sweep varies.
    config: MachineConfig
    options: dict[str, Any]  # The application's.


def own_options(application: Application) -> list[str]:
    _, *parameters = inspect.signature(application).parameters.values()
    return [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]


def plan_points(
    application: Application,
    nodes: Sizes,
    lanes: Sizes,
    vary: Mapping[str, Iterable[Any]],
    base: MachineConfig,
    options: Mapping[str, Any],
) -> list[Plan]:
    """Every combination of the values, and within each the sizes in rising order."""
    sizes = _count_sizes(nodes, lanes)
    axes = {key: _distinct_values(key, values) for key, values in vary.items()}
    if len(sizes) * math.prod(map(len, axes.values())) > MOST_POINTS:
        raise InputError(f"a sweep has at most {MOST_POINTS:,} points")
    chosen = [key for key in axes if key in own_options(application)]
    if twice := [key for key in chosen if key in options]:
        raise InputError(f"{twice[0]} is both given and varied")

    plans = []
    for values in product(*axes.values()):
        settings = dict(zip(axes, values, strict=True))
        machine = {key: value for key, value in settings.items() if key not in chosen}
        config = base.replace(**machine)
        settings |= {key: getattr(config, key) for key in machine}
        own = {**options, **{key: settings[key] for key in chosen if settings[key] is not None}}
        plans += [Plan(size, settings, config, own) for size in sizes]
    for plan in plans:
        with _naming(plan):
            _check_fit(plan)
    return plans


def _count_sizes(nodes: Any, lanes: Any) -> list[int]:
    if lanes is None:
        counts = _distinct_values("nodes", 1 if nodes is None else nodes)
        return sorted(count_lanes(each, None) for each in counts)
    return sorted(count_lanes(nodes, each) for each in _distinct_values("lanes", lanes))


def _distinct_values(key: str, given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(islice(given, MOST_POINTS + 1)) if several else [given]
    if not values:
        raise InputError(f"the sweep has no values for {key}")
    return list({repr(value): value for value in values}.values())


def _check_fit(plan: Plan) -> None:
    if plan.config.topology != "flat":
        Peaks(plan.config, plan.lanes)  # Which places the nodes on the routers.
    spread = plan.options.get("memory_nodes")
    if isinstance(spread, int) and spread > count_nodes(plan.lanes):
        raise InputError(f"memory_nodes is {spread:,}, which is more than the machine has")


def rehearse(application: Application, data: Any, plans: Iterable[Plan]) -> None:
    """Let the application refuse its input, its options or too few threads, and simulate nothing.

    The programs that this compiles are those that the points then use.
    """
    distinct: dict[tuple[int, str], Plan] = {}
    for plan in plans:
        distinct.setdefault((plan.config.threads_per_lane, repr(plan.options)), plan)
    for plan in distinct.values():
        machine = {"lanes": plan.lanes, "config": plan.config, "_rehearsal": True}
        with _naming(plan), suppress(Rehearsed):
            application(data, **plan.options, **machine)


@contextmanager
def _naming(plan: Plan) -> Iterator[None]:
    try:
        yield
    except InputError as problem:
        raise InputError(f"{problem} (at {point_name(plan.lanes, plan.settings)})") from None
