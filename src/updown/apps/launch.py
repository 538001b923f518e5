"""The steps of a run: prepare, compile, drive and check."""

import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from updown import ranks
from updown.apps import inputs, outputs, provenance
from updown.apps.answer import Answer, as_columns
from updown.apps.footprint import Footprint
from updown.apps.placement import OnKvmsr
from updown.apps.programs import compile_cached, compile_kernels, program_to_resume
from updown.apps.signatures import MACHINE_KEYWORDS, SAVING_KEYWORDS, call
from updown.apps.vectors import as_vector
from updown.bulk.resources import return_freed_memory
from updown.bulk.team import working_together
from updown.errors import CheckError, InputError
from updown.graphs.arguments import require_graph
from updown.graphs.graph import Shuffled
from updown.isa import portable
from updown.lib import edgemap
from updown.lib.build import debug_macros
from updown.machine import host
from updown.machine.checkpoints import Checkpoints, carried_by, check_options
from updown.machine.config import MachineConfig, count_lanes, count_nodes
from updown.machine.machine import CheckpointedMachine, Machine
from updown.machine.run import Run, naming_races, record_run
from updown.observe.races import Race, distinct

if TYPE_CHECKING:
    from updown.apps.application import Application


class Launch:
    """A run that is ready: its input and options are accepted, and its program is compiled."""

    def __init__(self, app: "Application", data: Any, options: Mapping[str, Any]) -> None:
        ranks.join()
        self._start, self._app = time.perf_counter(), app
        with app.naming_mistakes():
            self._prepare(app, data, options)

    def _prepare(self, app: "Application", data: Any, options: Mapping[str, Any]) -> None:
        app.signature.refuse_unknown(options)
        config = MachineConfig.load(options.get("config", "updown"))
        lanes = count_lanes(options.get("nodes"), options.get("lanes"), config)
        nodes = count_nodes(lanes, config.node_lanes)
        self._saving = [options.get(key) for key in SAVING_KEYWORDS]
        self._settings = {key: options[key] for key in MACHINE_KEYWORDS if key in options}
        self._settings["config"] = config
        resume = options.get("resume")
        check_options(None, None, resume)
        saved = (resume and carried_by(resume, "options")) or {}
        if resume and options.get("method") is None and "method" in app.signature.options:
            # The default may have changed since. A binding has always chosen its own method.
            former = app.former_method if options.get("binding") is None else None
            if method := saved.get("method") or former:
                options = {**options, "method": method}
        if app.default_method and options.get("method") is None:
            require_graph(app.name, data)
            options = {**options, "method": app.default_method(data, options)}
        self._known = known = app.signature.bind(options, nodes)
        chosen = app.signature.flatten(known) if any(self._saving) else {}
        self._options = provenance.spelled_options(chosen)
        self._wants_check = bool(options.get("check", True))
        known |= {"lanes": lanes, "check": bool(self._wants_check and app.check)}

        if known["check"] and sys.flags.optimize and not app.is_ours:
            raise InputError(
                f"Python runs with -O or PYTHONOPTIMIZE, which would take each assert out of the"
                f" check of {app.name}; run without that, or without the check"
            )

        self._graph = data if app.input is inputs.GRAPH else None
        if app.input is inputs.GRAPH:
            require_graph(app.name, data)
            if app._reads_weights(options) is not False:
                _ = data.weights  # A bad one is refused before anything is compiled.
            if needs := app._needs_with(options):
                size = data.vertices, data.edges, lanes, config.node_lanes
                Footprint(app.name, needs, *size).require_memory()
        elif app.input is inputs.NUMBERS:
            data = as_vector(data)
        self._data = call(app.prepare, known, data) if app.prepare else data
        known[app.signature.input_name] = self._data

        macros = call(app.defines, known, config) if callable(app.defines) else app.defines
        debugging = debug_macros(bool(options.get("debug")))
        self._macros = {**(macros or {}), **debugging}
        if self._graph is not None and edgemap.needs_wide(self._graph, lanes):
            self._macros["EM_WIDE"] = 1
        if any(isinstance(each, OnKvmsr) and each.steals for each in known.values()):
            self._macros["KV_STEALING"] = 1
        source = call(app.source, known) if callable(app.source) else app.source
        self._source = app.file.parent / source if source else app.file
        self._kernels = call(app.kernels_in_use, known) if app.kernels_in_use else app.kernels
        self._written = app._write_kernels(config, self._kernels) if self._kernels else None
        if self._written and not source:
            self.program = compile_kernels(self._written, debugging, config)
        else:
            self.program = compile_cached(self._source, self._macros, config)
        self._other_options = {k: each for k, each in saved.items() if each != self._options.get(k)}
        if resume and app.is_ours and saved and not self._other_options:
            self.program = program_to_resume(resume, self.program)

    def run(self) -> Run:
        app, saves = self._app, any(each is not None for each in self._saving)
        checkpoints = Checkpoints(*self._saving) if saves else None
        if checkpoints:
            checkpoints.carried = {"options": self._options, "code": portable.to_json(self.program)}
            checkpoints.other_options = self._other_options

        further_races: list[Race] = []

        def again(**changes: Any) -> Run:
            further = self._run_machine(self._known | changes | {"check": False}, checkpoints)
            further_races.extend(further.races or ())
            return further

        with app.naming_mistakes():
            run = self._run_machine(self._known, checkpoints)
            if app.then:
                run = call(app.then, self._known, run, again)
        if run.races is not None:
            run = replace(run, races=distinct([*run.races, *further_races]))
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
            with naming_races(machine):
                answer, agrees_with_python = self._drive(machine, known)
            if not isinstance(answer, Answer):
                raise InputError(f"{app.name} must return an updown.Answer, not {answer!r:.80}")
            run = record_run(machine, app.name, 0.0, graph=described, result=answer.result)
        del machine  # So that the memory of the values and the check does not add to its own.
        return_freed_memory()
        values = as_columns(answer.values)
        with ranks.failing_together("the check"), naming_races(run):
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
        checked = known["check"] or agrees_with_python
        return replace(run, values=values, vertex_labels=labels, checked=checked, provenance=origin)

    def _drive(self, machine: Machine, known: dict[str, Any]) -> tuple[Any, bool]:
        """Also whether plain Python has confirmed all of its kernels' work."""
        app = self._app
        if not self._written:
            return call(app.drive, known, machine, self._data), False
        from updown.kernels.launching import Launcher

        # Ours have checks of their own, which are far quicker.
        plainly = self._wants_check and not app.is_ours
        launcher = Launcher(machine, self._kernels, self._written, plainly)
        with launcher.driving():
            answer = call(app.drive, known, machine, self._data)
        if self._wants_check and not (launcher.has_checked or app.check):
            warnings.warn(
                f"the answer of {app.name} is not checked, since the input is too large for plain"
                " Python; try a smaller one too, or give the application a check",
                stacklevel=1,
            )
        return answer, launcher.has_checked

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
