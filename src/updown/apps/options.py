"""One option of an application, as a parameter's annotation and default declare it."""

import inspect
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from updown.errors import InputError
from updown.machine.config import TRUTH_WORDS

REQUIRED = inspect.Parameter.empty

_COLLECTIONS = (list, Collection, Sequence)
# The types that a command line can spell. Of several, the first here is taken.
_METAVARS = {str: "TEXT", Path: "FILE", float: "X", int: "N"}


@dataclass(frozen=True)
class Says:
    """What `Annotated` may say of a parameter. A plain text there is the `help`."""

    help: str = ""
    least: float | None = None
    most: float = math.inf
    metavar: str | None = None
    names: Sequence[str] = ()  # Those of a list, which commas may then separate.


class Option:
    def __init__(self, parameter: inspect.Parameter) -> None:
        self.parameter, self.name, self.default = parameter, parameter.name, parameter.default
        declared = parameter.annotation
        notes = getattr(declared, "__metadata__", ())
        said = next((each for each in notes if isinstance(each, str | Says)), "")
        self._says = Says(said) if isinstance(said, str) else said
        if declared is REQUIRED:
            declared = str if self.default is None or self.is_required else type(self.default)
        types = list(_alternatives(declared))
        self.repeats = bool(types) and (get_origin(types[0]) or types[0]) in _COLLECTIONS
        if self.repeats:
            types = list(_alternatives(next(iter(get_args(types[0])), str)))
        self.is_flag = types == [bool] and not self.repeats
        literals = [each for each in types if get_origin(each) is Literal]
        self._choices = [choice for each in literals for choice in get_args(each)]
        self._only_choices = bool(literals) and literals == types
        self._takes_text = not types or Any in types or object in types
        self._type = next((each for each in _METAVARS if each in types), None)

    @property
    def is_required(self) -> bool:
        return self.default is REQUIRED

    @property
    def metavar(self) -> str:
        forms = [_METAVARS[self._type]] if self._type else []
        return self._says.metavar or "|".join([*forms, *map(str, self._choices)]) or "TEXT"

    @property
    def help(self) -> str:
        names = f"There are {', '.join(self._says.names)}." * bool(self._says.names)
        default = f"The default is {self.default}." * (type(self.default) in (int, float, str))
        return " ".join(filter(None, [self._says.help, names, default]))

    def read(self, *texts: str) -> Any:
        """The value that a command line spells. Only an option that `repeats` has several."""
        if not self.repeats:
            return self._read(*texts)
        if self._says.names or self._type in (int, float):
            texts = tuple(part.strip() for text in texts for part in text.split(","))
        return list(map(self._read, texts))

    def _read(self, text: str) -> Any:
        words = TRUTH_WORDS if self.is_flag else {str(each): each for each in self._choices}
        if text in words:
            return words[text]
        if self.is_flag:
            raise self._refusal(text)
        if not (self._type or self._choices or self._takes_text):
            raise InputError(f"{self.name} has a type that can be given only from Python")
        try:
            return (self._type or str)(text)
        except ValueError:
            raise self._refusal(text) from None

    def accept(self, value: Any) -> Any:
        """The value, if it is among the choices or within the limits that are declared."""
        least, most = self._says.least, self._says.most
        if self.repeats or (least is None and not self._only_choices):
            return value
        if value is self.default or (isinstance(value, str | Real) and value in self._choices):
            return value
        if least is not None:
            if self._type is int and hasattr(value, "__index__") and least <= value <= most:
                return int(value)
            is_real = isinstance(value, Real) and not isinstance(value, bool)
            if self._type is float and is_real and least <= value <= most and value != math.inf:
                return float(value)
        raise self._refusal(value)

    def _refusal(self, value: Any) -> InputError:
        forms = ["on", "off"] if self.is_flag else list(map(str, self._choices))
        if self._type in (int, float):
            least, most = self._says.least, self._says.most
            limits = f" from {least:,}" if least is not None else ""
            limits += f" to {most:,}" if most < math.inf else " up" * bool(limits)
            forms.append(f"a {'whole ' * (self._type is int)}number{limits}")
        return InputError(f"{self.name} must be {' or '.join(forms)}, not {value!r:.80}")


def _alternatives(declared: Any) -> Iterator[Any]:
    if get_origin(declared) is Annotated:
        yield from _alternatives(get_args(declared)[0])
    elif get_origin(declared) in (Union, UnionType):
        for each in get_args(declared):
            yield from _alternatives(each)
    elif declared is not NoneType:
        yield declared
