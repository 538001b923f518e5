"""Checks the body of an event or a function."""

from updown.errors import CompileError
from updown.weave import syntax, typed
from updown.weave.check import assembly, builtins, definitions, traps
from updown.weave.check.expressions import ExpressionChecker
from updown.weave.check.operators import convert, integer_value, literal, require_kind, truth
from updown.weave.check.scope import Scope
from updown.weave.constants import signed
from updown.weave.diagnostics import Reported
from updown.weave.messages import FORMS
from updown.weave.types import NONE, Kind


def check_body(routine: typed.Routine, written: syntax.Routine, scope: Scope) -> None:
    """Fill in the routine's body, calls and arrays."""
    scope = scope.nested()
    routine.body = [typed.Leave(routine.at, "yield")]  # Until it is checked, it asks for nothing.
    for variable, parameter in zip(routine.parameters, written.parameters, strict=True):
        scope.declare(variable.name, variable, parameter.at)
    checker = _BodyChecker(scope, routine)
    checker.parameters = [] if written.is_event else routine.parameters
    body = checker.block(written.body or [])
    if checker.failed:
        raise Reported
    routine.body, routine.calls = body, checker.calls
    assembly.check_labels(checker.asm_statements)


class _BodyChecker(ExpressionChecker):
    def __init__(self, scope: Scope, routine: typed.Routine) -> None:
        super().__init__(scope)
        self.asm_statements: list[typed.Asm] = []
        self.failed = False
        self._routine = routine
        self._exits: tuple[str, ...] = ()  # Which of `break` and `continue` can stand here.

    def block(
        self, statements: list[syntax.Statement], *exits: str, leading: bool = False
    ) -> list[typed.Statement]:
        """The names of a `leading` block stay in scope, until the caller ends it."""
        names, outer = self.scope.names, self._exits
        names.insert(0, {})
        depth = len(names)
        self._exits = tuple({*outer, *exits}) if exits else outer
        result = []
        for statement in statements:
            try:
                result += self._statement(statement)
            except CompileError as problem:
                self.scope.diagnostics.add(problem)
                self.failed = True
                del names[: len(names) - depth]
        self._exits = outer
        if not leading:
            del names[0]
        return result

    def _statement(self, written: syntax.Statement) -> list[typed.Statement]:
        match written:
            case syntax.Evaluate():
                return [self._evaluate(written)]
            case syntax.Variables():
                return self._variables(written)
            case syntax.If():
                return self._if(written)
            case syntax.Loop():
                return self._loop(written)
            case syntax.Return():
                return [self._return(written)]
            case syntax.Leave(at, keyword):
                if keyword in ("break", "continue") and keyword not in self._exits:
                    raise at.error(f"'{keyword}' is not inside a loop")
                return [typed.Leave(at, keyword)]
            case syntax.Block():
                return self.block(written.body)
            case syntax.Switch():
                return [self._switch(written)]
            case syntax.Await():
                return self._await(written)
            case syntax.StaticAssert():
                definitions.static_assert(written, self.scope)
                return []
        assert isinstance(written, syntax.Asm)
        if written.native:
            assembly.skip_python(written, self.scope)
            return []
        self.asm_statements.append(assembly.check_asm(self, written))
        return [self.asm_statements[-1]]

    def _variables(self, written: syntax.Variables) -> list[typed.Statement]:
        result = []
        for declarator in written.declarators:
            failed, self.failed = self.failed, True
            with self.scope.declaring(declarator.name):
                result += self._declare(declarator)
                self.failed = failed
        return result

    def _declare(self, declarator: syntax.Declarator) -> list[typed.Statement]:
        at, name = declarator.at, declarator.name
        if declarator.length is not None:
            self._routine.arrays.append(definitions.storage(declarator, self.scope, False))
            self.scope.declare(name, self._routine.arrays[-1], at)
            return []
        variables = self.scope.declare_registers(declarator)
        if declarator.value is None:
            if declarator.type.const:
                raise at.error(f"'{name}' is const, so it needs a value")
            return [typed.Declare(at, variable) for variable in variables]
        kind = self.scope.type_of(declarator)
        if kind.kind is Kind.RECORD:
            raise at.error(f"a whole {kind} cannot be assigned; set its fields one at a time")
        value = self.value(declarator.value)
        require_kind(value, kind, declarator.value.at)
        value = convert(value, kind)
        variables[0].wide = traps.is_wide(value)
        return [typed.Assign(at, typed.Read(at, kind, variables[0]), value)]

    def _evaluate(self, written: syntax.Evaluate) -> typed.Statement:
        expression = written.expression
        if isinstance(expression, syntax.Assign):
            return self.assignment(expression)
        if not isinstance(expression, syntax.Call):
            value = self.value(expression)
        elif expression.name == "assert" and "assert" not in self.scope.functions:
            builtins.expect_count(expression, 1)
            return typed.Assert(written.at, self.value(expression.arguments[0]))
        else:
            value = self.anything(expression)
        if value.type is not NONE and not isinstance(value, typed.Call):
            self.scope.warn(written.at, "the value of this expression is not used")
        return typed.Evaluate(written.at, value)

    def _await(self, written: syntax.Await) -> list[typed.Statement]:
        failed, self.failed = self.failed, True
        with self.scope.declaring(*(each.name for each in written.results)):
            request = self.request(written.call)
            results = self.scope.operands(written.results, "a result")
            for variable, declarator in zip(results, written.results, strict=True):
                self.scope.declare(variable.name, variable, declarator.at)
            from_dram = isinstance(request, typed.Send) and FORMS[request.form].to_dram
            if isinstance(request, typed.Send) and from_dram:
                _check_answer(request, written.results)
            self._routine.awaits, self.failed = True, failed
            return [typed.Await(written.at, request, results, from_dram)]
        return []

    def _switch(self, written: syntax.Switch) -> typed.Switch:
        """Each case is a scope of its own, so that no jump can skip a declaration."""
        subject = self.integer(written.subject, "the value of a switch")
        result = typed.Switch(written.at, subject, [], {}, len(written.cases))
        for index, case in enumerate(written.cases):
            if case.value is None:
                if result.default < index:
                    raise case.at.error("this switch already has a default")
                result.default = index
            else:
                number = self.constant(case.value, "a case")
                if result.cases.setdefault(signed(number), index) != index:
                    raise case.value.at.error(f"this switch already has a case for {number}")
            result.bodies.append(self.block(case.body, "break"))
        return result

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
        result = self.block([written.start] if written.start else [], leading=True)
        condition = self.value(written.condition) if written.condition else literal(1, written.at)
        if truth(condition) is not False or not written.tests_first:
            body = self.block(written.body, "break", "continue")
            step = self.block([written.step] if written.step else [])
            result.append(typed.Loop(written.at, condition, body, step, written.tests_first))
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


def _check_answer(request: typed.Send, results: list[syntax.Declarator]) -> None:
    count = integer_value(request.count) if request.count else None
    if request.form != "read":
        most, answer = 2, "a write is answered by its address, twice"
    elif count is not None:
        most, answer = count + 1, f"this read is answered by {count + 1} operands"
    else:
        return
    if len(results) > most:
        raise results[most].at.error(f"{answer}, so '{results[most].name}' would not arrive")
