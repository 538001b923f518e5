"""Describes a checked program to the host."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeVar

from updown.isa.interface import Datum, Field, Interface, Parameter
from updown.isa.program import link_name
from updown.weave import typed
from updown.weave.types import BF16, Kind, Type

_T = TypeVar("_T")
_ARITHMETIC = {"add", "sub", "mul", "div", "mod"}  # And all on reals, which start with f.


def describe(module: typed.Module) -> Interface:
    events = [event for thread in module.threads for event in thread.events]
    numbers, data = _Numbers(events), _Data()
    return Interface(
        _unambiguous(module.constants),
        _unambiguous((name, data[kind]) for name, kind in module.records),
        {
            link_name(event.name): tuple(
                Parameter(each.name, data[each.type], each in numbers) for each in event.parameters
            )
            for event in events
        },
        {
            thread.name: {base: tuple(data[each] for each in given) for base, given in thread.bases}
            for thread in module.threads
        },
    )


def _unambiguous(named: Iterable[tuple[str, _T]]) -> dict[str, _T]:
    """Files have their own names, and the host could not say which file's it means."""
    meanings: dict[str, list[_T]] = defaultdict(list)
    for name, meaning in named:
        meanings[name].append(meaning)
    return {name: each[0] for name, each in meanings.items() if each.count(each[0]) == len(each)}


class _Data:
    """Each struct is described once, however often others hold it."""

    def __init__(self) -> None:
        self._records: dict[int, Datum] = {}

    def __getitem__(self, kind: Type) -> Datum:
        if kind.kind is Kind.ARRAY:
            assert kind.element
            return self[kind.element]._replace(length=kind.size // kind.element.size)
        if kind.kind is not Kind.RECORD:
            integer = "i" if kind.signed or kind.kind is Kind.POINTER else "u"
            letter = "u" if kind == BF16 else "f" if kind.real else integer
            return Datum(str(kind), kind.size, f"<{letter}{kind.size}")
        if id(kind.fields) not in self._records:
            fields = tuple(Field(name, self[each], at) for name, (at, each) in kind.fields.items())
            self._records[id(kind.fields)] = Datum(kind.name, kind.size, "", fields)
        return self._records[id(kind.fields)]


class _Numbers:
    """The variables whose values are computed with."""

    def __init__(self, events: list[typed.Routine]) -> None:
        self._found: set[object] = set()
        self._sources: dict[object, list[object]] = defaultdict(list)
        self._visited: set[typed.Routine] = set()
        pending: list[object] = [event.body for event in events]
        while pending:
            node = pending.pop()
            if isinstance(node, list | tuple):
                pending += node
            elif isinstance(node, typed.Expression | typed.Statement) and not _is_leaf(node):
                self._note(node, pending)
                pending += (getattr(node, name) for name in node.__match_args__[1:])
        spreading = list(self._found)
        while spreading:
            sources = set(self._sources.pop(spreading.pop(), ())) - self._found
            self._found |= sources
            spreading += sources

    def __contains__(self, variable: typed.Variable) -> bool:
        return variable in self._found

    def _note(self, node: typed.Expression | typed.Statement, pending: list[object]) -> None:
        used: Iterable[typed.Expression | None] = ()
        match node:
            case typed.Operation():
                used = node.arguments if node.op in _ARITHMETIC or node.op[0] == "f" else ()
            case typed.Element():
                used = node.pointer, node.index
            case typed.Assign() if holder := _holder(node.target):
                self._sources[holder].append(_holder(node.value))
            case typed.Compare() if node.condition not in ("eq", "ne"):
                used = node.left, node.right
            case typed.Call():
                for parameter, value in zip(node.function.parameters, node.arguments, strict=True):
                    self._sources[parameter].append(_holder(value))
                if node.function not in self._visited:
                    self._visited.add(node.function)
                    pending.append(node.function.body)
            case typed.NewWord():
                used = [node.lane]
            case typed.Send():
                used = node.target, node.count
        self._found.update(filter(None, map(_holder, used)))


def _is_leaf(node: object) -> bool:
    return isinstance(node, typed.Read | typed.Constant | typed.Address)


def _holder(value: typed.Expression | None) -> typed.Variable | typed.Storage | None:
    """The variable that it names. An array's element is none, since it may be read as any type."""
    match value:
        case typed.Read():
            return value.variable
        case typed.Element(pointer=typed.Address(storage=storage)):
            return None if storage.length or storage.type.fields else storage
    return None
