"""An application as one value."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import update_wrapper
from pathlib import Path
from typing import TYPE_CHECKING, Any

from updown.apps import inputs, outputs
from updown.apps.answer import Answer
from updown.apps.footprint import Rates
from updown.apps.launch import Launch
from updown.apps.signatures import Signature
from updown.errors import InputError, UpDownError
from updown.kernels.declaring import Kernel
from updown.machine.config import MachineConfig
from updown.machine.run import Run

if TYPE_CHECKING:
    from updown.kernels.writing import Written

Hook = Callable[..., Any]
Source = str | os.PathLike[str]


def application(
    *,
    source: Source | Callable[..., Source | None] | None = None,
    kernels: Iterable[Kernel] = (),
    check: Hook | None = None,
    defines: Mapping[str, object] | Hook | None = None,
    prepare: Hook | None = None,
    input: str | inputs.Kind = "graph",
    weights: bool | str | None = False,
    **more: Any,
) -> Callable[[Callable[..., Answer]], "Application"]:
    """Make an application of a driver `(machine, input, options...)` that returns an `Answer`.

    `source` is its program, relative to the driver's file. `check(answer, input)` raises if the
    answer is wrong. `defines(config)` gives the program's macros. `prepare(input)` refuses or
    converts the input before anything is compiled. These functions, and one in the place of
    `source`, may name any options as further parameters. `input` is "graph", "numbers" or "file".
    `weights` asks for the graph's weights. `kernels` are Python functions for the lanes, in the
    place of `source`; plain Python is their check.
    """
    if not isinstance(input, inputs.Kind) and input not in inputs.NAMED:
        raise InputError(f"input is one of {', '.join(inputs.NAMED)}, not {input!r}")
    for name in more.keys() - {each.name for each in fields(Application)}:
        raise InputError(
            f"an application has no keyword {name!r}; it has source, kernels, check, defines,"
            " prepare, input, weights"
        )
    more["kernels"] = listed = tuple(kernels) if isinstance(kernels, Iterable) else (kernels,)
    for each in listed:
        if not isinstance(each, Kernel):
            raise InputError(f"put @kernel before {getattr(each, '__name__', each)!s:.60}")
    if source is None and not listed:
        raise InputError("an application needs a source, or kernels")
    kind = input if isinstance(input, inputs.Kind) else inputs.NAMED[input]
    return lambda drive: Application(drive, source, check, defines, prepare, kind, weights, **more)


@dataclass(eq=False, repr=False)
class Application:
    """Calling it with its input, its options and those of `Machine` gives a `Run`."""

    drive: Callable[..., Answer]
    source: Source | Callable[..., Source | None] | None
    check: Hook | None
    defines: Mapping[str, object] | Hook | None
    prepare: Hook | None
    input: inputs.Kind
    weights: bool | str | None = False  # None takes a file's only. A text names a flag that asks.
    out: outputs.Output | None = outputs.VALUES  # None if it only counts.
    needs: Rates | None = None
    check_in_shares: bool = False  # Under MPI, all ranks check as a team, instead of rank 0.
    # `then(run, again)` may run further machines, unchecked, by `again(**changed options)`.
    then: Hook | None = None
    former_method: str | None = None  # That of a checkpoint which names none.
    # `default_method(graph, options)`, if the graph decides which method is the quickest.
    default_method: Callable[[Any, Mapping[str, Any]], str] | None = None
    variant_for: Callable[[float, int], str | None] | None = None  # By the edges and the lanes.
    kernels: tuple[Kernel, ...] = ()
    kernels_in_use: Hook | None = None  # Those that a run needs, since compiling takes seconds.
    # In the place of `needs`, if the given options choose a program that needs far more or less.
    other_needs: Callable[[Mapping[str, Any]], Rates | None] | None = None

    def __post_init__(self) -> None:
        update_wrapper(self, self.drive, updated=())
        self.name = self.drive.__name__
        self.file = Path(inspect.unwrap(self.drive).__code__.co_filename).absolute()
        self.signature = Signature(self.drive, self.prepare)
        self.__signature__ = self.signature.public
        for hook, given in (self.source, 0), (self.defines, 1), (self.check, 2):
            if callable(hook):
                self.signature.require_callable(hook, given)

    @property
    def command(self) -> str:
        return self.name.replace("_", "-")

    def _needs_with(self, options: Mapping[str, Any]) -> Rates | None:
        return (self.other_needs and self.other_needs(options)) or self.needs

    def _reads_weights(self, options: Mapping[str, Any]) -> bool | None:
        return bool(options.get(self.weights)) if isinstance(self.weights, str) else self.weights

    def _write_kernels(self, config: MachineConfig, chosen: Sequence[Kernel] = ()) -> "Written":
        from updown.kernels import reading, writing

        functions = [reading.read_function(each._function) for each in chosen or self.kernels]
        return writing.write_program(functions, config)

    @property
    def is_ours(self) -> bool:
        return self.file.is_relative_to(Path(__file__).parent)

    @property
    def python_files(self) -> list[Path] | None:
        """Its own file, and the loaded modules beside or below that. None if it has no file."""
        if "<locals>" in self.drive.__qualname__ or not self.file.is_file():
            return None
        loaded = (getattr(each, "__file__", None) for each in list(sys.modules.values()))
        files = {Path(each) for each in loaded if isinstance(each, str)}
        package = sys.modules.get(self.drive.__module__.partition(".")[0])
        folder = Path(next(iter(getattr(package, "__path__", ())), self.file.parent))
        beside = (each for each in files if each.is_relative_to(folder))
        own = (each for each in beside if "site-packages" not in each.relative_to(folder).parts)
        return sorted({self.file, *own})

    def __repr__(self) -> str:
        return f"<application {self.name}{self.__signature__}>"

    def __reduce__(self) -> str:
        return self.name  # Like a function, it is pickled by its name.

    def __call__(self, *arguments: Any, **options: Any) -> Run:
        given = self.__signature__.bind_partial(*arguments, **options).arguments
        given |= given.pop("options", {})
        if (first := next(iter(self.__signature__.parameters))) not in given:
            raise InputError(f"{self.name} needs {self.input.contents} as its first argument")
        return Launch(self, given.pop(first), given).run()

    @contextmanager
    def naming_mistakes(self) -> Iterator[None]:
        """An exception in a user's code becomes a message with its place."""
        try:
            yield
        except (UpDownError, MemoryError, BrokenPipeError):
            raise
        except Exception as problem:
            own = [] if self.is_ours else [str(each) for each in self.python_files or ()]
            frames = [f for f in traceback.extract_tb(problem.__traceback__) if f.filename in own]
            if not frames:
                raise
            place = f"{frames[-1].filename}, line {frames[-1].lineno}"
            cause = f"{type(problem).__name__}: {problem}"
            raise InputError(f"{self.name} failed at {place}: {cause}") from problem
