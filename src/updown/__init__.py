"""The UpDown graph supercomputer as software. The names here are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from updown import aliases as _aliases
from updown import ranks as _ranks
from updown.version import VERSION as _VERSION

if TYPE_CHECKING:
    from updown import apps, kernels, studies
    from updown.apps.answer import Answer
    from updown.apps.application import application
    from updown.errors import CheckError, CompileError, InputError, UpDownError
    from updown.graphs import Graph, read_graph
    from updown.isa.program import Program
    from updown.lib import kvmsr
    from updown.lib.build import compile
    from updown.machine.config import MachineConfig
    from updown.machine.faults import Fault
    from updown.machine.machine import Machine
    from updown.machine.memory import DramArray
    from updown.machine.output import Print
    from updown.machine.run import Run
    from updown.observe.stats import Stats
    from updown.studies.comparison.comparing import compare

__version__ = _VERSION

__all__ = [
    "Answer",
    "CheckError",
    "CompileError",
    "DramArray",
    "Fault",
    "Graph",
    "InputError",
    "Machine",
    "MachineConfig",
    "Print",
    "Program",
    "Run",
    "Stats",
    "UpDownError",
    "application",
    "apps",
    "compare",
    "compile",
    "kernels",
    "kvmsr",
    "read_graph",
    "studies",
]

# Loaded on first use, so that `updown --help` and `updown compile` do not wait for NumPy and LLVM.
_SUBMODULES = {"apps": "apps", "kernels": "kernels", "kvmsr": "lib.kvmsr", "studies": "studies"}
_HOMES = {
    "apps.answer": ["Answer"],
    "apps.application": ["application"],
    "errors": ["CheckError", "CompileError", "InputError", "UpDownError"],
    "graphs": ["Graph", "read_graph"],
    "isa.program": ["Program"],
    "lib.build": ["compile"],
    "machine.config": ["MachineConfig"],
    "machine.faults": ["Fault"],
    "machine.machine": ["Machine"],
    "machine.memory": ["DramArray"],
    "machine.run": ["Run"],
    "machine.output": ["Print"],
    "observe.stats": ["Stats"],
    "studies": ["compare"],
}


_aliases.install()
_ranks.notice_launch()


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"updown.{_SUBMODULES[name]}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"updown.{home}"), name)
    raise AttributeError(f"module 'updown' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
