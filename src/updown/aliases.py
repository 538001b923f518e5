"""Released modules that have moved, under their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_OBSERVING = ("lane_trace", "power", "profile", "registry", "stats", "timeline")
_MOVED = {
    "updown.apps.assembly": "updown.apps.assemble",
    "updown.apps.assembly.fasta": "updown.apps.assemble.fasta",
    **{f"updown.machine.{name}": f"updown.observe.{name}" for name in _OBSERVING},
}


class _Finder:
    """It is its own loader too. Their base classes would slow the start of every command."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty one."""

    def exec_module(self, module: ModuleType) -> None:
        names = vars(import_module(_MOVED[module.__name__]))
        vars(module).update({name: names[name] for name in names if not name.startswith("_")})


def install() -> None:
    sys.meta_path.append(_Finder())
