"""What an application takes, as its functions declare it.

A parameter is one option. If it is annotated with a dataclass, each field is one. So applications
can share a group of options, whose `__post_init__` refuses a combination, and whose `check_fit`
refuses a number of nodes.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from difflib import get_close_matches
from typing import Any

from updown.apps.options import Option
from updown.errors import InputError
from updown.machine.machine import Machine

SAVING_KEYWORDS = ("checkpoint", "checkpoint_every", "resume")
_, *MACHINE_KEYWORDS = inspect.signature(Machine).parameters
_SHARED = ["check", "debug", *MACHINE_KEYWORDS, *SAVING_KEYWORDS]
# The options of the command line whose keywords are not named after them.
_RESPELT = {"machine": "config", "set": "config", "max_memory": "max_host_bytes"}
_Kind = inspect.Parameter


class Signature:
    def __init__(self, drive: Callable[..., Any], prepare: Callable[..., Any] | None) -> None:
        self._name = drive.__name__
        driven = _parameters(drive)
        if len(driven) < 2 or any(each.kind >= _Kind.KEYWORD_ONLY for each in driven[:2]):
            raise InputError(f"{self._name} must take a machine and then its input")
        self.input_name = driven[1].name
        first, *prepared = _parameters(prepare) if prepare else driven[1:2]
        self.options: dict[str, Option] = {}
        self._groups: dict[str, Any] = {}
        self._plain: list[str] = []
        for each in (*driven[2:], *prepared):
            if each.name != "check" and each.name not in (*self._plain, *self._groups):
                self._add(each)
        own = sorted((each.parameter for each in self.options.values()), key=lambda p: p.kind)
        shared = (
            _Kind("check", _Kind.KEYWORD_ONLY, default=True),
            _Kind("options", _Kind.VAR_KEYWORD),
        )
        self.public = inspect.Signature(
            [each.replace(annotation=each.empty) for each in (first, *own, *shared)]
        )

    def _add(self, parameter: inspect.Parameter) -> None:
        if is_dataclass(parameter.annotation):
            self._groups[parameter.name] = parameter.annotation
            members = _parameters(parameter.annotation)  # type: ignore[arg-type]
            members = [each.replace(kind=_Kind.KEYWORD_ONLY) for each in members]
        else:
            self._plain.append(parameter.name)
            members = [parameter]
        for each in members:
            if each.kind in (_Kind.VAR_POSITIONAL, _Kind.VAR_KEYWORD):
                raise InputError(f"{self._name} must name each of its options, not take '{each}'")
            if each.name in (*_SHARED, "options", self.input_name):
                raise InputError(f"{self._name} cannot name an option '{each.name}'; it is taken")
            self.options.setdefault(each.name, Option(each))

    def require_callable(self, hook: Callable[..., Any], given: int) -> None:
        """After its first `given` parameters, the hook names only what `call` can give it."""
        known = [*self._plain, *self._groups, self.input_name, "lanes", "check"]
        for each in _parameters(hook)[given:]:
            named = each.kind in (_Kind.POSITIONAL_OR_KEYWORD, _Kind.KEYWORD_ONLY)
            if named and each.default is each.empty and each.name not in known:
                raise InputError(f"{hook.__name__} takes '{each.name}', and {self._name} does not")

    def refuse_unknown(self, given: Mapping[str, Any]) -> None:
        known = [*self.options, *_SHARED]
        for key in given.keys() - known:
            close = [_RESPELT[key]] if key in _RESPELT else get_close_matches(key, known, n=1)
            own = f"it has {', '.join(self.options) or 'only those of Machine'}"
            hint = f"did you mean '{close[0]}'?" if close else own
            raise InputError(f"{self._name} has no option '{key}'; {hint}")

    def bind(self, given: Mapping[str, Any], nodes: int) -> dict[str, Any]:
        """The value of each parameter, once all have been checked."""
        values = {}
        for name, option in self.options.items():
            if name not in given and option.is_required:
                raise InputError(f"{self._name} needs the option {name}")
            values[name] = option.accept(given.get(name, option.default))
        bound = {name: values[name] for name in self._plain}
        for name, group in self._groups.items():
            bound[name] = group(**{each.name: values[each.name] for each in _parameters(group)})
            if hasattr(group, "check_fit"):
                bound[name].check_fit(nodes)
        return bound

    def flatten(self, bound: Mapping[str, Any]) -> dict[str, Any]:
        """Each option's value, after its group has settled it."""
        values = {name: bound[name] for name in self._plain}
        for name in self._groups:
            values |= vars(bound[name])
        return {name: values[name] for name in self.options}


def call(hook: Callable[..., Any], known: Mapping[str, Any], *first: Any) -> Any:
    """Call the hook with `first`, and with whatever else that it names."""
    later = list(inspect.signature(hook).parameters.values())[len(first) :]
    if later and later[-1].kind is _Kind.VAR_KEYWORD:
        taken = list(inspect.signature(hook).parameters)[: len(first)]
        return hook(*first, **{name: known[name] for name in known if name not in taken})
    return hook(*first, **{each.name: known[each.name] for each in later if each.name in known})


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        signature = inspect.signature(function, eval_str=True)
    except NameError:  # An annotation names what only a type checker imports.
        signature = inspect.signature(function)
    return list(signature.parameters.values())
