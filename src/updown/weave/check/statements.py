"""Checks the body of an event or a function."""

from updown.weave import syntax, typed
from updown.weave.check import assembly, operators
from updown.weave.check.expressions import ExpressionChecker
from updown.weave.check.operators import convert, literal, truth
from updown.weave.check.scope import Scope
from updown.weave.types import NONE, Kind


def check_body(routine: typed.Routine, written: syntax.Routine, scope: Scope) -> None:
    """Fill in the routine's body and calls."""
    scope = scope.nested()
    for variable, parameter in zip(routine.parameters, written.parameters, strict=True):
        scope.declare(variable.name, variable, parameter.at)
    checker = _BodyChecker(scope, routine)
    routine.body = checker.block(written.body or [])
    routine.calls = checker.calls
    assembly.check_labels(checker.asm_statements)
    if routine.result is not NONE and _completes(routine.body):
        raise routine.at.error(f"'{routine.name}' can reach its end without returning a value")


class _BodyChecker(ExpressionChecker):
    def __init__(self, scope: Scope, routine: typed.Routine) -> None:
        super().__init__(scope)
        self.asm_statements: list[typed.Asm] = []
        self._routine = routine
        self._loops = 0

    def block(self, statements: list[syntax.Statement]) -> list[typed.Statement]:
        self.scope.names.insert(0, {})
        result = [checked for each in statements for checked in self._statement(each)]
        del self.scope.names[0]
        return result

    def _statement(self, written: syntax.Statement) -> list[typed.Statement]:
        match written:
            case syntax.Assign():
                return [self._assign(written)]
            case syntax.Variables():
                return [step for each in written.declarators for step in self._declare(each)]
            case syntax.Evaluate():
                return [self._evaluate(written)]
            case syntax.If():
                return self._if(written)
            case syntax.Loop():
                return self._loop(written)
            case syntax.Return():
                return [self._return(written)]
            case syntax.Leave(at, keyword):
                if keyword in ("break", "continue") and not self._loops:
                    raise at.error(f"'{keyword}' is not inside a loop")
                return [typed.Leave(at, keyword)]
        assert isinstance(written, syntax.Asm)
        if written.native:
            assembly.skip_python(written, self.scope.warn)
            return []
        self.asm_statements.append(assembly.check_asm(self, written))
        return [self.asm_statements[-1]]

    def _declare(self, declarator: syntax.Declarator) -> list[typed.Statement]:
        at, name = declarator.at, declarator.name
        variables = self.scope.declare_registers(declarator)
        if declarator.value is None:
            if declarator.type.const:
                raise at.error(f"'{name}' is const, so it needs a value")
            return [typed.Declare(at, variable) for variable in variables]
        kind = self.scope.type_of(declarator)
        if kind.kind is Kind.RECORD:
            raise at.error(f"a whole {kind} cannot be assigned; set its fields one at a time")
        value = convert(self.value(declarator.value), kind)
        return [typed.Assign(at, typed.Read(at, kind, variables[0]), value)]

    def _assign(self, written: syntax.Assign) -> typed.Assign:
        at = written.at
        target = self.place(written.target)
        value = self.value(written.value)
        if written.operator:
            value = operators.binary(written.operator, typed.Previous(at, target.type), value, at)
        if isinstance(target, typed.Element) and not _is_variable(target):
            value = operators.convert_for_element(value, target.type)
        else:
            value = convert(value, target.type)
        return typed.Assign(at, target, value, compound=bool(written.operator))

    def _evaluate(self, written: syntax.Evaluate) -> typed.Evaluate:
        is_call = isinstance(written.expression, syntax.Call)
        value = (self.anything if is_call else self.value)(written.expression)
        if value.type is not NONE and not isinstance(value, typed.Call):
            self.scope.warn(written.at.warning("the value of this expression is not used"))
        return typed.Evaluate(written.at, value)

    def _if(self, written: syntax.If) -> list[typed.Statement]:
        """An arm that a constant condition rules out is not checked."""
        arms = []
        otherwise = written.otherwise
        for test, body in written.arms:
            condition = self.value(test)
            if truth(condition):
                otherwise = body
                break
            if truth(condition) is None:
                arms.append((condition, self.block(body)))
        rest = self.block(otherwise)
        return [typed.If(written.at, arms, rest)] if arms else rest

    def _loop(self, written: syntax.Loop) -> list[typed.Statement]:
        self.scope.names.insert(0, {})
        result = self._statement(written.start) if written.start else []
        condition = self.value(written.condition) if written.condition else literal(1, written.at)
        if truth(condition) is not False:
            self._loops += 1
            body = self.block(written.body)
            self._loops -= 1
            step = self.block([written.step] if written.step else [])
            result.append(typed.Loop(written.at, condition, body, step))
        del self.scope.names[0]
        return result

    def _return(self, written: syntax.Return) -> typed.Return:
        name, result = self._routine.name, self._routine.result
        if written.value is None:
            if result is not NONE:
                raise written.at.error(f"'{name}' must return a {result}")
            return typed.Return(written.at, None)
        if result is NONE:
            raise written.at.error(f"'{name}' is void, so it cannot return a value")
        return typed.Return(written.at, convert(self.value(written.value), result))


def _is_variable(element: typed.Element) -> bool:
    pointer = element.pointer
    return isinstance(pointer, typed.Address) and pointer.storage.length is None


def _completes(statements: list[typed.Statement]) -> bool:
    """Whether control can reach the end of these statements."""
    reachable = True
    for statement in statements:
        match statement:
            case typed.Return() | typed.Leave():
                reachable = False
            case typed.If(_, arms, otherwise):
                reachable &= _completes(otherwise) or any(_completes(body) for _, body in arms)
            case typed.Loop(_, condition, body):
                reachable &= not truth(condition) or _breaks(body)
            case typed.Asm(_, pieces):
                reachable |= any(piece.label for piece in pieces)
    return reachable


def _breaks(statements: list[typed.Statement]) -> bool:
    for statement in statements:
        match statement:
            case typed.Leave(_, "break"):
                return True
            case typed.If(_, arms, otherwise):
                if _breaks(otherwise) or any(_breaks(body) for _, body in arms):
                    return True
    return False
