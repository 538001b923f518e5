"""What names mean at one place in the program."""

from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from dataclasses import field, replace

from updown.errors import CompileError
from updown.isa import registers
from updown.weave import shape, syntax, typed, types
from updown.weave.diagnostics import Diagnostics, Reported
from updown.weave.messages import NEW_THREAD
from updown.weave.origin import Origin, node, suggestion
from updown.weave.types import Kind, Type

REGISTER_NAMES = {
    name: typed.Variable(name, kind, register, writable=False)
    for name, kind, register in [
        ("NETID", types.UNSIGNED, registers.NETWORK_ID),
        ("CCONT", types.UNSIGNED, registers.CONTINUATION),
        ("CEVNT", types.UNSIGNED, registers.EVENT_WORD),
        ("LMBASE", types.pointer_to(None, local=True), registers.BANK_BASE),
    ]
}
_POLICIES = (
    "DIRECT SHORTEST SHORTEST_LOW SHORTEST_HIGH LONGEST_LOW LONGEST_HIGH LONGEST NEAR_ADDRESS"
)
CONSTANT_NAMES = {
    "IGNRCONT": (1 << 63) - 1,
    "NEWTH": NEW_THREAD,
    **{f"SP_{name}": policy for policy, name in enumerate(_POLICIES.split())},
}
RESERVED = {*REGISTER_NAMES, *CONSTANT_NAMES, *shape.FIELD_NAMES, *shape.CONSTANT_NAMES}
RESERVED |= {"TID", "__THREADNAME__", "__EVENTNAME__"}
# As the papers spell them. A program's own declaration of one comes first.
PAPER_NAMES = {"curNetworkID": "NETID", "CCNT": "CCONT", "IGNRCNT": "IGNRCONT"}

RETURN_IN_EVENT = "'return' belongs in a function; an event ends with 'yield' or 'yield_terminate'"


@node
class RecordVariable:
    """A struct or union in registers. All the fields of a union are one variable."""

    type: Type
    fields: dict[str, typed.Variable]


class Broken:
    """A name whose declaration was refused. Its uses are not worth errors of their own."""


Symbol = typed.Variable | RecordVariable | typed.Storage | typed.Constant | Broken


@node
class Scope:
    """`names` has a table for each enclosing block, the innermost first."""

    diagnostics: Diagnostics
    events: set[str]
    types: MutableMapping[str, Type]
    functions: MutableMapping[str, typed.Routine]
    names: list[dict[str, Symbol]]
    module: typed.Module
    thread: str | None = None
    event: str | None = None
    broken: set[str] = field(default_factory=set)  # Types and functions that were refused.

    def warn(self, at: Origin, message: str) -> None:
        self.diagnostics.warn(at.warning(message))

    @contextmanager
    def declaring(self, *names: str) -> Iterator[None]:
        """After an error, go on with these names counted as broken."""
        try:
            yield
        except CompileError as problem:
            self.diagnostics.add(problem)
            for name in set(names) - RESERVED:
                self.names[0].setdefault(name, Broken())

    @contextmanager
    def defining(self, name: str) -> Iterator[None]:
        """For a type, or with `()` after its name a function. An error is passed on."""
        try:
            yield
        except CompileError:
            self.broken.add(name)
            raise

    def nested(self) -> "Scope":
        return replace(self, names=[{}, *self.names])

    def find(self, name: str) -> Symbol | None:
        for table in self.names:
            if name in table:
                return table[name]
        return None

    def find_event(self, name: str) -> str | None:
        candidates = (qualified(self.thread or "", name), name)
        return next((each for each in candidates if each in self.events), None)

    def visible_events(self) -> set[str]:
        return self.events | {name.removeprefix(f"{self.thread}::") for name in self.events}

    def declare(self, name: str, symbol: Symbol, at: Origin) -> None:
        if name in RESERVED:
            raise at.error(f"'{name}' is a built-in variable and cannot be declared")
        if name in self.names[0]:
            raise at.error(f"'{name}' is already declared")
        self.names[0][name] = symbol

    def declare_registers(
        self, declarator: syntax.Declarator, first_register: int | None = None
    ) -> list[typed.Variable]:
        """Declare a local or a thread variable, and return a variable for each register."""
        name, kind = declarator.name, self.type_of(declarator)
        parts = {name: kind}
        if any(member.kind in (Kind.RECORD, Kind.ARRAY) for _, member in kind.fields.values()):
            raise declarator.at.error(
                f"a {kind} holds an array or a struct, so it cannot be in registers;"
                " declare it 'local' or 'thread local'"
            )
        if kind.kind is Kind.RECORD and not kind.union:
            parts = {f"{name}.{part}": member for part, (_, member) in kind.fields.items()}
        variables = [
            typed.Variable(
                label, member, first_register and first_register + k, not declarator.type.const
            )
            for k, (label, member) in enumerate(parts.items())
        ]
        symbol: Symbol = variables[0]
        if kind.kind is Kind.RECORD:
            fields = {part: variables[k % len(parts)] for k, part in enumerate(kind.fields)}
            symbol = RecordVariable(kind, fields)
        self.declare(name, symbol, declarator.at)
        return variables

    def find_type(self, name: str) -> Type | None:
        return self.types.get(name) or types.ALIASES.get(name)

    def named_type(self, written: syntax.TypeName) -> Type:
        kind = self.find_type(written.name)
        if kind is None:
            if written.name in self.broken:
                raise Reported
            if written.name == "return":
                raise written.at.error(RETURN_IN_EVENT)
            hint = suggestion(written.name, [*self.types, *types.ALIASES])
            raise written.at.error(f"unknown type '{written.name}'{hint}")
        kind = kind.as_explicit() if written.explicit else kind
        return kind.with_sign(False) if written.unsigned and kind.kind is Kind.INTEGER else kind

    def type_of(self, declarator: syntax.Declarator) -> Type:
        kind = self.named_type(declarator.type)
        return types.pointer_to(kind, declarator.pointer == "local") if declarator.pointer else kind

    def word_type_of(self, declarator: syntax.Declarator, role: str) -> Type:
        kind = self.type_of(declarator)
        if kind.kind is Kind.RECORD:
            raise declarator.at.error(f"{role} must be a scalar or a pointer, not a whole {kind}")
        return kind

    def operands(self, declarators: list[syntax.Declarator], role: str) -> list[typed.Variable]:
        """The variables through which a message is read."""
        most = len(typed.OPERAND_REGISTERS)
        if len(declarators) > most:
            raise declarators[most].at.error(f"a message has at most {most} operands")
        return [
            typed.Variable(each.name, self.word_type_of(each, role), register, not each.type.const)
            for each, register in zip(declarators, typed.OPERAND_REGISTERS, strict=False)
        ]


def qualified(thread: str, name: str) -> str:
    return f"{thread}::{name}" if thread else name
