"""Checks what a file declares: records, constants, scratchpad variables, functions and threads."""

from collections import ChainMap
from dataclasses import replace

from updown.isa import registers
from updown.isa.program import link_name
from updown.weave import constants, limits, syntax, typed, types
from updown.weave.check import assembly, inheritance, operators
from updown.weave.check.calls import Inlining
from updown.weave.check.expressions import ExpressionChecker
from updown.weave.check.inheritance import Layer
from updown.weave.check.scope import Scope, qualified
from updown.weave.check.statements import check_body
from updown.weave.origin import Warn
from updown.weave.types import NONE, Kind, Type

_OPERAND_REGISTERS = (*registers.OPERANDS, registers.NINTH_OPERAND)
_GENERAL_REGISTERS = registers.COUNT - registers.FIRST_GENERAL

_Routines = list[tuple[syntax.Routine, Layer]]


def check(files: list[list[syntax.Declaration]], warn: Warn) -> typed.Module:
    """Files share their events and their file-level scratchpad variables, by name."""
    linker = _Linker()
    for declarations in files:
        linker.add_file(declarations, Scope(warn, set(), dict(types.SCALARS), {}, [{}]))
    return linker.module


class _Linker:
    def __init__(self) -> None:
        self.module = typed.Module([], [])
        self._shared: dict[str, typed.Storage] = {}
        self._events: dict[str, typed.Routine] = {}
        self._inlining = Inlining()

    def add_file(self, declarations: list[syntax.Declaration], scope: Scope) -> None:
        _declare_records([each for each in declarations if isinstance(each, syntax.Record)], scope)
        functions: dict[str, syntax.Routine] = {}
        for declaration in declarations:
            self._file_member(declaration, scope, functions)
        threads = [each for each in declarations if isinstance(each, syntax.Thread)]
        bases = inheritance.find_bases(threads)
        flattened = []
        for thread in threads:
            if not thread.template:
                layers = inheritance.layers_of(thread, bases, scope)
                self._inlining.grow(sum(layer.thread.size for layer in layers), thread.at)
                routines = inheritance.routines_of(layers)
                scope.events.update(_event_names(layers, routines))
                flattened.append((layers, routines))
        signatures = {name: _signature(written, scope) for name, written in functions.items()}
        scope.functions = signatures
        self._check_bodies([(signatures[name], each, scope) for name, each in functions.items()])
        for layers, routines in flattened:
            self._add_thread(layers, routines, scope)

    def _file_member(
        self, member: syntax.Declaration, scope: Scope, functions: dict[str, syntax.Routine]
    ) -> None:
        match member:
            case syntax.Extern():
                scope.events.add(member.name)
            case syntax.Asm():
                assembly.skip_python(member, scope.warn)
            case syntax.Routine(is_event=True):
                raise member.at.error("an event must be inside a thread")
            case syntax.Routine():
                inheritance.add_routine(functions, member, may_be_hook=False)
            case syntax.Variables(storage="thread"):
                raise member.at.error("a 'thread local' variable must be inside a thread")
            case syntax.Variables(storage="lane"):
                for each in member.declarators:
                    scope.declare(each.name, self._share(_storage(each, scope, False)), each.at)
            case syntax.Variables():
                for each in member.declarators:
                    scope.declare(each.name, _constant(each, scope), each.at)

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
        thread = typed.Thread([], [])
        for layer in layers:
            for member in layer.thread.members:
                if isinstance(member, syntax.Asm):
                    assembly.skip_python(member, scope.warn)
                elif isinstance(member, syntax.Variables):
                    self._add_variables(member, scopes[layer], thread)
        bodies = []
        for written, layer in routines:
            routine, inner = _signature(written, scopes[layer]), scopes[layer]
            if written.is_event:
                routine.name = qualified(name, written.name)
                self._export(routine)
                thread.events.append(routine)
                inner = replace(inner, event=routine.name)
            else:
                scope.functions[written.name] = routine
            bodies.append((routine, written, inner))
        self._check_bodies(bodies)
        self.module.threads.append(thread)

    def _export(self, event: typed.Routine) -> None:
        first = self._events.setdefault(link_name(event.name), event)
        if first is not event:
            note = first.at.note("the first definition is here")
            raise event.at.error(f"the event '{event.name}' is defined twice", note)

    def _add_variables(self, member: syntax.Variables, scope: Scope, thread: typed.Thread) -> None:
        for each in member.declarators:
            if member.storage:
                self.module.storage.append(_storage(each, scope, member.storage == "thread"))
                scope.declare(each.name, self.module.storage[-1], each.at)
                continue
            if each.value is not None or each.type.const:
                raise each.at.error("a thread variable cannot be const or have an initialiser")
            register = registers.FIRST_GENERAL + len(thread.variables)
            thread.variables += scope.declare_registers(each, register)
            if len(thread.variables) > _GENERAL_REGISTERS:
                raise each.at.error(
                    f"a thread has only {_GENERAL_REGISTERS} registers for variables;"
                    " declare some of them 'thread local'"
                )

    def _check_bodies(self, bodies: list[tuple[typed.Routine, syntax.Routine, Scope]]) -> None:
        for routine, written, scope in bodies:
            check_body(routine, written, scope)
        for routine, written, _ in bodies:
            self._inlining.add(routine, written.is_event)


def _event_names(layers: list[Layer], routines: _Routines) -> list[str]:
    thread = layers[-1].thread.name
    externs = [
        m.name for each in layers for m in each.thread.members if isinstance(m, syntax.Extern)
    ]
    return [
        *(qualified(thread, routine.name) for routine, _ in routines if routine.is_event),
        *(name if "::" in name else qualified(thread, name) for name in externs),
    ]


def _declare_records(records: list[syntax.Record], scope: Scope) -> None:
    """Sizes come first and fields after, so that a field can point to any record."""
    known = scope.types
    for record in records:
        if record.name in known:
            raise record.at.error(f"the type '{record.name}' is defined twice")
        if not 1 <= len(record.fields) <= limits.FIELDS:
            raise record.at.error(f"'{record.name}' must have 1 to {limits.FIELDS} fields")
        sizes = [8 if f.pointer else scope.word_type_of(f, "a field").size for f in record.fields]
        size = max(sizes) if record.union else sum(sizes)
        known[record.name] = Type(Kind.RECORD, record.name, size, union=record.union)
    for record in records:
        fields, offset = known[record.name].fields, 0
        for field in record.fields:
            if field.name in fields:
                raise field.at.error(f"'{record.name}' already has a field '{field.name}'")
            if field.value is not None:
                raise field.at.error("a field cannot have an initialiser")
            kind = scope.type_of(field)
            fields[field.name] = offset, kind
            offset += 0 if record.union else kind.size


def _constant(declarator: syntax.Declarator, scope: Scope) -> typed.Constant:
    at, name = declarator.at, declarator.name
    kind = scope.type_of(declarator)
    if not declarator.type.const or declarator.value is None:
        raise at.error(f"at file level, '{name}' must be 'local', or 'const' with a value")
    if kind.kind not in (Kind.INTEGER, Kind.REAL):
        raise at.error(f"a constant must be an integer or a real, not a {kind}")
    constant = operators.convert(ExpressionChecker(scope).value(declarator.value), kind)
    if not isinstance(constant, typed.Constant):
        raise declarator.value.at.error(f"the value of '{name}' must be a constant expression")
    value = constant.value
    if isinstance(value, int):
        value = constants.signed(value) if kind.signed else value & constants.WORD_MASK
    return typed.Constant(at, kind, value, declared=True)


def _storage(declarator: syntax.Declarator, scope: Scope, per_thread: bool) -> typed.Storage:
    at = declarator.at
    if declarator.value is not None or declarator.type.const:
        raise at.error("a scratchpad variable starts as zero; it cannot be const or be initialised")
    length = None
    if declarator.length is not None:
        length = ExpressionChecker(scope).constant(declarator.length, "the length of an array")
        if length < 1:
            raise declarator.length.at.error(f"an array needs at least 1 element, not {length}")
    return typed.Storage(at, declarator.name, scope.type_of(declarator), length, per_thread)


def _signature(written: syntax.Routine, scope: Scope) -> typed.Routine:
    if written.is_event and len(written.parameters) > len(_OPERAND_REGISTERS):
        extra = written.parameters[len(_OPERAND_REGISTERS)]
        raise extra.at.error(f"an event has at most {len(_OPERAND_REGISTERS)} parameters")
    parameters = [
        typed.Variable(
            each.name,
            scope.word_type_of(each, "a parameter"),
            _OPERAND_REGISTERS[index] if written.is_event else None,
            writable=not written.is_event and not each.type.const,
        )
        for index, each in enumerate(written.parameters)
    ]
    result = scope.word_type_of(written.result, "a result") if written.result else NONE
    return typed.Routine(written.at, written.name, result, parameters, written.size)
