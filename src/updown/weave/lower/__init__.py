"""From the typed program to the intermediate form, with every call inlined."""

from updown.weave.lower.statements import lower

__all__ = ["lower"]
