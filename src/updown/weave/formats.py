"""Takes print formats apart, so that constants can be written into them."""

import re

_CONVERSION = re.compile(r"(%[-+ #0]*\d{0,3}(?:\.\d{0,3})?l{0,2}.?)", re.DOTALL)


def split(template: str) -> list[str]:
    """Plain text at the even indices, and between them the conversions, each taking one value."""
    plain: list[str] = []
    parts = []
    for index, part in enumerate(_CONVERSION.split(template)):
        if index % 2 and part != "%%":
            parts += ["".join(plain), part]
            plain = []
        else:
            plain.append(part)
    return [*parts, "".join(plain)]


def escape(text: str) -> str:
    return text.replace("%", "%%")
