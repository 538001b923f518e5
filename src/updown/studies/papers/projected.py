"""Projections for the rows that are too large to run."""

from typing import Any

from updown.observe.registry import LIMITS
from updown.studies.papers.bench import Bench, sentence
from updown.studies.papers.claims import Claim, Projected, Row
from updown.studies.projection.basis import LEAST_BASIS_SCALE, UnsupportedError
from updown.studies.projection.projecting import project
from updown.studies.projection.record import Projection
from updown.studies.wording import counted

_SECONDS = {"ms": 1e-3, "µs": 1e-6}


def projected_time(
    bench: Bench, claim: Claim, app: Any, name: str, nodes: int, **options: Any
) -> Row:
    try:
        found = _project(bench, app, name, nodes, options)
    except UnsupportedError as refusal:
        return claim.too_large(sentence(str(refusal)))
    cycle = found.to_dict()["projected"]["seconds"] / found.cycles / _SECONDS[claim.unit]
    times = Projected(*(cycle * each for each in (found.cycles, found.low, found.high)))
    return claim.judge_projection(times, f"{counted(nodes, 'node')}; {name}", _evidence(found))


def projected_speedup(
    bench: Bench, claim: Claim, app: Any, name: str, nodes: int, **options: Any
) -> Row:
    try:
        one, many = (_project(bench, app, name, each, options) for each in (1, nodes))
    except UnsupportedError as refusal:
        return claim.too_large(sentence(str(refusal)))
    # Both rest on the same count of the work, so only the range of one is taken.
    gains = Projected(*(one.cycles / each for each in (many.cycles, many.high, many.low)))
    return claim.judge_projection(gains, name, _evidence(many))


def _project(bench: Bench, app: Any, name: str, nodes: int, options: dict[str, Any]) -> Projection:
    bench.say(f"projecting {app.__name__} of {name} on {counted(nodes, 'node')}")
    scale = min(bench.sizes.basis, max(LEAST_BASIS_SCALE, int(name.partition(":")[2]) - 2))
    host: dict[str, Any] = {"threads": bench.threads, "fresh": bench.fresh}
    return project(app, name, nodes=nodes, basis_scale=scale, **host, **options)


def _evidence(found: Projection) -> str:
    largest = found.to_dict()["basis"][-1]["input"]
    return sentence(
        f"projected from runs up to {largest}", f"the limit would be {LIMITS[found.limit][0]}"
    )
