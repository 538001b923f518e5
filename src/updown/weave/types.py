"""The types of values."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto


class Kind(Enum):
    INTEGER = auto()
    REAL = auto()
    POINTER = auto()
    RECORD = auto()
    # Only of a field: elsewhere an array is a pointer to its first element.
    ARRAY = auto()
    # What a shift or bitwise operator makes of a real: an integer that is never converted.
    BITS = auto()
    # Strings, event names and the results of calls that have none.
    NONE = auto()


@dataclass(frozen=True, slots=True)
class Type:
    """`size` is the bytes in memory. A pointer without an `element` is `LMBASE`'s."""

    kind: Kind
    name: str
    size: int = 8
    signed: bool = False
    element: "Type | None" = None
    local: bool = False
    union: bool = False
    # Each field's offset and type. Filled in after the record exists, as it may point to itself.
    fields: "dict[str, tuple[int, Type]]" = field(default_factory=dict, compare=False, repr=False)
    explicit: bool = field(default=False, compare=False, repr=False)
    real: bool = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "real", self.kind is Kind.REAL)

    def __str__(self) -> str:
        if self.kind is Kind.POINTER:
            return f"{self.element or ''}*{' local' * self.local}"
        return f"{'unsigned ' * (self.kind is Kind.INTEGER and not self.signed)}{self.name}"

    def with_sign(self, signed: bool) -> "Type":
        return self if self.signed == signed else replace(self, signed=signed)

    def as_explicit(self) -> "Type":
        """What is stored in it, or in its elements and fields, must not change its kind."""
        element = self.element.as_explicit() if self.kind is Kind.ARRAY and self.element else None
        return replace(self, explicit=True, element=element or self.element)


def pointer_to(element: Type | None, local: bool) -> Type:
    return Type(Kind.POINTER, "pointer", element=element, local=local)


def integer(signed: bool) -> Type:
    return LONG if signed else UNSIGNED


SCALARS = {
    name: Type(kind, name, size, signed=True)
    for kind, sizes in [
        (Kind.INTEGER, {"char": 1, "short": 2, "int": 4, "long": 8}),
        (Kind.REAL, {"bf16": 2, "float": 4, "double": 8}),
    ]
    for name, size in sizes.items()
}
LONG, DOUBLE, FLOAT, BF16 = (SCALARS[name] for name in ("long", "double", "float", "bf16"))
UNSIGNED = LONG.with_sign(False)
# Predefined, but not reserved: a program may declare these names as it likes.
ALIASES = {
    "uint": SCALARS["int"].with_sign(False),
    **{
        f"{'' if signed else 'u'}int{8 * kind.size}_t": kind.with_sign(signed)
        for kind in SCALARS.values()
        for signed in (True, False)
        if not kind.real
    },
}
BITS = Type(Kind.BITS, "long", signed=True)
NONE = Type(Kind.NONE, "void", 0)
