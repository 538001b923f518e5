"""The printf formats of `print` and `perflog`."""

import re
import struct
from collections.abc import Sequence

_CONVERSION = re.compile(
    r"%(?P<flags>[-+ #0]*)(?P<width>\d{0,3})(?P<precision>\.\d{0,3})?(?P<long>l{0,2})(?P<kind>.?)",
    re.ASCII,
)
_KINDS = frozenset("diuxXcpfeg")


def count_values(text: str) -> int:
    """How many registers the format prints. Raises ValueError for a conversion it cannot."""
    conversions = [match for match in _CONVERSION.finditer(text) if match[0] != "%%"]
    for match in conversions:
        if match["kind"] not in _KINDS:
            raise ValueError(f"the format has the unknown conversion '{match[0]}'")
    return len(conversions)


def render(text: str, values: Sequence[int]) -> str:
    """The line that a checked format prints for these 64-bit patterns."""
    remaining = iter(values)
    return _CONVERSION.sub(
        lambda match: "%" if match[0] == "%%" else _convert(match, next(remaining)), text
    )


def _convert(match: re.Match[str], bits: int) -> str:
    flags, width, kind = match["flags"], match["width"], match["kind"]
    layout = f"{width}{match['precision'] or ''}"
    if kind in "cp":
        shown = chr(bits & 0xFF) if kind == "c" else hex(bits) if bits else "(nil)"
        return f"%{flags}{width}s" % shown
    if kind in "feg":
        single = kind == "f" and not match["long"]
        (real,) = struct.unpack_from("<f" if single else "<d", bits.to_bytes(8, "little"))
        return f"%{flags}{layout}{kind}" % float(real)

    size = 64 if match["long"] else 32
    value = bits % 2**size
    if kind in "di":
        value -= (value >> (size - 1)) << size
    else:
        # Python would put a sign on an unsigned number, and 0x before a zero; C does neither.
        flags = re.sub("[+ ]" if value else "[+ #]", "", flags)
    if match["precision"]:
        flags = flags.replace("0", "")
    return str(f"%{flags}{layout}{kind}" % value)
