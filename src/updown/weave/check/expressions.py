"""Gives each expression its meaning and its type."""

from dataclasses import replace

from updown.errors import CompileError
from updown.weave import limits, shape, syntax, typed, types
from updown.weave.check import builtins, operators, scope, traps
from updown.weave.check.operators import apply, integer_value, literal, truth
from updown.weave.check.scope import Broken, RecordVariable, Scope
from updown.weave.diagnostics import Reported
from updown.weave.origin import Origin, node, suggestion
from updown.weave.types import NONE, UNSIGNED, Kind


@node
class _Checked(syntax.Expression):
    """An argument that the compiler supplies."""

    meaning: typed.Expression


class ExpressionChecker:
    """Checks in `scope`, which its owner may change, and collects the calls of functions."""

    def __init__(self, names: Scope) -> None:
        self.scope = names
        self.calls: list[typed.Call] = []
        self.parameters: list[typed.Variable] = []  # Of a function.
        self._depth = 0
        self._addressing = False

    def value(self, written: syntax.Expression) -> typed.Expression:
        """An expression that fits a register."""
        return self.as_value(self.anything(written))

    def as_value(self, checked: typed.Expression) -> typed.Expression:
        return operators.in_range(as_word(checked))

    def integer(self, written: syntax.Expression, role: str) -> typed.Expression:
        value = self.value(written)
        if value.type.real:
            raise written.at.error(f"{role} must be an integer, not a {value.type}")
        return value

    def constant(self, written: syntax.Expression, role: str) -> int:
        value = integer_value(self.value(written))
        if value is None:
            raise written.at.error(f"{role} must be an integer constant")
        return value

    def event(self, written: syntax.Expression) -> str:
        if not isinstance(written, syntax.Name):
            raise written.at.error("expected the name of an event")
        name = self.scope.find_event(written.name)
        if name is None:
            hint = suggestion(written.name, self.scope.visible_events())
            raise written.at.error(f"there is no event '{written.name}'{hint}")
        return name

    def place(self, written: syntax.Expression) -> typed.Read | typed.Element:
        """An expression that is about to be assigned."""
        place = self._operand(written)
        if isinstance(place, typed.Element):
            return place
        if isinstance(place, typed.Read) and place.variable.writable:
            place.variable.assigned = True
            return place
        if isinstance(place, typed.Read) and place.variable not in scope.REGISTER_NAMES.values():
            raise written.at.error(f"'{place.variable.name}' is const, so it cannot be assigned")
        what = f"'{written.name}'" if isinstance(written, syntax.Name) else "this expression"
        raise written.at.error(f"{what} cannot be assigned")

    def assignment(self, written: syntax.Assign) -> typed.Assign:
        at = written.at
        target = self.place(written.target)
        value = self.value(written.value)
        if not (written.operator and target.type.real):  # That converts an integer exactly.
            operators.require_kind(value, target.type, written.value.at)
        if written.operator:
            traps.check_signs(written.operator, target, value, at, self.scope)
            value = operators.binary(written.operator, typed.Previous(at, target.type), value, at)
        if isinstance(target, typed.Read):
            target.variable.wide = traps.is_wide(value)
        # A compound assignment has read the element as a number, so it must leave one there.
        if isinstance(target, typed.Element) and not (_is_variable(target) or written.operator):
            traps.check_store(target, value, at, self.scope)
            value = operators.convert_for_element(value, target.type)
        else:
            value = operators.convert(value, target.type)
        return typed.Assign(at, target, value, compound=bool(written.operator))

    def _operand(self, written: syntax.Expression) -> typed.Expression:
        """As `value`, but a constant may still be too wide."""
        return as_word(self.anything(written))

    def anything(self, written: syntax.Expression) -> typed.Expression:
        """Also a string, an event name, a record in the scratchpad or a call with no result."""
        # The parser cannot see how deep the left operand of a chain ends up.
        if self._depth >= limits.NESTING:
            raise written.at.excess(f"this nests deeper than the limit of {limits.NESTING}")
        self._depth += 1
        try:
            if isinstance(written, syntax.Name):  # The commonest come first: `match` is slower.
                return self._name(written.name, written.at)
            if isinstance(written, syntax.Number):
                return _number(written)
            if isinstance(written, syntax.Binary):
                return self._binary(written)
            return self._meaning(written)
        finally:
            self._depth -= 1

    def _meaning(self, written: syntax.Expression) -> typed.Expression:
        match written:
            case syntax.Index():
                return self._dereferenced(self._index(written))
            case syntax.Call():
                return self.call(written)
            case syntax.Field():
                return self._dereferenced(self._field(written))
            case syntax.Unary(at, symbol, operand):
                return operators.unary(symbol, self._operand(operand), at)
            case syntax.Choice(at, condition, chosen, otherwise):
                test = self.value(condition)
                return operators.choice(test, self.value(chosen), self.value(otherwise), at)
            case syntax.Assign(at, postfix=postfix):
                assignment = self.assignment(written)
                return typed.Update(at, assignment.target.type, assignment, postfix)
            case syntax.Cast():
                return self._cast(written)
            case syntax.AddressOf():
                return self._address(written)
            case _Checked():
                return written.meaning
            case syntax.String(at, text):
                return typed.Text(at, NONE, text)
        raise written.at.error("expected a value, found a type")

    def _binary(self, written: syntax.Binary) -> typed.Expression:
        at, symbol = written.at, written.operator
        if symbol in ("&&", "||"):
            return self._logical(symbol == "&&", written.left, written.right, at)
        a, b = as_word(self.anything(written.left)), as_word(self.anything(written.right))
        traps.check_signs(symbol, a, b, at, self.scope)
        return operators.binary(symbol, a, b, at)

    def _name(self, name: str, at: Origin) -> typed.Expression:
        symbol = self.scope.find(name)
        if isinstance(symbol, typed.Variable):
            return typed.Read(at, symbol.type, symbol)
        match symbol:
            case None:
                pass
            case typed.Constant() as constant:
                return replace(constant, at=at)
            case typed.Storage(type=kind, length=length) as storage:
                address = typed.Address(at, types.pointer_to(kind, local=True), storage)
                return address if length else typed.Element(at, kind, address, literal(0, at), 0)
            case RecordVariable(type=kind):
                raise at.error(f"'{name}' is a whole {kind}; use its fields one at a time")
            case Broken():
                raise Reported
        if name in scope.RESERVED:
            return self._built_in(name, at)
        if event := self.scope.find_event(name):
            return typed.EventName(at, NONE, event)
        if name in scope.PAPER_NAMES:
            return self._built_in(scope.PAPER_NAMES[name], at)
        raise self._undeclared(name, at)

    def _undeclared(self, name: str, at: Origin) -> CompileError:
        if name == "return":
            return at.error(scope.RETURN_IN_EVENT)
        if name in self.scope.functions:
            return at.error(f"'{name}' is a function, so it can only be called")
        known = scope.RESERVED.union(self.scope.visible_events(), *self.scope.names)
        return at.error(f"'{name}' is not declared{suggestion(name, known)}")

    def _built_in(self, name: str, at: Origin) -> typed.Expression:
        if name in scope.CONSTANT_NAMES:
            return literal(scope.CONSTANT_NAMES[name], at)
        if variable := scope.REGISTER_NAMES.get(name):
            return typed.Read(at, variable.type, variable)
        if name == "TID":
            return typed.ThreadId(at, UNSIGNED)
        module = self.scope.module
        module.uses_shape |= name in (*shape.CONSTANT_NAMES, *shape.FIELD_NAMES)
        if name in shape.CONSTANT_NAMES:
            return literal(module.shape.constant(name), at)
        if name in shape.FIELD_NAMES:
            low, width = module.shape.field(name)
            word = self._built_in("NETID", at)
            shifted = apply("sr", UNSIGNED, word, low) if low else word
            return apply("and", UNSIGNED, shifted, (1 << width) - 1)
        text = self.scope.thread if name == "__THREADNAME__" else self.scope.event
        if text is None:
            raise at.error(f"'{name}' has no value here")
        return typed.Text(at, NONE, text)

    def _logical(
        self, is_and: bool, first: syntax.Expression, second: syntax.Expression, at: Origin
    ) -> typed.Expression:
        left = self.value(first)
        if truth(left) is (not is_and):
            return literal(int(not is_and), at)
        right = self.value(second)
        if truth(left) is not None and (holds := truth(right)) is not None:
            return literal(int(holds), at)
        kind = types.integer(left.type.signed or right.type.signed)
        return typed.Logical(at, kind, is_and, left, right)

    def _index(self, written: syntax.Index) -> typed.Element:
        at = written.at
        pointer = self.value(written.pointer)
        kind = pointer.type.element
        if pointer.type.kind is not Kind.POINTER:
            raise at.error(f"only a local pointer can be dereferenced, not a {pointer.type}")
        if kind is None:
            raise at.error("LMBASE has no element type; assign it to a local pointer first")
        index, step = self.integer(written.index, "an index"), 0
        if isinstance(index, typed.Update) and index.postfix:  # The access can do the stepping.
            assert isinstance(written.index, syntax.Assign)
            if isinstance(target := index.assignment.target, typed.Read):
                index, step = target, 1 if written.index.operator == "+" else -1
        number = integer_value(index)
        if number is not None and (array := _array_at(pointer, written.pointer)):
            name, length = array
            if number not in range(length + self._addressing):
                raise written.index.at.error(
                    f"the index {number} is outside '{name}', which has {length} elements"
                )
        return typed.Element(at, kind, pointer, index, kind.size, step=step)

    def _field(self, written: syntax.Field) -> typed.Expression:
        at, name, inner = written.at, written.name, written.record
        symbol = self.scope.find(inner.name) if isinstance(inner, syntax.Name) else None
        record = symbol if isinstance(symbol, RecordVariable) else self.location(inner)
        if name not in record.type.fields:
            pointer = record.type.kind is Kind.POINTER
            hint = "; use '->'" if pointer else suggestion(name, record.type.fields)
            raise at.error(f"a {record.type} has no field '{name}'{hint}")
        offset, kind = record.type.fields[name]
        kind = kind.as_explicit() if record.type.explicit else kind
        if isinstance(record, RecordVariable):
            return typed.Read(at, kind, record.fields[name])
        if not isinstance(record, typed.Element):
            raise at.error(f"a {record.type} must be used directly, by its name")
        return replace(record, type=kind, offset=record.offset + offset)

    def location(self, written: syntax.Expression) -> typed.Expression:
        """As `anything`, but an element need not be one that can be read."""
        if isinstance(written, syntax.Index):
            return self._index(written)
        return self._field(written) if isinstance(written, syntax.Field) else self.anything(written)

    def _dereferenced(self, place: typed.Expression) -> typed.Expression:
        if not isinstance(place, typed.Element):
            return place
        if place.type.kind is Kind.ARRAY:
            assert place.type.element
            start, length = _address_of(place), place.type.size // place.type.element.size
            return typed.ArrayField(start.at, start.type, start.op, start.arguments, length=length)
        if not place.pointer.type.local:
            raise place.at.error(
                "a DRAM pointer cannot be dereferenced; use send_dram_read or _write"
            )
        return place

    def _address(self, written: syntax.AddressOf) -> typed.Expression:
        # As in C, the element after an array's last has an address.
        self._addressing = isinstance(written.operand, syntax.Index)
        try:
            place = self.location(written.operand)
        finally:
            self._addressing = False
        if isinstance(place, typed.Element):
            return _address_of(place)
        if isinstance(place, typed.Address):
            return place
        raise written.at.error(
            "only an element or a 'local' or 'thread local' variable has an address"
        )

    def _cast(self, written: syntax.Cast) -> typed.Expression:
        name = written.type.type.name
        if isinstance(self.scope.find(name), typed.Variable):
            raise written.at.error(f"this reads as a cast, but '{name}' is a variable")
        kind = self.scope.word_type_of(written.type, "the type in a cast")
        return operators.cast(self.value(written.operand), kind, written.at)

    def request(self, written: syntax.Call) -> typed.Expression:
        """The call after `await`, with the continuation that it lacks."""
        resumption = _Checked(written.at, typed.Resumption(written.at, UNSIGNED))
        call = syntax.Call(written.at, written.name, [*written.arguments, resumption], awaited=True)
        function = self.scope.functions.get(written.name)
        if function and not function.parameters:
            raise written.at.error(f"'{written.name}' has no parameter to take a continuation")
        if function and len(function.parameters) == len(written.arguments):
            raise written.at.error(
                f"'{written.name}' has all its arguments, so 'await' cannot supply a continuation;"
                " leave out the last, or call a function that awaits by itself without 'await'"
            )
        return self.call(call)

    def call(self, written: syntax.Call) -> typed.Expression:
        # The program's own functions come first, so that a new built-in breaks no program.
        function = self.scope.functions.get(written.name)
        if function is None:
            if f"{written.name}()" in self.scope.broken:
                raise Reported
            return builtins.call(self, written)
        builtins.expect_count(written, len(function.parameters))
        arguments = []
        for argument, parameter in zip(written.arguments, function.parameters, strict=True):
            value = self.value(argument)
            operators.require_kind(value, parameter.type, argument.at, f" for '{written.name}'")
            arguments.append(operators.convert(value, parameter.type))
        self.calls.append(typed.Call(written.at, function.result, function, arguments))
        return self.calls[-1]


def _is_variable(element: typed.Element) -> bool:
    pointer = element.pointer
    return isinstance(pointer, typed.Address) and pointer.storage.length is None


def _array_at(pointer: typed.Expression, written: syntax.Expression) -> tuple[str, int] | None:
    """The name and length of a scratchpad array. In DRAM, a struct may run on past its end."""
    if isinstance(pointer, typed.Address):
        return pointer.storage.name, pointer.storage.length or 1
    if isinstance(pointer, typed.ArrayField) and isinstance(written, syntax.Field):
        return (written.name, pointer.length) if pointer.type.local else None
    return None


def _address_of(element: typed.Element) -> typed.Operation:
    index = element.index
    if element.step:
        assert isinstance(index, typed.Read)
        stepped = apply("add", index.type, typed.Previous(index.at, index.type), element.step)
        index = typed.Update(
            index.at, index.type, typed.Assign(index.at, index, stepped, True), True
        )
    target = element.type.element if element.type.kind is Kind.ARRAY else element.type
    kind = types.pointer_to(target, element.pointer.type.local)
    if (number := integer_value(index)) is not None:
        return apply("add", kind, element.pointer, number * element.stride + element.offset)
    start = apply("add", kind, element.pointer, apply("mul", UNSIGNED, index, element.stride))
    return apply("add", kind, start, element.offset) if element.offset else start


def _number(written: syntax.Number) -> typed.Expression:
    value = literal(written.value, written.at)
    if not written.suffix:
        return value
    return operators.cast(operators.in_range(value), types.SCALARS[written.suffix], written.at)


def as_word(value: typed.Expression) -> typed.Expression:
    if value.type.fields:
        raise value.at.error(f"this is a whole {value.type}; use its fields one at a time")
    if value.type is not NONE:
        return value
    if isinstance(value, typed.EventName):
        raise value.at.error(
            f"the event '{value.name}' is not a value; make an event word of it with evw_new or"
            " evw_update_event"
        )
    if isinstance(value, typed.Text):
        raise value.at.error("a string can only be printed")
    raise value.at.error("this call has no result")
