"""Python's values as the types that a program declares. Nothing is converted silently."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.isa.interface import Datum, Parameter, hint

# As the bits of a double, an integer nearer to zero is subnormal or not a number.
_LEAST_DOUBLE_BITS = 1 << 52
_KEYWORDS = {"event", "lane", "thread", "continuation"}  # Of Machine.send.


def dtype_of(datum: Datum) -> np.dtype[Any]:
    element = np.dtype(datum.code) if datum.code else _struct_dtype(datum)
    return element if datum.length is None else np.dtype((element, (datum.length,)))


def _struct_dtype(datum: Datum) -> np.dtype[Any]:
    names, types, offsets = zip(*datum.fields, strict=True)
    formats = list(map(dtype_of, types))
    return np.dtype(
        {"names": names, "formats": formats, "offsets": offsets, "itemsize": datum.size}
    )


def pack(datum: Datum, values: Mapping[str, Any]) -> NDArray[Any]:
    """An array of one struct. Each field must be given, or of a union any."""
    return np.frombuffer(_bytes_of(datum, values, datum.name), dtype_of(datum)).copy()


def unpack(datum: Datum, words: Sequence[int]) -> dict[str, Any]:
    (record,) = np.frombuffer(np.array(words, np.int64).tobytes(), dtype_of(datum), 1)
    return {each.name: record[each.name].tolist() for each in datum.fields}


def bind(
    event: str,
    parameters: Sequence[Parameter] | None,
    given: Sequence[Any],
    named: Mapping[str, Any],
) -> tuple[Any, ...]:
    """An event's operands. With any by name, all must be there and have their declared types."""
    if not named:
        return *_by_position(event, parameters or (), given), *given[len(parameters or ()) :]
    if parameters is None:
        raise InputError(f"{event} is not compiled from UDWeave, so its operands have no names")
    names = [each.name for each in parameters]
    values = by_name(event, names, given, named)
    _require_names(event, "parameter", names, values)
    return tuple(_word(kind, values[name], f"{name} of {event}") for name, kind, _ in parameters)


def by_name(
    owner: str, names: Sequence[str], given: Sequence[Any], named: Mapping[str, Any]
) -> dict[str, Any]:
    if len(given) > len(names):
        raise InputError(f"{owner} takes {len(names)} arguments, not {len(given) + len(named)}")
    for name in named.keys() & names[: len(given)]:
        raise InputError(f"{owner} is given {name} twice")
    return dict(zip(names, given, strict=False)) | dict(named)


def _by_position(
    event: str, parameters: Sequence[Parameter], given: Sequence[Any]
) -> Iterator[Any]:
    """By position, a word may stand for the other kind's bits, unless that is surely a mistake."""
    for (name, datum, is_number), value in zip(parameters, given, strict=False):
        if datum.is_real:
            is_count = hasattr(value, "__index__") and 0 < abs(int(value)) < _LEAST_DOUBLE_BITS
            typed = _is_real(value) or (is_number and is_count and datum.code == "<f8")
        else:
            typed = is_number and _is_real(value)
        yield _word(datum, value, f"{name} of {event}") if typed else value


def _require_names(owner: str, role: str, names: Sequence[str], values: Mapping[str, Any]) -> None:
    for name in (name for name in values if name not in names):
        known = hint(name, names) or f"; it has {', '.join(names) or 'none'}"
        raise InputError(f"{owner} has no {role} {name!r}{known}")
    if missing := [name for name in names if name not in values]:
        taken = role == "parameter" and not _KEYWORDS.isdisjoint(missing)
        advice = "; the call has a keyword of that name, so give it by position" * taken
        raise InputError(f"{owner} needs a value for {', '.join(missing)}{advice}")


def _word(datum: Datum, value: Any, place: str) -> int:
    """A register holds a narrow integer extended, and a narrow real in its low bits."""
    whole = datum if datum.is_real else datum._replace(size=8)
    return int.from_bytes(_bytes_of(whole, value, place), "little")


def _bytes_of(datum: Datum, value: Any, place: str) -> bytes:
    if datum.length is not None:
        if not hasattr(value, "__len__") or len(value) != datum.length:
            raise InputError(f"{place} is an array of {datum.length}, not {value!r:.60}")
        element = datum._replace(length=None)
        return b"".join(_bytes_of(element, each, f"{place}[{i}]") for i, each in enumerate(value))
    if datum.code:
        return (_real_bytes if datum.is_real else _integer_bytes)(datum, value, place)
    if not isinstance(value, Mapping):
        raise InputError(f"{place} has the type {datum.name}, so give a dict, not {value!r:.60}")
    is_union = not any(each.offset for each in datum.fields)
    fields = [each for each in datum.fields if each.name in value] if is_union else ()
    _require_names(place, "field", [each.name for each in fields or datum.fields], value)
    image = bytearray(datum.size)
    for name, kind, offset in fields or datum.fields:
        data = _bytes_of(kind, value[name], f"{place}.{name}")
        image[offset : offset + len(data)] = data
    return bytes(image)


def _is_real(value: Any) -> bool:
    return isinstance(value, Real) and not hasattr(value, "__index__")


def _real_bytes(datum: Datum, value: Any, place: str) -> bytes:
    if not _is_real(value):
        advice = f"; write {float(value)}" if isinstance(value, Real) else ""
        raise InputError(f"{place} has the type {datum.name}, not {value!r:.60}{advice}")
    try:
        return struct.pack("<d" if datum.size == 8 else "<f", value)[-datum.size :]
    except OverflowError:
        raise InputError(f"{place} has the type {datum.name}, which cannot hold {value}") from None


def _integer_bytes(datum: Datum, value: Any, place: str) -> bytes:
    value = int(value) if isinstance(value, np.bool_) else getattr(value, "address", value)
    if not hasattr(value, "__index__") or np.ndim(value):
        raise InputError(
            f"{place} has the type {datum.name}, so it takes an integer, not {value!r:.60}"
        )
    bits = 8 * datum.size
    if not -(1 << bits - 1) <= int(value) < 1 << bits:
        raise InputError(f"{place} has the type {datum.name}, which cannot hold {value}")
    return (int(value) % (1 << bits)).to_bytes(datum.size, "little")
