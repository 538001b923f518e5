"""Pieces of messages."""

_LONGEST_QUOTE = 60


def quoted(value: object) -> str:
    """A user's text, short and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def printable(name: str) -> str:
    """A file's name, quoted only if it could disturb a terminal."""
    return name if name.isprintable() else repr(name)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
