"""The choice between EdgeMap and KVMSR, for the applications that have both."""

from collections.abc import Callable
from functools import partial

from updown.apps.placement import Placement
from updown.apps.runner import choose
from updown.errors import InputError
from updown.lib import edgemap, kvmsr
from updown.machine.config import MachineConfig

# The macros that fit each method's library to a machine. A main thread awaits KVMSR's jobs.
FITTERS: dict[str, Callable[[MachineConfig], dict[str, int]]] = {
    "edgemap": edgemap.defines,
    "push": partial(kvmsr.defines, held=1),
}


def choose_method(method: str | None, placement: Placement) -> str:
    """EdgeMap is the default, unless a binding is given, which only KVMSR has."""
    if method is None:
        method = "edgemap" if placement.binding is None else "push"
    choose("method", method, FITTERS)
    if method == "edgemap" and placement.binding is not None:
        raise InputError("a binding needs the method push; EdgeMap places its own tasks")
    if method == "push" and placement.without:
        raise InputError("only the method edgemap has refinements to do without")
    return method
