"""The table from mnemonic to meaning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

Statement = TypeVar("Statement", bound=Callable[..., None])


@dataclass(frozen=True)
class Meaning:
    """`build` takes a Lane and the instruction's operands; a label is given as a site."""

    build: Callable[..., None]
    # Other lanes or the host can see the effect, so it must happen within the lane's window.
    visible: bool
    # It is visible only through `Lane.scratchpad`, which it always calls and which checks the time.
    scratchpad: bool
    # It leaves straight-line code or its cost varies, so it calls `Lane.spend` itself.
    keeps_time: bool


MEANINGS: dict[str, Meaning] = {}


def meaning(
    names: str | Mapping[str, Any],
    *,
    visible: bool = False,
    scratchpad: bool = False,
    keeps_time: bool = False,
) -> Callable[[Statement], Statement]:
    """Register one mnemonic, or a family whose function takes the mapped variant first."""

    def register(build: Statement) -> Statement:
        if isinstance(names, str):
            MEANINGS[names] = Meaning(build, visible, scratchpad, keeps_time)
        else:
            for name, variant in names.items():
                MEANINGS[name] = Meaning(partial(build, variant), visible, scratchpad, keeps_time)
        return build

    return register
