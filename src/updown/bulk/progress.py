"""How far long work on the host has come, for whoever wants to show it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# It is told the activity, the steps done and their total. The activity is None once it has ended.
Listener = Callable[[str | None, int, int | None], None]

_listeners: list[Listener] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def counting(activity: str | None, total: int | None) -> Iterator[Callable[[int], None]]:
    """Gives the function, for any thread, that adds to the steps done. None keeps quiet."""
    lock, done = threading.Lock(), 0
    listeners = _listeners[-1:] if activity else []

    def advance(steps: int) -> None:
        nonlocal done
        with lock:
            done += steps
            for listener in listeners:
                listener(activity, done, total)

    advance(0)
    try:
        yield advance
    finally:
        for listener in listeners:
            listener(None, 0, None)
