"""An application as one value, and the steps of a run: prepare, compile, drive and check."""

import inspect
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, fields, replace
from functools import update_wrapper
from pathlib import Path
from typing import Any

import numpy as np

from updown import ranks
from updown.apps import inputs, outputs, provenance
from updown.apps.answer import Answer, as_columns
from updown.apps.footprint import Footprint, Rates
from updown.apps.programs import compile_cached, program_to_resume
from updown.apps.signatures import MACHINE_KEYWORDS, SAVING_KEYWORDS, Signature, call
from updown.apps.vectors import as_vector
from updown.bulk.resources import return_freed_memory
from updown.bulk.team import working_together
from updown.errors import CheckError, InputError, UpDownError
from updown.graphs.arguments import require_graph
from updown.graphs.graph import Shuffled
from updown.isa import portable
from updown.lib import edgemap
from updown.machine import host
from updown.machine.checkpoints import Checkpoints, carried_by, check_options
from updown.machine.config import MachineConfig, count_lanes
from updown.machine.machine import CheckpointedMachine
from updown.machine.run import Run, record_run

Hook = Callable[..., Any]
Source = str | os.PathLike[str]


def application(
    *,
    source: Source | Callable[..., Source],
    check: Hook | None = None,
    defines: Mapping[str, object] | Hook | None = None,
    prepare: Hook | None = None,
    input: str | inputs.Kind = "graph",
    **more: Any,
) -> Callable[[Callable[..., Answer]], "Application"]:
    """Make an application of a driver `(machine, input, options...)` that returns an `Answer`.

    `source` is its program, relative to the driver's file. `check(answer, input)` raises if the
    answer is wrong. `defines(config)` gives the program's macros. `prepare(input)` refuses or
    converts the input before anything is compiled. These functions, and one in the place of
    `source`, may name any options as further parameters. `input` is "graph", "numbers" or "file".
    """
    if not isinstance(input, inputs.Kind) and input not in inputs.NAMED:
        raise InputError(f"input is one of {', '.join(inputs.NAMED)}, not {input!r}")
    for name in more.keys() - {each.name for each in fields(Application)}:
        raise InputError(
            f"an application has no keyword {name!r}; it has source, check, defines, prepare, input"
        )
    kind = input if isinstance(input, inputs.Kind) else inputs.NAMED[input]
    return lambda drive: Application(drive, source, check, defines, prepare, kind, **more)


@dataclass(eq=False, repr=False)
class Application:
    """Calling it with its input, its options and those of `Machine` gives a `Run`."""

    drive: Callable[..., Answer]
    source: Source | Callable[..., Source]
    check: Hook | None
    defines: Mapping[str, object] | Hook | None
    prepare: Hook | None
    input: inputs.Kind
    out: outputs.Output | None = outputs.VALUES  # None if it only counts.
    needs: Rates | None = None
    check_in_shares: bool = False  # Under MPI, all ranks check as a team, instead of rank 0.
    # `then(run, again)` may run further machines, unchecked, by `again(**changed options)`.
    then: Hook | None = None

    def __post_init__(self) -> None:
        update_wrapper(self, self.drive, updated=())
        self.name = self.drive.__name__
        self.file = Path(inspect.unwrap(self.drive).__code__.co_filename).absolute()
        self.signature = Signature(self.drive, self.prepare)
        self.__signature__ = self.signature.public
        for hook, given in (self.source, 0), (self.defines, 1), (self.check, 2):
            if callable(hook):
                self.signature.require_callable(hook, given)

    @property
    def command(self) -> str:
        return self.name.replace("_", "-")

    @property
    def is_ours(self) -> bool:
        return self.file.is_relative_to(Path(__file__).parent)

    @property
    def python_files(self) -> list[Path] | None:
        """Its own file, and the loaded modules beside or below that. None if it has no file."""
        if "<locals>" in self.drive.__qualname__ or not self.file.is_file():
            return None
        loaded = (getattr(each, "__file__", None) for each in list(sys.modules.values()))
        files = {Path(each) for each in loaded if isinstance(each, str)}
        package = sys.modules.get(self.drive.__module__.partition(".")[0])
        folder = Path(next(iter(getattr(package, "__path__", ())), self.file.parent))
        beside = (each for each in files if each.is_relative_to(folder))
        own = (each for each in beside if "site-packages" not in each.relative_to(folder).parts)
        return sorted({self.file, *own})

    def __repr__(self) -> str:
        return f"<application {self.name}{self.__signature__}>"

    def __reduce__(self) -> str:
        return self.name  # Like a function, it is pickled by its name.

    def __call__(self, *arguments: Any, **options: Any) -> Run:
        given = self.__signature__.bind_partial(*arguments, **options).arguments
        given |= given.pop("options", {})
        if (first := next(iter(self.__signature__.parameters))) not in given:
            raise InputError(f"{self.name} needs {self.input.contents} as its first argument")
        return Launch(self, given.pop(first), given).run()

    @contextmanager
    def naming_mistakes(self) -> Iterator[None]:
        """An exception in a user's code becomes a message with its place."""
        try:
            yield
        except (UpDownError, MemoryError, BrokenPipeError):
            raise
        except Exception as problem:
            own = [] if self.is_ours else [str(each) for each in self.python_files or ()]
            frames = [f for f in traceback.extract_tb(problem.__traceback__) if f.filename in own]
            if not frames:
                raise
            place = f"{frames[-1].filename}, line {frames[-1].lineno}"
            cause = f"{type(problem).__name__}: {problem}"
            raise InputError(f"{self.name} failed at {place}: {cause}") from problem


class Launch:
    """A run that is ready: its input and options are accepted, and its program is compiled."""

    def __init__(self, app: Application, data: Any, options: Mapping[str, Any]) -> None:
        self._start, self._app = time.perf_counter(), app
        with app.naming_mistakes():
            self._prepare(app, data, options)

    def _prepare(self, app: Application, data: Any, options: Mapping[str, Any]) -> None:
        app.signature.refuse_unknown(options)
        config = MachineConfig.load(options.get("config", "updown"))
        lanes = count_lanes(options.get("nodes"), options.get("lanes"))
        self._saving = [options.get(key) for key in SAVING_KEYWORDS]
        self._settings = {key: options[key] for key in MACHINE_KEYWORDS if key in options}
        self._settings["config"] = config
        resume = options.get("resume")
        check_options(None, None, resume)
        saved = (resume and carried_by(resume, "options")) or {}
        if (
            options.get("method") is None
            and "method" in saved
            and "method" in app.signature.options
        ):
            options = {**options, "method": saved["method"]}  # The default may have changed since.
        self._known = known = app.signature.bind(options, lanes)
        chosen = app.signature.flatten(known) if any(self._saving) else {}
        self._options = provenance.spelled_options(chosen)
        known |= {"lanes": lanes, "check": bool(options.get("check", True) and app.check)}

        if known["check"] and sys.flags.optimize and not app.is_ours:
            raise InputError(
                f"Python runs with -O or PYTHONOPTIMIZE, which would take each assert out of the"
                f" check of {app.name}; run without that, or without the check"
            )

        self._graph = data if app.input is inputs.GRAPH else None
        if app.input is inputs.GRAPH:
            require_graph(app.name, data)
            if app.needs:
                Footprint(app.name, app.needs, data.vertices, data.edges, lanes).require_memory()
        elif app.input is inputs.NUMBERS:
            data = as_vector(data)
        self._data = call(app.prepare, known, data) if app.prepare else data
        known[app.signature.input_name] = self._data

        macros = call(app.defines, known, config) if callable(app.defines) else app.defines
        self._macros = dict(macros or {})
        if self._graph is not None and edgemap.needs_wide(self._graph, lanes):
            self._macros["EM_WIDE"] = 1
        source = call(app.source, known) if callable(app.source) else app.source
        self._source = app.file.parent / source
        self.program = compile_cached(self._source, self._macros, config.threads_per_lane)
        self._other_options = {k: each for k, each in saved.items() if each != self._options.get(k)}
        if resume and app.is_ours and saved and not self._other_options:
            self.program = program_to_resume(resume, self.program)

    def run(self) -> Run:
        app, saves = self._app, any(each is not None for each in self._saving)
        checkpoints = Checkpoints(*self._saving) if saves else None
        if checkpoints:
            checkpoints.carried = {"options": self._options, "code": portable.to_json(self.program)}
            checkpoints.other_options = self._other_options

        def again(**changes: Any) -> Run:
            return self._run_machine(self._known | changes | {"check": False}, checkpoints)

        with app.naming_mistakes():
            run = self._run_machine(self._known, checkpoints)
            if app.then:
                run = call(app.then, self._known, run, again)
        seconds = time.perf_counter() - self._start
        return replace(run, host_seconds=seconds, host_peak_bytes=host.peak_bytes())

    def _run_machine(self, known: dict[str, Any], checkpoints: Checkpoints | None) -> Run:
        app, graph = self._app, self._graph
        size = described = None
        if graph is not None:
            size = {"vertices": graph.vertices, "edges": graph.edges}
            described = {**size, "directed": graph.directed}
            described |= {"shuffle_seed": graph.seed} if isinstance(graph, Shuffled) else {}
        subject = {"application": app.name, "graph": size}
        with checkpoints.covering(subject) if checkpoints else nullcontext(), working_together():
            machine = CheckpointedMachine(self.program, checkpoints, **self._settings)
            answer = call(app.drive, known, machine, self._data)
            if not isinstance(answer, Answer):
                raise InputError(f"{app.name} must return an updown.Answer, not {answer!r:.80}")
            run = record_run(machine, app.name, 0.0, graph=described, result=answer.result)
        del machine  # So that the memory of the values and the check does not add to its own.
        return_freed_memory()
        values = as_columns(answer.values)
        with ranks.failing_together("the check"):
            if known["check"] and (app.check_in_shares or ranks.rank() == 0):
                with working_together() if app.check_in_shares else nullcontext():
                    self._check(replace(answer, values=values), known)
        origin = provenance.describe(
            run,
            [self._source],
            self._macros,
            data=self._data if graph is None else graph,
            options=app.signature.flatten(known),
            answer=answer,
        )
        by_vertex = app.out is outputs.VALUES and outputs.is_by_vertex(graph, values)
        labels = graph.labels if graph is not None and by_vertex else None
        checked = known["check"]
        return replace(run, values=values, vertex_labels=labels, checked=checked, provenance=origin)

    def _check(self, answer: Answer, known: dict[str, Any]) -> None:
        assert self._app.check
        failed = f"the check of {self._app.name} failed"
        try:
            verdict = call(self._app.check, known, answer, self._data)
            verdict = list(verdict) if isinstance(verdict, Iterator) else verdict
        except AssertionError as problem:
            frames = traceback.extract_tb(problem.__traceback__)[2:]
            place = f"{frames[0].filename}, line {frames[0].lineno}"
            cause = str(problem).strip() or frames[0].line
            raise CheckError(f"{failed} at {place}: {cause}") from None
        if verdict is not None and not np.all(verdict):
            raise CheckError(f"{failed}: it returned {verdict!r:.80}")
