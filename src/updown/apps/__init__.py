"""Applications. Each computes on simulated lanes, and is checked on the host.

Each folder here that has a driver.py is an application, and is loaded on first use.
"""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from updown.apps.application import Application

__all__ = sorted(each.parent.name for each in Path(__file__).parent.glob("*/driver.py"))


class _Package(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        """Python would put an imported folder in the place of its application."""
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


def __getattr__(name: str) -> "Application":
    if name not in __all__:
        raise AttributeError(f"module 'updown.apps' has no attribute '{name}'")
    application: Application = getattr(import_module(f"updown.apps.{name}.driver"), name)
    return application


def __dir__() -> list[str]:
    return __all__


sys.modules[__name__].__class__ = _Package
