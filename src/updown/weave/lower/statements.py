"""Lowers an event's statements, and inlines the functions that it calls."""

from updown.weave import flow, ir, typed
from updown.weave.ir import Block, Code, Instr, Value
from updown.weave.lower import effects
from updown.weave.lower.bounds import mark_bounds
from updown.weave.lower.expressions import ExpressionLowering, Frame
from updown.weave.lower.operands import bind_operands
from updown.weave.origin import Origin, traced
from updown.weave.scratchpad import Layout
from updown.weave.types import NONE

# A loop's condition is repeated at the bottom if it has no more instructions than this.
_REPEATED_CONDITION = 32
# A switch tests up to this many cases in turn, and halves any more.
_LINEAR_CASES = 3


def lower(event: typed.Routine, thread: typed.Thread, layout: Layout, hoisting: bool) -> Code:
    """With `hoisting`, loops get the forms that are best once invariants have left them."""
    variables = {reg: each.name for reg, each in zip(ir.GENERAL, thread.variables, strict=False)}
    code = Code(event.name, event.at, variables)
    lowering = _Lowering(code, layout, hoisting, event.awaits)
    lowering.event(event)
    reachable = set(flow.reverse_postorder(code))
    # Failed assertions go last, out of the way of the code that runs.
    code.blocks = [block for block in code.blocks if block in reachable]
    code.blocks[1:] = sorted(code.blocks[1:], key=lambda block: block.instrs[0].op == "trap")
    if layout.is_checked:
        mark_bounds(code, lowering.addresses)
    if lowering.homes:
        bind_operands(code, lowering.homes)
    liveness = flow.live_in(code)
    # A jump in assembly can skip a declaration, and an initialiser can read its own variable.
    entry = code.blocks[0]
    unset = [reg for reg in flow.by_number(liveness[entry]) if not reg.fixed]
    entry.instrs[:0] = [Instr("undef", (reg,), (), event.at) for reg in unset]
    return code


class _Lowering(ExpressionLowering):
    def event(self, event: typed.Routine) -> None:
        if event.awaits or any(parameter.assigned for parameter in event.parameters):
            self.receive(event.parameters, event.at)
        if event.awaits:
            for name, reg in (("CCONT", ir.CONTINUATION), ("CEVNT", ir.EVENT_WORD)):
                self.built_ins[reg.number] = self.arrive(name, reg.number, event.at)
        self.statements(event.body)
        self.leave("yield", event.at)

    def statements(self, statements: list[typed.Statement]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, statement: typed.Statement) -> None:
        match statement:
            case typed.Assign():
                if isinstance(target := statement.target, typed.Element):
                    self._store(target, statement)
                else:
                    self.updated = reg = self.register(target.variable)
                    self.assign(reg, statement.value, statement.at)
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
            case typed.Switch():
                self._switch(statement)
            case typed.Assert():
                self._assert(statement)
            case typed.Await():
                self._await(statement)

    def update(self, assignment: typed.Assign, postfix: bool) -> Value:
        at, target = assignment.at, assignment.target
        if isinstance(target, typed.Element):
            return self._store(target, assignment, "old" if postfix else "new")
        reg = self.register(target.variable)
        old = self.compute("copy", at, reg) if postfix else None
        self._statement(assignment)
        self.note_update()
        return old or self.compute("copy", at, reg)

    def _store(self, target: typed.Element, statement: typed.Assign, wanted: str = "") -> Value:
        """Return the element's "old" or "new" value, if that is `wanted`."""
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
        result = self.load(place, target.type, at, None) if wanted == "old" else value
        self.add(Instr(f"store{place.suffix}", (), (value, *place[1:]), target.at))
        if wanted == "new" and target.type.size < 8:
            result = self.load(place, target.type, at, None)
        self.step(target)
        return result

    def _assert(self, statement: typed.Assert) -> None:
        holds, fails = Block(), Block()
        self.branch(statement.condition, holds, fails)
        self.start(fails)
        self.end(Instr("trap", (), (), statement.at))
        self.start(holds)

    def _await(self, statement: typed.Await) -> None:
        """The event is split here only after allocation, so that values stay in their registers."""
        at, request, outer = statement.at, statement.request, self.resumption
        self.resumption = name = f"{self.code.name}.await{len(self.code.resumptions) + 1}"
        self.code.resumptions[name] = at
        if isinstance(request, typed.Send):
            reply = effects.lower_send(self, request)
        else:
            self.value(request)
            reply = self.continuation(name, at, labelled=False)
        self.resumption = outer
        resumed = Block()
        op = "await.dram" if statement.from_dram else "await"
        self.end(Instr(op, (), (reply,), at, name), resumed)
        self.start(resumed)
        if not statement.from_dram:
            self.compute("expect", at)
        self.receive(statement.results, at)

    def _switch(self, switch: typed.Switch) -> None:
        at, subject = switch.at, self.value(switch.subject)
        entries = [Block() for _ in range(len(switch.bodies) + 1)]

        def search(values: list[int]) -> None:
            while values:
                other = Block()
                if len(values) > _LINEAR_CASES:
                    lower, middle = Block(), len(values) // 2
                    self.end(Instr("branch", (), (subject, values[middle]), at, "lt"), lower, other)
                    self.start(lower)
                    search(values[:middle])
                    values = values[middle:]
                else:
                    case = entries[switch.cases[values[0]]]
                    self.end(Instr("branch", (), (subject, values[0]), at, "eq"), case, other)
                    values = values[1:]
                self.start(other)
            self.jump(at, entries[switch.default])

        search(sorted(switch.cases))
        loops = self.frame.loops
        loops.append((loops[-1][0] if loops else entries[-1], entries[-1]))
        for entry, body in zip(entries, [*switch.bodies, []], strict=True):
            self.enter(at, entry)
            self.statements(body)
        loops.pop()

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
        if loop.tests_first:
            self.branch(loop.condition, body, done)
        else:
            self.jump(loop.at, body)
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
            if self.awaits:
                self.add(Instr("restore", (), (self.built_ins[ir.CONTINUATION.number],), at))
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
        self.changes += 1
        self.frame, outer = frame, self.caller
        if function.at.file is not call.at.file:
            self.caller = traced(call.at, outer)
        self.statements(function.body)
        self.caller = outer
        self.enter(call.at, frame.done)
        self.frame = caller
        return frame.result or 0
