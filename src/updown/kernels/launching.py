"""Runs kernels on one machine, and keeps plain Python beside them for the check."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np

from updown.errors import InputError
from updown.kernels import layout, reference
from updown.kernels.arrays import Adjacency, Floats, Ints, Sums, _Array
from updown.kernels.declaring import Kernel, running
from updown.kernels.reference import PlainAdjacency, PlainArray, PlainSums, TooLarge
from updown.kernels.tree import Type
from updown.kernels.writing import Written, WrittenKernel
from updown.lib import kvmsr
from updown.machine.config import whole_number
from updown.machine.faults import Fault
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, as_word

_CLASSES = {Type.INTS: Ints, Type.FLOATS: Floats, Type.SUMS: Sums, Type.ADJACENCY: Adjacency}
_NUMBERS = {Type.BOOL: (Integral, np.bool_), Type.INT: (Integral, np.bool_), Type.FLOAT: (Real,)}
_SPACING = 4096  # Of the nodes' copies of a launch's arguments.
_LAUNCH_NUMBERS = 127


class Launcher:
    def __init__(
        self, machine: Machine, kernels: Sequence[Kernel], written: Written, check: bool
    ) -> None:
        self.machine, self.largest = machine, 0
        self._written = written
        self._kernels = dict(zip(kernels, written.kernels, strict=True))
        self._launches = 0
        self._argument_copies: DramArray | None = None
        self._changed: dict[_Array | Sums, None] = {}  # Since they were last compared.
        self._shared = reference.Launch()
        self._plain: dict[_Array | Sums, PlainArray] | None = {} if check else None

    @property
    def has_checked(self) -> bool:
        return self._plain is not None

    @contextmanager
    def driving(self) -> Iterator[None]:
        token = running.set(self)
        try:
            yield
        finally:
            running.reset(token)
        # Also without the check, so that a checkpoint does not depend on it.
        for array in list(self._changed):
            array.read()

    @contextmanager
    def _while_it_fits(self) -> Iterator[None]:
        try:
            yield
        except TooLarge:
            self._plain = None

    def note_contents(self, array: _Array | Sums, values: Any) -> None:
        self._changed.pop(array, None)
        if self._plain is not None:
            with self._while_it_fits():
                plain = PlainSums if isinstance(array, Sums) else PlainArray
                self._plain[array] = plain(values, self._shared)

    def compare(self, array: _Array | Sums, values: Any) -> None:
        """Python then goes on from the lanes' values, so that rounding cannot add up."""
        if array in self._changed:
            if self._plain is not None:
                self._plain[array].confirm(array._name, values)
            self.note_contents(array, values)

    def launch(self, kernel: Kernel, indices: Any, arguments: tuple[Any, ...]) -> Any:
        if kernel not in self._kernels:
            raise InputError(f"add {kernel._function.__name__} to the application's kernels=[...]")
        written = self._kernels[kernel]
        given = self._bind(written, indices, arguments)
        if not isinstance(indices, Ints):
            indices = whole_number(f"the count of {written.function.name}.run", indices, 0, 2**62)
        total = self._run_on_lanes(written, indices, given)
        appended = {given[name]: given[name]._gather() for name in written.lists}
        for name, value in given.items():
            if isinstance(value, _Array | Sums) and written.effects.is_written(name):
                value._name, self._changed[value] = name, None
        if self._plain is not None:
            with self._while_it_fits():
                self._run_plainly(kernel, indices, given, total)
        for array, values in appended.items():  # In any order.
            if self._plain is not None:
                self._plain[array].values.sort()
                self.compare(array, np.sort(values))
            self.note_contents(array, values)
        return total

    def _bind(
        self, kernel: WrittenKernel, indices: Any, arguments: tuple[Any, ...]
    ) -> dict[str, Any]:
        function = kernel.function
        if len(arguments) != len(kernel.fields):
            raise InputError(
                f"{function.name}.run takes a count and then"
                f" {', '.join(kernel.fields) or 'nothing'}, but has {len(arguments)} of those"
            )
        given = dict(zip(kernel.fields, arguments, strict=True))
        for name, value in given.items():
            kind = function.parameters[name]
            if not isinstance(value, _NUMBERS.get(kind) or _CLASSES[kind]):
                wanted = kind.name.lower() if kind.is_scalar else kind.name.title()
                raise InputError(
                    f"{name} of {function.name} is of type {wanted}, not {type(value).__name__}"
                )
            if kind.is_scalar:
                given[name] = _number(name, value, kind)
            elif given[name]._machine is not self.machine:
                raise InputError(f"{name} of {function.name} belongs to an earlier run")
            if value is indices and isinstance(value, Ints) and kernel.effects.is_written(name):
                raise InputError(f"{function.name} cannot change {name} while it runs over it")
        for first, second in sorted(kernel.effects.must_differ):
            if first != second and given[first] is given[second]:
                raise InputError(
                    f"{function.name} uses {second} after it has changed {first}, so they cannot be"
                    " one array; use a single parameter"
                )
        return given

    def _run_on_lanes(self, kernel: WrittenKernel, indices: Any, given: dict[str, Any]) -> Any:
        machine, arguments, counts = self.machine, list[int](), list[int]()
        for name, kind in kernel.fields.items():
            value = given[name]
            if kind == "List":
                arguments += value._as_list()
                counts.append(arguments[-2])
            elif kind == "Graph":
                arguments += value._as_graph(kernel.effects.kinds[name])
            else:
                arguments += value._as_array() if kind in ("Array", "Sums") else [as_word(value)]
        counts += [0] * (self._written.list_room - len(counts))
        lanes, nodes = layout.lanes_of(machine), layout.nodes_of(machine)
        over = indices._as_indices() if isinstance(indices, Ints) else [indices, 0, 0]
        spill = kvmsr._spill_for_updates(machine) if self._written.has_updates else (0, 0)
        words = np.array([lanes, *spill, *over, *counts, *arguments], np.uint64).view(np.int64)
        if self._argument_copies is None:
            self._argument_copies = layout.store(machine, nodes * _SPACING, _SPACING)
        for node in range(nodes):
            self._argument_copies.write(words, node * _SPACING // 8)

        self._launches += 1
        is_real = kernel.function.returns is Type.FLOAT
        total, *failure = machine.call(
            "KernelLaunch::kernel_start",
            lanes,
            self._argument_copies.address,
            _SPACING,
            1 + self._launches % _LAUNCH_NUMBERS,
            machine.event_word(f"{kernel.thread}::kernel_work"),
            machine.program.constant("BY_REAL_ADD" if is_real else "BY_ADD"),
            0,
        )
        if failure[0]:
            raise machine._scheduler.fail(self._fault(kernel, total, *failure))
        return struct.unpack("<d", struct.pack("<q", total))[0] if is_real else total

    def _fault(self, kernel: WrittenKernel, a: int, number: int, b: int, lane: int) -> Fault:
        at, message = self._written.failures[number - 1]
        cycle, name = self.machine.cycle, kernel.function.name
        headline = at.describe(f"fault: {message.format(a, b)}")
        fault = Fault(f"{headline}\n  by cycle {cycle:,}, on lane {lane}, in the kernel {name}")
        fault.cycle, fault.lane, fault.event = cycle, lane, name
        fault.file, fault.line, fault.source = at.file, at.line, at.text
        return fault

    def _run_plainly(self, kernel: Kernel, indices: Any, given: dict[str, Any], total: Any) -> None:
        assert self._plain is not None
        written, arguments = self._kernels[kernel], []
        tasks = list(self._plain[indices].values) if isinstance(indices, Ints) else range(indices)
        if self._shared.steps + len(tasks) > reference.MOST_STEPS:
            raise TooLarge
        for name, value in given.items():
            if isinstance(value, _Array | Sums):
                value = self._plain[value]
                value.name = name
                if written.effects.is_written(name):
                    value.uses = {}
            elif isinstance(value, Adjacency):
                value = PlainAdjacency(value._graph, self._shared)
            arguments.append(value)
        expected = reference.run_plainly(kernel._function, tasks, arguments, self._shared)
        arrays = [each for each in arguments if isinstance(each, PlainArray)]
        for each in arrays:
            each.uses = None
        reference.confirm_total(written.function.name, total, *expected, arrays)


def _number(name: str, value: Any, kind: Type) -> float:
    if kind is Type.FLOAT:
        return float(value)
    number = whole_number(name, int(value), -(2**63), 2**63 - 1)
    return bool(number) if kind is Type.BOOL else number
