"""Works out the members that a thread has, its bases' included."""

import difflib
from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from updown.weave import limits, syntax
from updown.weave.check.scope import Scope
from updown.weave.origin import suggestion
from updown.weave.types import Type


class Layer(NamedTuple):
    """A thread declaration, with the types that its parameters stand for."""

    thread: syntax.Thread
    arguments: tuple[Type, ...]

    def bind(self, scope: Scope) -> Scope:
        bound = dict(zip(self.thread.type_parameters, self.arguments, strict=True))
        return replace(scope, types=ChainMap(bound, scope.types)) if bound else scope


Bases = Mapping[syntax.Base, syntax.Thread]


def find_bases(threads: list[syntax.Thread]) -> Bases:
    """The declaration that each base names: the latest before it."""
    declared: dict[str, syntax.Thread] = {}
    found = {}
    for thread in threads:
        for base in thread.bases:
            if base.name not in declared:
                hint = suggestion(base.name, declared)
                raise base.at.error(f"no thread '{base.name}' is declared before this{hint}")
            found[base] = declared[base.name]
            wanted, given = len(found[base].type_parameters), len(base.arguments)
            if wanted != given:
                raise base.at.error(f"'{base.name}' takes {wanted} types, not {given}")
        declared[thread.name] = thread
    return found


def layers_of(thread: syntax.Thread, bases: Bases, scope: Scope) -> list[Layer]:
    """Each base after its own bases, and then the thread. A base reached twice counts once."""
    return list(_new_layers(Layer(thread, ()), [], bases, scope))


def _new_layers(layer: Layer, seen: list[Layer], bases: Bases, scope: Scope) -> Iterator[Layer]:
    if layer in seen:
        return
    if len(seen) > limits.BASES:
        at = seen[0].thread.at
        raise at.excess(f"this thread has more than the limit of {limits.BASES} bases")
    seen.append(layer)
    for base in layer.thread.bases:
        arguments = tuple(map(layer.bind(scope).named_type, base.arguments))
        yield from _new_layers(Layer(bases[base], arguments), seen, bases, scope)
    yield layer


def routines_of(layers: list[Layer], scope: Scope) -> list[tuple[syntax.Routine, Layer]]:
    """The events and functions that remain when later definitions have replaced earlier ones."""
    chosen: dict[str, tuple[syntax.Routine, Layer]] = {}
    for layer in layers:
        for routine in _own_routines(layer.thread):
            earlier = chosen.get(routine.name)
            if earlier:
                _check_replacement(routine, earlier[0])
                _check_explicit(routine, layer.bind(scope), earlier[0], earlier[1].bind(scope))
            if routine.body is not None or not earlier:
                chosen[routine.name] = routine, layer
    thread = layers[-1].thread
    for routine, layer in chosen.values():
        if routine.body is None:
            raise thread.at.error(
                f"the thread '{thread.name}' must define '{routine.name}', which its base"
                f" '{layer.thread.name}' leaves open",
                routine.at.note("it is declared here"),
            )
    return list(chosen.values())


def warn_of_misspelt_hooks(
    routines: list[tuple[syntax.Routine, Layer]], own: Layer, called: set[str], scope: Scope
) -> None:
    """A function that nothing calls, named much like a default that the thread has kept."""
    kept = [each.name for each, layer in routines if layer != own and not each.is_event]
    for routine, layer in routines:
        if layer == own and not routine.is_event and routine.name not in called:
            for hook in difflib.get_close_matches(routine.name[:80], kept, n=1, cutoff=0.85):
                message = f"'{routine.name}' is never called; did you mean to replace '{hook}'?"
                scope.warn(routine.at, message)


def _own_routines(thread: syntax.Thread) -> list[syntax.Routine]:
    routines: dict[str, syntax.Routine] = {}
    for member in thread.members:
        if isinstance(member, syntax.Routine):
            add_routine(routines, member, may_be_hook=thread.template)
    return list(routines.values())


def add_routine(
    routines: dict[str, syntax.Routine], routine: syntax.Routine, may_be_hook: bool
) -> None:
    if routine.body is None and not may_be_hook:
        raise routine.at.error(f"'{routine.name}' needs a body; only a template can leave it open")
    if routine.name in routines:
        first = routines[routine.name].at.note("the first definition is here")
        raise routine.at.error(f"'{routine.name}' is defined twice", first)
    routines[routine.name] = routine


def _check_replacement(routine: syntax.Routine, earlier: syntax.Routine) -> None:
    if routine.is_event != earlier.is_event:
        wanted = "be an event" if earlier.is_event else "be a function"
    elif routine.is_event:
        return
    elif len(routine.parameters) != len(earlier.parameters):
        wanted = f"have {len(earlier.parameters)} parameters"
    elif (routine.result is None) != (earlier.result is None):
        wanted = "return a value" if earlier.result else "be void"
    else:
        return
    note = earlier.at.note("the base declares it here")
    raise routine.at.error(f"'{routine.name}' must {wanted}, as it does in the base", note)


def _check_explicit(
    routine: syntax.Routine, scope: Scope, earlier: syntax.Routine, earlier_scope: Scope
) -> None:
    for own, declared in zip(routine.parameters, earlier.parameters, strict=False):
        if declared.type.explicit:
            found, wanted = scope.type_of(own), earlier_scope.type_of(declared)
            if found.real != wanted.real:
                raise own.at.error(
                    f"'{own.name}' is declared a {found}, but '{routine.name}' is given a {wanted}",
                    declared.at.note("the base declares it here"),
                )
