"""Gives each expression its meaning and its type."""

from dataclasses import replace

from updown.errors import CompileError
from updown.weave import limits, syntax, typed, types
from updown.weave.check import builtins, operators, scope
from updown.weave.check.operators import apply, integer_value, literal, truth
from updown.weave.check.scope import RecordVariable, Scope
from updown.weave.origin import Origin, suggestion
from updown.weave.types import NONE, UNSIGNED, Kind


class ExpressionChecker:
    """Checks in `scope`, which its owner may change, and collects the calls of functions."""

    def __init__(self, names: Scope) -> None:
        self.scope = names
        self.calls: list[typed.Call] = []
        self._depth = 0

    def value(self, written: syntax.Expression) -> typed.Expression:
        """An expression that fits a register."""
        return operators.in_range(self._operand(written))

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
        if isinstance(place, typed.Read) and place.variable.name not in scope.RESERVED:
            reason = "const" if place.variable.register is None else "a parameter of an event"
            raise written.at.error(f"'{place.variable.name}' is {reason}, so it cannot be assigned")
        what = f"'{written.name}'" if isinstance(written, syntax.Name) else "this expression"
        raise written.at.error(f"{what} cannot be assigned")

    def _operand(self, written: syntax.Expression) -> typed.Expression:
        """As `value`, but a constant may still be too wide."""
        return as_word(self.anything(written))

    def anything(self, written: syntax.Expression) -> typed.Expression:
        """Also a string, an event name, a record in the scratchpad or a call with no result."""
        # The parser cannot see how deep the left operand of a chain ends up.
        self._depth += 1
        if self._depth > limits.NESTING:
            raise written.at.error(f"this nests deeper than the limit of {limits.NESTING}")
        result = self._meaning(written)
        self._depth -= 1
        return result

    def _meaning(self, written: syntax.Expression) -> typed.Expression:
        match written:
            case syntax.Name():
                return self._name(written.name, written.at)
            case syntax.Number():
                return literal(written.value, written.at)
            case syntax.Binary(at, "&&" | "||" as symbol, left, right):
                return self._logical(symbol == "&&", left, right, at)
            case syntax.Binary(at, symbol, left, right):
                return operators.binary(symbol, self._operand(left), self._operand(right), at)
            case syntax.Index():
                return self._index(written)
            case syntax.Call():
                return self._call(written)
            case syntax.Field():
                return self._field(written)
            case syntax.Unary(at, symbol, operand):
                return operators.unary(symbol, self._operand(operand), at)
            case syntax.Choice(at, condition, chosen, otherwise):
                test = self.value(condition)
                return operators.choice(test, self.value(chosen), self.value(otherwise), at)
            case syntax.String(at, text):
                return typed.Text(at, NONE, text)
        raise written.at.error("expected a value, found a type")

    def _name(self, name: str, at: Origin) -> typed.Expression:
        match self.scope.find(name):
            case typed.Variable() as variable:
                return typed.Read(at, variable.type, variable)
            case typed.Constant() as constant:
                return replace(constant, at=at)
            case typed.Storage(type=kind, length=length) as storage:
                address = typed.Address(at, types.pointer_to(kind, local=True), storage)
                return address if length else typed.Element(at, kind, address, literal(0, at), 0)
            case RecordVariable(type=kind):
                raise at.error(f"'{name}' is a whole {kind}; use its fields one at a time")
        if name in scope.RESERVED:
            return self._built_in(name, at)
        if event := self.scope.find_event(name):
            return typed.EventName(at, NONE, event)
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
        if name in scope.FIELD_NAMES:
            register, low, width = scope.FIELD_NAMES[name]
            word = self._built_in(register, at)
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
        if not pointer.type.local:
            raise at.error("a DRAM pointer cannot be dereferenced; use send_dram_read or _write")
        if kind is None:
            raise at.error("LMBASE has no element type; assign it to a local pointer first")
        index = self.integer(written.index, "an index")
        if written.step and not isinstance(self.place(written.index), typed.Read):
            raise written.index.at.error("only a variable in a register can be stepped in an index")
        number = integer_value(index)
        if isinstance(pointer, typed.Address) and number is not None:
            name, length = pointer.storage.name, pointer.storage.length or 1
            if number not in range(length):
                raise written.index.at.error(
                    f"the index {number} is outside '{name}', which has {length} elements"
                )
        return typed.Element(at, kind, pointer, index, kind.size, step=written.step)

    def _field(self, written: syntax.Field) -> typed.Expression:
        at, name, inner = written.at, written.name, written.record
        symbol = self.scope.find(inner.name) if isinstance(inner, syntax.Name) else None
        record = symbol if isinstance(symbol, RecordVariable) else self.anything(inner)
        if name not in record.type.fields:
            pointer = record.type.kind is Kind.POINTER
            hint = "; use '->'" if pointer else suggestion(name, record.type.fields)
            raise at.error(f"a {record.type} has no field '{name}'{hint}")
        offset, kind = record.type.fields[name]
        if isinstance(record, RecordVariable):
            return typed.Read(at, kind, record.fields[name])
        assert isinstance(record, typed.Element)
        return replace(record, type=kind, offset=offset)

    def _call(self, written: syntax.Call) -> typed.Expression:
        # The program's own functions come first, so that a new built-in breaks no program.
        function = self.scope.functions.get(written.name)
        if function is None:
            return builtins.call(self, written)
        builtins.expect_count(written, len(function.parameters))
        arguments = [
            operators.convert(self.value(argument), parameter.type)
            for argument, parameter in zip(written.arguments, function.parameters, strict=True)
        ]
        self.calls.append(typed.Call(written.at, function.result, function, arguments))
        return self.calls[-1]


def as_word(value: typed.Expression) -> typed.Expression:
    if value.type.kind is Kind.RECORD:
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
