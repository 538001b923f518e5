"""Runs the authors' linker modules against a stand-in for their linker, and records their events.

This is a script for a process of its own, since the modules keep global state and their helpers
have names such as `utils`. Standard input has the modules and folders as JSON, and standard output
gets the events or an error.
"""

import json
import os
import runpy
import sys
import traceback
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

_Place = tuple[str, int]


def _caller() -> _Place:
    frame = sys._getframe()
    while frame.f_code.co_filename == __file__ and frame.f_back:
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno


class _UnsupportedError(Exception):
    pass


class _Event:
    def __init__(self, label: object) -> None:
        self.label = label if isinstance(label, int) else str(label)
        self.place, self.generator = _caller(), len(_finished)
        self.actions: list[tuple[str, _Place]] = []
        _events.append(self)

    def writeAction(self, action: str) -> None:
        self.actions.append((str(action).strip(), _caller()))

    def getLabel(self) -> str:
        return str(self.label)


class _State:
    def __init__(self, name: str | None = None) -> None:
        self.state_id = name or f"state{id(self)}"

    def writeTransition(self, kind: str, source: object, target: object, label: object) -> _Event:
        if kind != "eventCarry" or _state_id(source) != _state_id(target):
            raise _UnsupportedError(
                "only 'eventCarry' transitions that stay in their state are supported;"
                " write an automaton in a .uds file"
            )
        return _Event(label)


def _state_id(state: object) -> object:
    return getattr(state, "state_id", state)


class _Program:
    State = state = _State
    Transition = _Event
    writeTransition = _State.writeTransition

    def __init__(self, alphabet: object = None) -> None:
        pass

    def add_state(self, state: object) -> None:
        """Events need no states."""

    add_initId = add_state

    def add_name(self, symbol: int, name: str) -> None:
        _names[symbol] = name

    def writeEvent(self, label: object) -> _Event:
        return _Event(label)

    def __getattr__(self, name: str) -> NoReturn:
        raise _UnsupportedError(
            f"the linker's '{name}' is not supported; a module may write events"
        )


_events: list[_Event] = []
_names: dict[int, str] = {}  # A linked program numbers its events, and names them apart.
_generators: list[Callable[[_Program], object]] = []
_finished: list[object] = []  # What the generators have returned so far.


def _stand_in_for_linker() -> None:
    contents: dict[str, dict[str, object]] = {
        "linker": {},
        "linker.EFAProgram": {"efaProgram": _generators.append, "EFAProgram": _Program},
        "linker.EFAsections": {},
        "linker.EFAsections.StaticDataSection": {
            "staticDataType": Enum("staticDataType", "LANE_PRIVATE UPDOWN_PRIVATE DRAM_SHARED")
        },
        "EFA_v2": {"EFA": _Program, "State": _State, "Transition": _Event},
    }
    for name, members in contents.items():
        sys.modules[name] = module = ModuleType(name)
        vars(module).update(members)


def _run(modules: list[str], folders: list[str]) -> list[dict[str, Any]]:
    _stand_in_for_linker()
    sys.path += [*folders, *(str(Path(module).parent) for module in modules)]
    for module in modules:
        known = len(_generators)
        defined = runpy.run_path(module, run_name=Path(module).stem)
        main = defined.get(Path(module).stem) or defined.get("main")
        if len(_generators) == known and callable(main):
            _generators.append(lambda _, main=main: main())  # type: ignore[misc]
    for generate in _generators:
        _finished.append(generate(_Program()))
    return [
        {
            "name": _names.get(each.label, f"event_{each.label}")
            if isinstance(each.label, int)
            else each.label,
            "symbol": each.label if isinstance(each.label, int) else None,
            "generator": each.generator,
            "place": each.place,
            "actions": each.actions,
        }
        for each in _events
    ]


def _failure(problem: BaseException, first_module: str) -> dict[str, Any]:
    frames = traceback.extract_tb(problem.__traceback__)
    places = [
        (frame.filename, frame.lineno or 1)
        for frame in frames
        if frame.filename != __file__ and not frame.filename.startswith("<")
    ]
    cause = f"{type(problem).__name__}: {problem}"
    if isinstance(problem, SyntaxError) and problem.filename:
        places.append((problem.filename, problem.lineno or 1))
        cause = f"SyntaxError: {problem.msg}"
    elif isinstance(problem, ModuleNotFoundError):
        cause = f"there is no Python module '{problem.name}'; name its folder with -I"
    elif isinstance(problem, _UnsupportedError):
        cause = str(problem)
    return {"error": cause, "place": places[-1] if places else (first_module, 1)}


def _main() -> None:
    modules, folders = json.load(sys.stdin)
    with os.fdopen(os.dup(1), "w") as answer:
        os.dup2(2, 1)  # What the modules print is not the answer.
        try:
            json.dump({"events": _run(modules, folders)}, answer)
        except (Exception, SystemExit) as problem:
            json.dump(_failure(problem, modules[0]), answer)


if __name__ == "__main__":
    _main()
