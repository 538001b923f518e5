"""Checked runs, kept on disk beside the points of sweeps, so that none is simulated twice."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from updown import apps
from updown.apps import fingerprints
from updown.apps.answer import confirm
from updown.apps.application import Application
from updown.machine.config import MachineConfig
from updown.machine.run import Run
from updown.observe.stats import Stats
from updown.studies import point_store
from updown.studies.points import plain

FORMAT = 1

# Their answers depend on the input and `k` alone. So once the host has checked one, later runs are
# compared with it, which is far quicker.
_EXACT = (apps.triangles, apps.diamonds, apps.four_cycles, apps.ktruss)


def kept_run(
    app: Application,
    data: Any,
    options: Mapping[str, Any],
    *,
    threads: int | None,
    fresh: bool,
    say: Callable[[str], None],
) -> Run:
    """It has no `values` and no `profile`. The latter leaves the key `lanes` in the result."""
    digest = fingerprints.Fingerprints().of
    subject = digest(["reproduce", FORMAT, fingerprints.code_digest(), app.name, data])
    key = digest([subject, repr(sorted(options.items()))])
    if fresh or not (record := point_store.load(key)):
        say("simulating")
        answer_key = digest([subject, options.get("k")])
        known = point_store.load(answer_key) if app in _EXACT and not fresh else None
        run = app(data, **options, threads=threads, check=not known)
        if app in _EXACT:
            answer = {"result": run.result, "values": digest(run.values)}
            confirm(f"{app.name} against its checked run", answer, known or answer)
            point_store.save(answer_key, answer)
        record = _record(run)
        if reason := point_store.save(key, record):
            say(f"not kept, since {reason}:")
    config = MachineConfig.load(options.get("config", "updown"))
    fields: dict[str, Any] = record | {"stats": Stats(**record["stats"])}
    return Run(app=app.name, checked=True, prints=(), config=config, **fields)


def kept_figure(subject: list[Any], find: Callable[[], float], *, fresh: bool) -> float:
    """One that the host takes long to work out."""
    key = fingerprints.Fingerprints().of(["reproduce", FORMAT, fingerprints.code_digest(), subject])
    if fresh or not (record := point_store.load(key)):
        point_store.save(key, record := {"figure": find()})
    return float(record["figure"])


def _record(run: Run) -> point_store.Record:
    result = dict(run.result)
    if run.profile:
        lanes = run.profile.lanes
        result["lanes"] = {
            "used": np.count_nonzero(lanes.busy_cycles),
            "utilization": [lanes.least_utilization, lanes.most_utilization],
        }
    same = "graph", "engine_seconds", "host_seconds", "host_peak_bytes"
    record = {"result": result, "stats": asdict(run.stats)} | {k: getattr(run, k) for k in same}
    as_stored: point_store.Record = json.loads(json.dumps(record, default=plain))
    return as_stored
