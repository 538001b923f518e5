"""The checked program: names resolved, conversions explicit, operators chosen by type."""

from dataclasses import field

from updown.isa import registers
from updown.weave.origin import Origin, node
from updown.weave.shape import USUAL, Shape
from updown.weave.types import Type

OPERAND_REGISTERS = (*registers.OPERANDS, registers.NINTH_OPERAND)
_DELIVERED = frozenset({*OPERAND_REGISTERS, registers.CONTINUATION, registers.EVENT_WORD})


@node
class Variable:
    """A value in a register, which is fixed for thread variables, operands and built-ins.

    `wide` says that what was last assigned to it is likely to have its top bit set.
    """

    name: str
    type: Type
    register: int | None = None
    writable: bool = True
    assigned: bool = False
    wide: bool = False

    @property
    def delivered(self) -> bool:
        """Whether it comes with a message, in a register that the next one overwrites."""
        return self.register in _DELIVERED

    @property
    def is_thread_variable(self) -> bool:
        return self.register is not None and self.register >= registers.FIRST_GENERAL


@node
class Storage:
    """A scratchpad variable, or with a `length` an array, that the linker places."""

    at: Origin
    name: str
    type: Type
    length: int | None
    per_thread: bool

    @property
    def size(self) -> int:
        return self.type.size * (self.length or 1)


@node
class Expression:
    at: Origin
    type: Type


@node
class Constant(Expression):
    """An exact value. A `declared` one keeps its type, where a literal adapts to its use."""

    value: int | float
    declared: bool = False


@node
class Text(Expression):
    text: str


@node
class EventName(Expression):
    name: str


@node
class Resumption(Expression):
    """The continuation that ends the `await` being made."""


@node
class ThreadId(Expression):
    """`TID`, which unlike the rest of the event word is the same in every event."""


@node
class Read(Expression):
    variable: Variable


@node
class Address(Expression):
    storage: Storage


@node
class Element(Expression):
    """The scratchpad at `pointer + index * stride + offset`; `step` is added to the index after."""

    pointer: Expression
    index: Expression
    stride: int
    offset: int = 0
    step: int = 0


@node
class Previous(Expression):
    """In a compound assignment, what the target holds."""


@node
class Update(Expression):
    """An assignment with a value: that which was assigned or, if `postfix`, replaced."""

    assignment: "Assign"
    postfix: bool


@node
class Operation(Expression):
    """One instruction of the intermediate form, as `ir` lists them."""

    op: str
    arguments: list[Expression]
    detail: str = ""


@node
class ArrayField(Operation):
    """The address of a struct's array of `length` elements."""

    length: int = 0


@node
class Compare(Expression):
    condition: str
    left: Expression
    right: Expression


@node
class Not(Expression):
    operand: Expression


@node
class Logical(Expression):
    is_and: bool
    left: Expression
    right: Expression


@node
class Choice(Expression):
    condition: Expression
    chosen: Expression
    otherwise: Expression


@node
class NewWord(Expression):
    lane: Expression
    event: str


@node
class Call(Expression):
    function: "Routine"
    arguments: list[Expression]


@node
class Send(Expression):
    """`form` is a key of `messages.FORMS`. A run of operands starts at `first`."""

    form: str
    target: Expression
    data: list[Expression]
    continuation: Expression
    count: Expression | None = None
    first: Read | None = None


@node
class CopyOperands(Expression):
    first: Read
    pointer: Expression
    count: Expression


@node
class Statement:
    at: Origin


@node
class Declare(Statement):
    """A variable without an initialiser: from here on it holds nothing worth keeping."""

    variable: Variable


@node
class Assign(Statement):
    target: Read | Element
    value: Expression
    compound: bool = False


@node
class Evaluate(Statement):
    expression: Expression


@node
class If(Statement):
    arms: list[tuple[Expression, list[Statement]]]
    otherwise: list[Statement]


@node
class Loop(Statement):
    condition: Expression
    body: list[Statement]
    step: list[Statement]
    tests_first: bool = True


@node
class Switch(Statement):
    """`cases` and `default` say at which of the bodies to start; each runs on into the next."""

    subject: Expression
    bodies: list[list[Statement]]
    cases: dict[int, int]
    default: int


@node
class Assert(Statement):
    condition: Expression


@node
class Await(Statement):
    """The request holds a Resumption. DRAM answers exactly once, and with no continuation."""

    request: Expression
    results: list[Variable]
    from_dram: bool


@node
class Leave(Statement):
    keyword: str


@node
class Return(Statement):
    value: Expression | None


@node
class AsmPiece:
    """Straight-line assembly: it starts at `label`, and its last line may branch to `target`.

    In `lines`, `{0}` is the register of the statement's first operand, and `{target}` the label.
    """

    label: str = ""
    lines: list[str] = field(default_factory=list)
    target: str = ""
    falls_through: bool = True


@node
class Asm(Statement):
    """`outputs` are the operands that are only written; `named` the registers that may change."""

    pieces: list[AsmPiece]
    operands: list[Expression]
    outputs: set[int]
    named: set[int]


@node
class Routine:
    """An event or a function. `size` counts its tokens, and `calls` has every call in it.

    `awaits` and `returns` take account of the functions that it calls.
    """

    at: Origin
    name: str
    result: Type
    parameters: list[Variable]
    size: int = 0
    body: list[Statement] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    arrays: list[Storage] = field(default_factory=list)
    awaits: bool = False
    returns: bool = True


@node
class Thread:
    variables: list[Variable]
    events: list[Routine]
    name: str = ""
    bases: list[tuple[str, tuple[Type, ...]]] = field(default_factory=list)


@node
class Module:
    threads: list[Thread]
    storage: list[Storage]
    constants: list[tuple[str, int | float]] = field(default_factory=list)
    records: list[tuple[str, Type]] = field(default_factory=list)
    shape: Shape = USUAL
    uses_shape: bool = False
