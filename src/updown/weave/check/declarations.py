"""Checks a file's declarations, and joins its threads and variables to the other files'."""

from collections import ChainMap
from collections.abc import Hashable
from dataclasses import replace

from updown.isa import registers
from updown.isa.program import link_name
from updown.weave import syntax, typed, types
from updown.weave.check import assembly, definitions, inheritance
from updown.weave.check.calls import Inlining
from updown.weave.check.inheritance import Layer
from updown.weave.check.scope import Scope, qualified
from updown.weave.check.statements import check_body
from updown.weave.diagnostics import Diagnostics
from updown.weave.shape import USUAL, Shape
from updown.weave.types import NONE

_GENERAL_REGISTERS = registers.COUNT - registers.FIRST_GENERAL

_Routines = list[tuple[syntax.Routine, Layer]]


def check(
    files: list[list[syntax.Declaration]], diagnostics: Diagnostics, shape: Shape = USUAL
) -> typed.Module:
    """Files share their events and their file-level scratchpad variables, by name."""
    linker = _Linker()
    linker.module.shape = shape
    for declarations in files:
        scope = Scope(diagnostics, set(), dict(types.SCALARS), {}, [{}], linker.module)
        linker.add_file(declarations, scope)
    return linker.module


def _identity(thread: syntax.Thread) -> Hashable:
    """The same for a header's thread in every file that includes it, so that it is linked once."""
    return thread.name, thread.at.file.text, thread.at.offset, thread.size


class _Linker:
    def __init__(self) -> None:
        self.module = typed.Module([], [])
        self._shared: dict[str, typed.Storage] = {}
        self._events: dict[str, typed.Routine] = {}
        self._inlining = Inlining()
        self._earlier_threads: set[Hashable] = set()

    def add_file(self, declarations: list[syntax.Declaration], scope: Scope) -> None:
        functions = self._define_all(declarations, scope)
        threads = [each for each in declarations if isinstance(each, syntax.Thread)]
        bases = inheritance.find_bases(threads)
        flattened = []
        for thread in threads:
            if not thread.template:
                layers = inheritance.layers_of(thread, bases, scope)
                self._inlining.grow(sum(layer.thread.size for layer in layers), thread.at)
                routines = inheritance.routines_of(layers, scope)
                scope.events.update(_event_names(layers, routines))
                if _identity(thread) not in self._earlier_threads:
                    flattened.append((layers, routines))
        self._earlier_threads.update(map(_identity, threads))
        self._add_routines([(each, scope) for each in functions], typed.Thread([], []))
        for layers, routines in flattened:
            self._add_thread(layers, routines, scope)
        self._export_constants(scope, "")
        self.module.records += (each for each in scope.types.items() if each[1].fields)

    def _export_constants(self, scope: Scope, thread: str) -> None:
        for name, symbol in scope.names[0].items():
            if isinstance(symbol, typed.Constant):
                self.module.constants.append((qualified(thread, name), symbol.value))

    def _define_all(
        self, declarations: list[syntax.Declaration], scope: Scope
    ) -> list[syntax.Routine]:
        """Take everything but threads in order, and return the functions."""
        functions: dict[str, syntax.Routine] = {}
        records = []
        for declaration in declarations:
            with scope.diagnostics.recovering():
                self._define(declaration, scope, functions)
                if isinstance(declaration, syntax.Record):
                    records.append(declaration)
        for record in records:
            with scope.diagnostics.recovering():
                definitions.type_pointers(record, scope)
        return list(functions.values())

    def _define(
        self, member: syntax.Declaration, scope: Scope, functions: dict[str, syntax.Routine]
    ) -> None:
        match member:
            case syntax.Extern():
                scope.events.add(member.name)
            case syntax.Asm():
                assembly.skip_python(member, scope)
            case syntax.Record():
                with scope.defining(member.name):
                    definitions.define_record(member, scope)
            case syntax.Typedef():
                with scope.defining(member.declarator.name):
                    definitions.define_alias(member.declarator, scope)
            case syntax.Enumeration():
                definitions.define_enumeration(member, scope)
            case syntax.StaticAssert():
                definitions.static_assert(member, scope)
            case syntax.Routine(is_event=True):
                raise member.at.error("an event must be inside a thread")
            case syntax.Routine():
                inheritance.add_routine(functions, member, may_be_hook=False)
            case syntax.Variables():
                for each in member.declarators:
                    with scope.declaring(each.name):
                        scope.declare(each.name, self._global(each, member, scope), each.at)

    def _global(
        self, declarator: syntax.Declarator, line: syntax.Variables, scope: Scope
    ) -> typed.Storage | typed.Constant:
        if line.storage == "thread":
            raise declarator.at.error("a 'thread local' variable must be inside a thread")
        if line.storage:
            return self._share(definitions.storage(declarator, scope, per_thread=False))
        return definitions.constant(declarator, scope)

    def _share(self, storage: typed.Storage) -> typed.Storage:
        first = self._shared.setdefault(storage.name, storage)
        if first is storage:
            self.module.storage.append(storage)
        elif (first.type, first.length) != (storage.type, storage.length):
            note = first.at.note("the other declaration is here")
            raise storage.at.error(f"'{storage.name}' is declared with another type or size", note)
        return first

    def _add_thread(self, layers: list[Layer], routines: _Routines, outer: Scope) -> None:
        name = layers[-1].thread.name
        scope = replace(outer.nested(), thread=name, functions=ChainMap({}, outer.functions))
        scopes = {layer: layer.bind(scope) for layer in layers}
        bases = [(layer.thread.name, layer.arguments) for layer in layers[:-1]]
        thread = typed.Thread([], [], name, bases)
        for layer in layers:
            for member in layer.thread.members:
                self._add_member(member, scopes[layer], thread, layers[-1].thread)
        self._add_routines([(written, scopes[layer]) for written, layer in routines], thread)
        self.module.threads.append(thread)
        self._export_constants(scope, name)
        bodies = [*thread.events, *scope.functions.values()]
        called = {call.function.name for body in bodies for call in body.calls}
        inheritance.warn_of_misspelt_hooks(routines, layers[-1], called, scope)

    def _add_member(
        self, member: syntax.Member, scope: Scope, thread: typed.Thread, derived: syntax.Thread
    ) -> None:
        match member:
            case syntax.Asm():
                assembly.skip_python(member, scope)
            case syntax.StaticAssert():
                note = derived.at.note("for this thread")
                with scope.diagnostics.recovering():
                    notes = [] if member in derived.members else [note]
                    definitions.static_assert(member, scope, *notes)
            case syntax.Variables():
                for each in member.declarators:
                    with scope.declaring(each.name):
                        self._add_variable(each, member.storage, scope, thread)

    def _export(self, event: typed.Routine) -> None:
        first = self._events.setdefault(link_name(event.name), event)
        if first is not event:
            note = first.at.note("the first definition is here")
            raise event.at.error(f"the event '{event.name}' is defined twice", note)

    def _add_variable(
        self, written: syntax.Declarator, storage: str, scope: Scope, thread: typed.Thread
    ) -> None:
        if storage or written.length:
            self.module.storage.append(definitions.storage(written, scope, storage != "lane"))
            scope.declare(written.name, self.module.storage[-1], written.at)
            return
        if written.value is not None and written.type.const:
            scope.declare(written.name, definitions.constant(written, scope), written.at)
            return
        if written.value is not None or written.type.const:
            raise written.at.error("a thread variable cannot be const or have an initialiser")
        register = registers.FIRST_GENERAL + len(thread.variables)
        thread.variables += scope.declare_registers(written, register)
        if register <= registers.COUNT < registers.FIRST_GENERAL + len(thread.variables):
            raise written.at.error(
                f"a thread has only {_GENERAL_REGISTERS} registers for variables;"
                " declare some of them 'thread local'"
            )

    def _add_routines(
        self, routines: list[tuple[syntax.Routine, Scope]], thread: typed.Thread
    ) -> None:
        """Signatures come first, so that a function can be called before its definition."""
        declared = []
        for written, scope in routines:
            with scope.diagnostics.recovering():
                declared.append((self._declare(written, scope, thread), written, scope))
        for routine, written, scope in declared:
            with scope.diagnostics.recovering():
                event = routine.name if written.is_event else None
                check_body(routine, written, replace(scope, event=event))
        for routine, written, scope in declared:
            with scope.diagnostics.recovering():
                self._inlining.add(routine, written.is_event)
            self.module.storage += routine.arrays

    def _declare(
        self, written: syntax.Routine, scope: Scope, thread: typed.Thread
    ) -> typed.Routine:
        if not written.is_event:
            with scope.defining(f"{written.name}()"):
                routine = scope.functions[written.name] = _function(written, scope)
            return routine
        name = qualified(scope.thread or "", written.name)
        parameters = scope.operands(written.parameters, "a parameter")
        thread.events.append(typed.Routine(written.at, name, NONE, parameters, written.size))
        self._export(thread.events[-1])
        return thread.events[-1]


def _event_names(layers: list[Layer], routines: _Routines) -> list[str]:
    thread = layers[-1].thread.name
    externs = [
        m.name for each in layers for m in each.thread.members if isinstance(m, syntax.Extern)
    ]
    return [
        *(qualified(thread, routine.name) for routine, _ in routines if routine.is_event),
        *(name if "::" in name else qualified(thread, name) for name in externs),
    ]


def _function(written: syntax.Routine, scope: Scope) -> typed.Routine:
    parameters = [
        typed.Variable(
            each.name, scope.word_type_of(each, "a parameter"), None, not each.type.const
        )
        for each in written.parameters
    ]
    result = scope.word_type_of(written.result, "a result") if written.result else NONE
    return typed.Routine(written.at, written.name, result, parameters, written.size)
