"""Writes the whole program of some kernels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from updown.errors import InputError
from updown.kernels.effects import Effects
from updown.kernels.expressions import declared, literal
from updown.kernels.fetching import FRAME_WORDS
from updown.kernels.lines import Failure, Lines, Names
from updown.kernels.loops import LoopWriter
from updown.kernels.tree import UPDATES, Expression, Function, Type, assigned_in
from updown.machine.config import MachineConfig

_WORDS = {"Array": 2, "List": 3, "Sums": 3, "Graph": 5, "long": 1, "double": 1}
_MOST_ARGUMENT_WORDS = 256
_MOST_WORKERS, _PIECES, _SPLITS = 40, 5, 6
_SLOT_BYTES, _PARKED_BYTES, _INTERSECTION_BYTES = 40, 80, 4096
_OTHER_BYTES = 4096  # The libraries' small variables.
_SPILLED_BYTES = 128  # Allowed for each thread.


@dataclass
class WrittenKernel:
    function: Function
    effects: Effects
    thread: str
    fields: dict[str, str]  # The UDWeave type of each argument after the index.

    @property
    def lists(self) -> list[str]:
        return [name for name, kind in self.fields.items() if kind == "List"]


@dataclass
class Written:
    lines: Lines
    kernels: list[WrittenKernel]
    failures: list[Failure]
    list_room: int  # The length of `list_counts` in a Launch.
    has_updates: bool

    @property
    def text(self) -> str:
        return "\n".join([*self.lines.texts, ""])


def write_program(functions: Sequence[Function], config: MachineConfig) -> Written:
    names, body, failures = Names(), Lines(), list[Failure]()
    writers = [_KernelWriter(function, names, failures) for function in functions]
    for writer in writers:
        writer.write(body)
    kernels = [writer.kernel for writer in writers]
    sizes = _choose_sizes(kernels, max(1, *(writer.deepest for writer in writers)), config)
    lines = Lines()
    files = dict.fromkeys(PurePath(each.at.file).name for each in functions)
    lines.add(f"// Made from the Python kernels of {', '.join(map(ascii, files))}.")
    for name, value in sizes.items():
        lines.add(f"#define {name} {value}")
    lines.add("#include <kernels.udwh>")
    lines.extend(body)
    return Written(lines, kernels, failures, sizes["KERNEL_LISTS"], sizes["KERNEL_UPDATES"] > 0)


def _choose_sizes(
    kernels: list[WrittenKernel], depth: int, config: MachineConfig
) -> dict[str, int]:
    """Shares out a lane's threads and scratchpad. A worker or a piece needs a second thread."""
    kinds = {kind for kernel in kernels for each in kernel.effects.kinds.values() for kind in each}
    lists = max(len(kernel.lists) for kernel in kernels)
    words = max(sum(_WORDS[kind] for kind in kernel.fields.values()) for kernel in kernels)
    if words > _MOST_ARGUMENT_WORDS:
        raise InputError(f"a kernel's arguments take at most {_MOST_ARGUMENT_WORDS} words")
    threads, room = config.threads_per_lane, config.scratchpad_kib << 10
    cutters, parked = max(1, threads // 64), max(1, room // 640)
    spare = threads - 2 * cutters - lists - 3
    has_sums = any("Sums" in kernel.fields.values() for kernel in kernels)
    has_updates = has_sums or not kinds.isdisjoint(UPDATES)
    slots = has_updates << max(1, (room // 512).bit_length() - 1)
    room -= parked * _PARKED_BYTES
    room -= _OTHER_BYTES + 8 * words + _SPILLED_BYTES * threads // 2
    room -= (2 + has_sums) * slots * _SLOT_BYTES
    sizes = {}
    if "common" in kinds:
        held = max(1, min(5, room // 2 // _INTERSECTION_BYTES, spare // 4))
        crew = max(1, spare * 2 // 3 // held - 1)
        sizes = {"INTERSECT_WORKERS": crew, "SP_POOL_BYTES": held * _INTERSECTION_BYTES}
        sizes["KERNEL_INTERSECTIONS"] = held
        spare, room = spare - held * crew, room - held * _INTERSECTION_BYTES
    if spare < 4:
        raise InputError(f"these kernels need more threads a lane than the machine's {threads}")
    tasks = max(2, min(spare // 2, room // (8 * FRAME_WORDS * depth)))
    # A lane takes only enough pieces to keep it busy, so that the others go where there is room.
    pieces = min(sizes.get("KERNEL_INTERSECTIONS", _PIECES), tasks // 2)
    return {
        "KERNEL_WORKERS": min(tasks - pieces, _MOST_WORKERS),
        "KERNEL_PIECES": pieces,
        "KERNEL_SPLITS": _SPLITS,
        "KERNEL_CUTTERS": cutters,
        "KERNEL_PARKED": parked,
        "KERNEL_FRAME_WORDS": FRAME_WORDS * depth,
        "KERNEL_ARGUMENT_WORDS": max(1, words),
        "KERNEL_LISTS": max(1, lists),
        "KERNEL_APPENDS": int(lists > 0),
        "KERNEL_UPDATES": slots,
        "KERNEL_LISTINGS": int(has_sums or (has_updates and lists > 0)),
        "KERNEL_SUMS": int(has_sums),
        "KERNEL_INTERSECTIONS": 0,
        **sizes,
    }


class _KernelWriter:
    """One kernel's struct of arguments, and its thread."""

    def __init__(self, function: Function, names: Names, failures: list[Failure]) -> None:
        self._failures, self._global_names = failures, names
        index = next(iter(function.parameters.values()), None)
        if index is not Type.INT:
            raise function.at.error("the first parameter of a kernel is its index, an int")
        effects = Effects(function)
        fields = {
            name: _field(kind, effects.kinds[name])
            for name, kind in list(function.parameters.items())[1:]
        }
        thread = names.new("".join(word.title() for word in function.name.split("_")) + "Kernel")
        self.kernel = WrittenKernel(function, effects, thread, fields)
        field_names = Names(fields)
        self._arguments = {name: f"args()->{field_names[name]}" for name in fields}
        self._helpers: dict[object, tuple[str, Lines]] = {}
        self._pieces: list[Lines] = []
        self._listers: dict[tuple[str, ...], str] = {}
        self.deepest = 0

    def write(self, lines: Lines) -> None:
        kernel, at = self.kernel, self.kernel.function.at
        task, struct = self._task(), self._global_names.new(f"{kernel.thread}Arguments")
        lines.add()
        if kernel.fields:
            with lines.block(f"struct {struct}", end="};"):
                for name, kind in kernel.fields.items():
                    lines.add(f"{kind} {self._arguments[name].removeprefix('args()->')};")
            lines.add()
        with lines.block(f"thread {kernel.thread} : Kernel", at):
            if kernel.fields:
                lines.add(f"{struct}* local args() {{ return kernel_launch.arguments; }}", at)
                lines.add()
            lines.extend(task)
            for part in (*self._pieces, *(each for _, each in self._helpers.values())):
                lines.add()
                lines.extend(part)

    def _writer(self, function: Function, arguments: Mapping[str, str], depth: int) -> LoopWriter:
        def call(value: Expression, arrays: Mapping[str, str]) -> str:
            return self._helper(value.value, arrays, writer.depth)

        writer: LoopWriter = LoopWriter(function, arguments, self._failures, call)
        writer.depth = writer.deepest = depth
        writer.lists = tuple(self._arguments[name] for name in self.kernel.lists)
        writer.pieces, writer.listers = self._pieces, self._listers
        return writer

    def _task(self) -> Lines:
        function, at = self.kernel.function, self.kernel.function.at
        index, changed = next(iter(function.parameters)), assigned_in(function.body)
        steady = {name: text for name, text in self._arguments.items() if name not in changed}
        writer = self._writer(function, steady, 0)
        writer.effects, writer.unawaited = (
            self.kernel.effects,
            frozenset(self.kernel.effects.unawaited),
        )
        add = "kernel_add_real" if function.returns is Type.FLOAT else "kernel_add"
        writer.leave = lambda value: [f"{add}({value});"] * bool(value) + ["return;"]
        first = writer.names.new("index") if index in changed else writer.names[index]
        with writer.lines.block(f"void kernel_task(long {first})", at):
            for name in (each for each in function.parameters if each in changed):
                value = self._arguments.get(name, first)
                writer.lines.add(
                    f"{declared(function.types[name])} {writer.names[name]} = {value};", at
                )
            self._body(writer)
        return writer.lines

    def _body(self, writer: LoopWriter) -> None:
        function = writer.function
        writer.declare([name for name in function.types if name not in function.parameters])
        writer.block(function.body)
        self.deepest = max(self.deepest, writer.deepest)

    def _helper(self, function: Function, arrays: Mapping[str, str], depth: int) -> str:
        """It is written once for each choice of arrays, and each part of the frame that it gets."""
        key = function, tuple(arrays.items()), depth
        if key not in self._helpers:
            writer, returns = self._writer(function, arrays, depth), function.returns
            zero = None if returns is None else literal(0.0 if returns is Type.FLOAT else 0)
            writer.leave = lambda value: [f"return {value or zero};" if zero else "return;"]
            scalars = [name for name in function.parameters if name not in arrays]
            listed = ", ".join(f"{declared(function.types[n])} {writer.names[n]}" for n in scalars)
            # No variable has this prefix.
            name = f"kernel_own_{self._global_names.new(function.name)}"
            with writer.lines.block(f"{declared(returns)} {name}({listed})", function.at):
                self._body(writer)
                if zero and not (function.body and function.body[-1].kind == "return"):
                    writer.lines.add(f"return {zero};", function.at)
            self._helpers[key] = name, writer.lines
        return self._helpers[key][0]


def _field(kind: Type, uses: set[str]) -> str:
    if kind.is_scalar:
        return declared(kind)
    if kind is Type.SUMS:
        return "Sums"
    return "Graph" if kind is Type.ADJACENCY else "List" if "append" in uses else "Array"
