"""Lowers an event's statements, and inlines the functions that it calls."""

from updown.weave import flow, ir, typed
from updown.weave.ir import Block, Code, Instr, Value
from updown.weave.lower import effects
from updown.weave.lower.expressions import ExpressionLowering, Frame
from updown.weave.origin import Origin
from updown.weave.scratchpad import Layout
from updown.weave.types import NONE

# A loop's condition is repeated at the bottom if it has no more instructions than this.
_REPEATED_CONDITION = 32


def lower(event: typed.Routine, thread: typed.Thread, layout: Layout, hoisting: bool) -> Code:
    """With `hoisting`, loops get the forms that are best once invariants have left them."""
    variables = {reg: each.name for reg, each in zip(ir.GENERAL, thread.variables, strict=False)}
    code = Code(event.name, event.at, variables)
    lowering = _Lowering(code, layout, hoisting)
    lowering.statements(event.body)
    lowering.leave("yield", event.at)
    liveness = flow.live_in(code)
    code.blocks = [block for block in code.blocks if block in liveness]
    # A jump in assembly can skip a declaration, and an initialiser can read its own variable.
    entry = code.blocks[0]
    unset = [reg for reg in flow.by_number(liveness[entry]) if not reg.fixed]
    entry.instrs[:0] = [Instr("undef", (reg,), (), event.at) for reg in unset]
    return code


class _Lowering(ExpressionLowering):
    def statements(self, statements: list[typed.Statement]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, statement: typed.Statement) -> None:
        match statement:
            case typed.Assign(at, typed.Read() as target, value):
                self.updated = reg = self.register(target.variable)
                self.assign(reg, value, at)
            case typed.Assign(_, typed.Element() as target):
                self._store(target, statement)
            case typed.If():
                self._if(statement)
            case typed.Evaluate(_, typed.Send() as send):
                effects.lower_send(self, send)
            case typed.Evaluate(_, typed.CopyOperands() as copy):
                effects.lower_operand_copy(self, copy)
            case typed.Evaluate():
                self.value(statement.expression)
            case typed.Declare(at, variable):
                self.compute("undef", at, into=self.register(variable))
            case typed.Loop():
                self._loop(statement)
            case typed.Leave(at, keyword):
                self.leave(keyword, at)
            case typed.Return(at, result):
                if result and self.frame.result:
                    self.assign(self.frame.result, result, at)
                self.jump(at, self.frame.done)
            case typed.Asm():
                effects.lower_asm(self, statement)

    def _store(self, target: typed.Element, statement: typed.Assign) -> None:
        at = statement.at
        if statement.compound:
            self.updated = place = self.locate(target)
            mark = self.mark()
            value = self.value(statement.value)
            base, displacement = (self.as_it_was(each, mark, at) for each in place[1:3])
            place = place._replace(base=base, displacement=displacement)
        else:
            value = self.value(statement.value)
            mark = self.mark()
            place = self.locate(target)
            value = self.as_it_was(value, mark, at)
        self.add(Instr(f"store{place.suffix}", (), (value, *place[1:]), target.at))
        self.step(target)

    def _if(self, statement: typed.If) -> None:
        done = Block()
        for condition, body in statement.arms:
            yes, no = Block(), Block()
            self.branch(condition, yes, no)
            self.start(yes)
            self.statements(body)
            self.jump(condition.at, done)
            self.start(no)
        self.statements(statement.otherwise)
        self.enter(statement.at, done)

    def _loop(self, loop: typed.Loop) -> None:
        test, body, step, done = Block(), Block(), Block(), Block()
        self.enter(loop.at, test)
        before = self.emitted
        self.branch(loop.condition, body, done)
        short = self.emitted - before <= _REPEATED_CONDITION
        self.start(body)
        self.frame.loops.append((step, done))
        self.loop_depth += 1
        self.statements(loop.body)
        self.enter(loop.at, step)
        self.statements(loop.step)
        if short:
            self.branch(loop.condition, body, done)
        else:
            self.jump(loop.at, test)
        self.loop_depth -= 1
        self.frame.loops.pop()
        self.start(done)

    def leave(self, keyword: str, at: Origin) -> None:
        if keyword == "yield":
            self.end(Instr("yield", (), (), at, pinned=tuple(self.code.thread_variables)))
        elif keyword == "yield_terminate":
            self.end(Instr("yieldt", (), (), at))
        else:
            self.jump(at, self.frame.loops[-1][keyword == "break"])

    def call(self, call: typed.Call) -> Value:
        function, caller = call.function, self.frame
        frame = Frame(result=None if function.result is NONE else self.code.new_reg())
        for parameter, value in zip(function.parameters, self.values(call.arguments), strict=True):
            # The function cannot change its caller's locals, so they need no copy.
            if parameter.assigned or value in self.code.thread_variables:
                value = self.compute("copy", call.at, value, into=self.code.new_reg(parameter.name))
            frame.values[parameter] = value
        self.calls += 1
        self.frame = frame
        self.statements(function.body)
        self.enter(call.at, frame.done)
        self.frame = caller
        return frame.result or 0
