"""Released modules that have moved, under their old names."""

from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "updown.apps.assembly": "updown.apps.assemble",
    "updown.apps.assembly.fasta": "updown.apps.assemble.fasta",
}


class Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(import_module(_MOVED[module.__name__]))
        vars(module).update({name: names[name] for name in names if not name.startswith("_")})
