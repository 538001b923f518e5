"""One application, on many machines and inputs."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, get_args

from updown import ranks
from updown.apps import catalogue
from updown.apps.application import Application
from updown.apps.fingerprints import Fingerprints, Opaque, code_digest
from updown.errors import InputError, UpDownError
from updown.lib.build import shape_of
from updown.machine.checkpoints import check_interval
from updown.machine.config import ConfigSource, MachineConfig
from updown.machine.detail import ProfileLevel
from updown.machine.run import Run
from updown.studies import grid, point_store
from updown.studies.grid import Plan, Sizes
from updown.studies.pipes import Pipes
from updown.studies.points import Point, Sweep, plain, with_speedups

_MACHINE_OPTIONS = ("max_cycles", "profile", "races", "waits", "debug")
_TRACING = ("watch", "watch_memory", "watch_instructions", "on_trace", "trace_lanes", "trace_limit")
# No record depends on these.
_HOST_OPTIONS = ("threads", "max_host_bytes", "on_progress", *_TRACING)


def sweep(
    app: str | Application,
    data: Any,
    *,
    nodes: Sizes = None,
    lanes: Sizes = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    config: ConfigSource = "updown",
    weak: bool = False,
    fresh: bool = False,
    checkpoint_every: float | None = None,
    on_run: Callable[[Run], None] | None = None,
    on_point: Callable[[Point, int, int], None] | None = None,
    on_note: Callable[[str], None] = warnings.warn,
    **options: Any,
) -> Sweep:
    """Run an application on `data`, at each size and each combination of `vary`'s values.

    `data` may be a dict of inputs by their names. Each then runs at every size; or, if `weak`, the
    first at the smallest size, the second at the next, and so on.

    The keys of `vary` are settings of the machine, or options of the application, for which None
    is the default. `options` go to every run. A point that fails has an `error`, and the others go
    on. Points that an earlier sweep finished are not run again, unless `fresh`. With
    `checkpoint_every`, a point is also saved as it runs, and a later sweep goes on from there.
    `on_point` gets each point as it ends, its number from 1, and the number of all. `on_run` gets
    each whole `Run`, with the values and the trace that a point does not keep.
    """
    ranks.join()
    application = find_application(app)
    name = application.name
    taken = {*application.signature.options, "check", *_MACHINE_OPTIONS, *_HOST_OPTIONS}
    if foreign := sorted(options.keys() - taken):
        raise InputError(f"a sweep of {name} does not take the option {foreign[0]}")
    if not isinstance(vary, Mapping | None):
        raise InputError(f"vary maps each setting to its values, which {vary!r:.80} does not")
    if options.get("profile") not in (None, *get_args(ProfileLevel)):
        raise InputError(f"profile is 'events' or 'lines', not {options['profile']!r}")
    if checkpoint_every is not None:
        check_interval(checkpoint_every)
    options = {key: value for key, value in options.items() if value is not None}
    plans = grid.plan_points(
        application, nodes, lanes, vary or {}, MachineConfig.load(config), options
    )
    inputs: dict[str | None, Any] = {None: data}
    if isinstance(data, dict):
        inputs = {str(name): each for name, each in data.items()}
        plans = grid.over_inputs(plans, list(map(str, inputs)), weak)
    elif weak:
        raise InputError("weak scaling needs a dict of inputs, with one for each size")

    for remark in grid.describe_unused(application, plans):
        on_note(remark)
    with Pipes() as pipes:
        runner = _Runner(application, pipes, inputs, on_note)
        plans = [replace(plan, options=runner.rereadable(plan.options)) for plan in plans]
        keys = runner.keys(plans)
        reuses = not (fresh or on_run or options.get("watch") or options.get("watch_memory"))
        stored = [point_store.load(key) if reuses and key else None for key in keys]
        if application.is_ours:
            unfinished = (plan for plan, record in zip(plans, stored, strict=True) if not record)
            unlike = {
                (
                    plan.input,
                    plan.config.threads_per_lane,
                    shape_of(plan.config),
                    repr(plan.options),
                ): plan
                for plan in unfinished
            }
            runner.compile_all(unlike.values())
        points = []
        for plan, key, record in zip(plans, keys, stored, strict=True):
            point = Point(
                lanes=plan.lanes,
                settings=plan.settings,
                run=record,
                reused=bool(record),
                node_lanes=plan.config.node_lanes,
            )
            if checkpoint_every is not None and key and not record:
                saving = point_store.saving_options(key, fresh)
                options = {**plan.options, **saving, "checkpoint_every": checkpoint_every}
                plan = replace(plan, options=options)
            points.append(point if record else runner.run(point, plan, key, on_run))
            if on_point:
                on_point(points[-1], len(points), len(plans))
    return Sweep(application.command, with_speedups(points))


def find_application(app: str | Application) -> Application:
    if not isinstance(app, str | os.PathLike | Application):
        raise InputError(f"app is an application or its name, not {app!r:.80}")
    return app if isinstance(app, Application) else catalogue.find(os.fspath(app))


class _Runner:
    def __init__(
        self,
        application: Application,
        pipes: Pipes,
        inputs: dict[str | None, Any],
        on_note: Callable[[str], None],
    ) -> None:
        self._application, self._pipes, self._on_note = application, pipes, on_note
        self._inputs = {name: pipes.rereadable(each, dash=True) for name, each in inputs.items()}
        self._fingerprints = Fingerprints(pipes.names)
        self._noted = False
        own_code = () if application.is_ours else application.python_files
        self._subjects = {
            name: self._digest([application.name, code_digest(), own_code, each])
            for name, each in self._inputs.items()
        }
        if own_code is None:
            self._subjects = dict.fromkeys(inputs)
            self._note_unkept(f"{application.name} is not declared at the top of a file of its own")

    def rereadable(self, options: dict[str, Any]) -> dict[str, Any]:
        return {key: self._pipes.rereadable(value) for key, value in options.items()}

    def keys(self, plans: list[Plan]) -> list[str | None]:
        """The package's digest covers our programs. Those of others have to be compiled."""
        programs = [None] * len(plans) if self._application.is_ours else self.compile_all(plans)
        return list(map(self._key, plans, programs))

    def _key(self, plan: Plan, program: str | None) -> str | None:
        options = {"check": True} | plan.options
        deciding = {key: options[key] for key in sorted(options) if key not in _HOST_OPTIONS}
        subject = self._subjects[plan.input]
        return subject and self._digest([subject, plan.lanes, repr(plan.config), deciding, program])

    def compile_all(self, plans: Iterable[Plan]) -> list[str]:
        try:
            with ranks.failing_together("checking the points"):
                return grid.compile_all(self._application, self._inputs, plans)
        except InputError as problem:
            raise InputError(self._pipes.restore_names(str(problem))) from None

    def run(
        self, point: Point, plan: Plan, key: str | None, on_run: Callable[[Run], None] | None
    ) -> Point:
        try:
            run = plan.launch(self._application, self._inputs).run()
            record = json.loads(json.dumps(run.to_dict(), default=plain))
        except (UpDownError, MemoryError) as problem:
            if ranks.job and (ranks.job.link.broken or isinstance(problem, MemoryError)):
                raise  # The other ranks do not know.
            cause = "the host ran out of memory" if isinstance(problem, MemoryError) else problem
            return replace(point, error=self._pipes.restore_names(str(cause)))
        with ranks.failing_together("the end of a point"):
            self._fingerprints.require_unchanged()
        if key and (reason := point_store.save(key, record)):
            self._note_unkept(reason)
        if on_run:
            on_run(run)
        return replace(point, run=record)

    def _digest(self, value: Any) -> str | None:
        try:
            return self._fingerprints.of(value)
        except Opaque as kind:
            self._note_unkept(f"the contents of a {kind} cannot be compared")
            return None

    def _note_unkept(self, reason: str) -> None:
        if not self._noted:
            self._on_note(f"finished points are not kept: {reason}")
        self._noted = True
