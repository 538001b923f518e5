"""How a machine's setting is declared, and what values it takes."""

from collections.abc import Mapping
from dataclasses import field
from numbers import Real
from typing import Any, NamedTuple

from updown.errors import InputError

SWITCH = (False, True)


class Interval(NamedTuple):
    """Of real numbers, which count to three decimals."""

    least: float
    most: float


def powers_of_two(least: int, most: int) -> tuple[int, ...]:
    return tuple(1 << bits for bits in range(least.bit_length() - 1, most.bit_length()))


class Setting(NamedTuple):
    allowed: range | tuple[Any, ...]
    none_word: str | None  # If it can be None, how a file or the command line says so.
    needs: Mapping[str, Any]  # It has an effect only if others have these values, or one of them.
    between_nodes: bool

    @property
    def is_number(self) -> bool:
        return self.allowed is not SWITCH and not isinstance(self.allowed[0], str)

    def accept(self, key: str, value: Any) -> Any:
        if self.none_word and (value is None or value == self.none_word):
            return None
        allowed = self.allowed
        if not self.is_number:
            if isinstance(value, type(allowed[0])) and value in allowed:
                return value
        elif isinstance(value, bool):
            pass
        elif isinstance(allowed, Interval):
            if isinstance(value, Real) and allowed.least <= value <= allowed.most:  # type: ignore[operator]
                return round(float(value), 3)
        elif hasattr(value, "__index__") and int(value) in allowed:
            return int(value)
        also = f", or '{self.none_word}'" * bool(self.none_word)
        raise InputError(f"{key} must be {self._expected()}{also}, not {value!r}")

    def _expected(self) -> str:
        allowed = self.allowed
        if not self.is_number:
            return "true or false" if allowed is SWITCH else " or ".join(map(str, allowed))
        if isinstance(allowed, range):
            kind = f"a multiple of {allowed.step}" if allowed.step > 1 else "a whole number"
        else:
            kind = "a number" if isinstance(allowed, Interval) else "a power of two"
        return f"{kind} from {allowed[0]:,} to {allowed[-1]:,}"


def setting(
    default: Any,
    allowed: range | tuple[Any, ...] = SWITCH,
    none_word: str | None = None,
    between_nodes: bool = False,
    **needs: Any,
) -> Any:
    """A field of `MachineConfig`."""
    declared = Setting(allowed, none_word, needs, between_nodes)
    return field(default=default, metadata={"setting": declared})
