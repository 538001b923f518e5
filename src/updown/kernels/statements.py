"""Writes a function's statements as UDWeave."""

from collections.abc import Callable

from updown.isa.source import Position
from updown.kernels.expressions import ExpressionWriter, declared, literal
from updown.kernels.lines import Lines
from updown.kernels.tree import Statement, Type


def how_word(how: str, kind: Type) -> str:
    return f"BY_{'REAL_' * (kind is Type.FLOAT)}{how.upper()}"


class StatementWriter(ExpressionWriter):
    """`loops.py` adds `for`."""

    unawaited: frozenset[Statement] = frozenset()
    lists: tuple[str, ...] = ()  # The arguments that are appended to.
    leave: Callable[[str | None], list[str]]  # The statements that return a value.
    exits: frozenset[Statement] = frozenset()  # In a piece, these only report their position.
    end_piece = ""
    pieces: list[Lines]  # The thread's further events.
    listers: dict[tuple[str, ...], str]

    def declare(self, names: list[str]) -> None:
        """Python leaves one without a value until it is assigned, and 0 stands for that."""
        for name in names:
            kind = self.function.types[name]
            zero = literal(0.0 if kind is Type.FLOAT else 0)
            self.lines.add(f"{declared(kind)} {self.names[name]} = {zero};", self.function.at)

    def block(self, statements: list[Statement]) -> None:
        for statement in statements:
            if statement in self.exits:
                self.lines.add(self.end_piece, statement.at)
                return
            self._statement(statement)

    def loop(self, loop: Statement) -> None:
        raise NotImplementedError

    def _statement(self, statement: Statement) -> None:
        at, values, add = statement.at, statement.values, self.lines.add
        match statement.kind:
            case "assign":
                name = statement.names[0]
                add(f"{self.names[name]} = {self.value(values[0], self.function.types[name])};", at)
            case "if":
                with self.lines.block(f"if ({self.condition(values[0])})", at):
                    self.block(statement.body)
                if statement.otherwise:
                    with self.lines.block("else", at):
                        self.block(statement.otherwise)
            case "while":
                self._while(statement)
            case "range" | "neighbors" | "edges":
                self.loop(statement)
            case "break" | "continue":
                add(f"{statement.kind};", at)
            case "return":
                kind = self.function.returns or Type.INT
                for text in self.leave(self.value(values[0], kind) if values else None):
                    add(text, at)
            case "assert":
                self.fail_if(f"!({self.condition(values[0])})", at, "assertion failed")
            case "evaluate":
                self.value(values[0], self.type_of(values[0]))
            case _:
                self._write(statement)

    def _while(self, loop: Statement) -> None:
        with self.apart() as needed:
            test = self.condition(loop.values[0])
        with self.lines.block("for (;;)" if needed.texts else f"while ({test})", loop.at):
            if needed.texts:
                self.lines.extend(needed)
                self.lines.add(f"if (!({test})) {{ break; }}", loop.at)
            self.block(loop.body)

    def _write(self, statement: Statement) -> None:
        at, name, values = statement.at, statement.names[0], statement.values
        array, kind = self.variable(name), self.function.types[name].element
        if statement.kind == "append":
            call = f"kernel_append({self._list(name, at)}, {self.value(values[0], kind)}"
        elif statement.kind == "store":  # Python works out the value first.
            value = self.held(self.word(values[1], kind), Type.INT, at)
            call = f"send_dram_write(&{array}.data[{self.index(values[0], name, at)}], {value}"
        else:
            index, how = self.index(values[0], name, at), how_word(statement.kind, kind)
            is_sums = self.function.types[name] is Type.SUMS
            if is_sums or statement.names[1:]:
                how = f"kernel_listing({how}, evw_new(0, {self._write_lister(statement)}))"
            call = (
                f"kernel_add_to_sums({how}, &{array}"
                if is_sums
                else f"kernel_update({how}, {array}.data"
            )
            call += f", {index}, {self.word(values[1], kind)}"
        is_free = statement in self.unawaited or statement.kind == "append"
        self.lines.add(f"{call}, kernel_later());" if is_free else f"await {call});", at)

    def _list(self, name: str, at: Position) -> str:
        full = self.failure(at, f"{name} is full; give the Ints a greater capacity")
        return f"{full}, {self.lists.index(self.variable(name))}, &{self.variable(name)}"

    def _write_lister(self, update: Statement) -> str:
        """The event that the owner of an element calls when it has filled it. Gives its name.

        Statements share one, since only updates with the same lister are combined.
        """
        at, (name, *listed) = update.at, update.names
        subject = tuple(map(self.variable, update.names))
        if subject in self.listers:
            return self.listers[subject]
        event = self.listers[subject] = f"kernel_lister_{len(self.listers)}"
        index = f"kernel_place - (long) {self.variable(name)}.data >> 3"
        heading = f"event {event}(long kernel_place, long kernel_route)"
        with self.apart() as lines, lines.block(heading, at):
            lines.add("kernel_begin_listing(kernel_place, kernel_route);", at)
            if self.function.types[name] is Type.SUMS:
                full = self.failure(at, f"{name} is full; give the Sums a greater capacity")
                with lines.block("if (kernel_place == 0)", at):
                    lines.add(f"kernel_tell_host({full}, 0, 0);", at)
                    lines.add("yield_terminate;", at)
                index = "kernel_place - 1"
            if listed:
                arguments = f"NETID, {self._list(listed[0], at)}, {index}, kernel_place"
                lines.add(f"kernel_append_on({arguments}, CCONT);", at)
            else:
                lines.add("send_event(CCONT, kernel_place, IGNRCONT);", at)
            lines.add("yield_terminate;", at)
        self.pieces.append(lines)
        return event
