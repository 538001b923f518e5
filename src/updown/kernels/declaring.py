"""The decorator that makes a function a kernel."""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from functools import update_wrapper
from typing import Any, Protocol

from updown.errors import InputError


class Launcher(Protocol):
    def launch(self, kernel: "Kernel", indices: Any, arguments: tuple[Any, ...]) -> Any: ...


running: ContextVar[Launcher | None] = ContextVar("running", default=None)


class Kernel:
    """Calling it calls the plain function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not inspect.isfunction(function):
            raise InputError(f"@kernel goes before a function, not {function!r:.60}")
        update_wrapper(self, function)
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def __repr__(self) -> str:
        return f"<kernel {self._function.__name__}>"

    def run(self, indices: Any, /, *arguments: Any) -> Any:
        """Run it on the lanes for each index below a count, or for each element of an `Ints`.

        Returns the sum of what those return.
        """
        launcher = running.get()
        if launcher is None:
            raise InputError(
                f"{self._function.__name__}.run works in the driver of an application; declare one"
                " with @updown.application(kernels=[...])"
            )
        return launcher.launch(self, indices, arguments)


def kernel(function: Callable[..., Any]) -> Kernel:
    """Make a kernel of a function whose first parameter is an index. All are annotated."""
    return Kernel(function)
