"""The syntax tree: the program as written, with no name looked up."""

from updown.weave.origin import Origin, node


@node
class TypeName:
    at: Origin
    name: str
    unsigned: bool = False
    const: bool = False
    explicit: bool = False


@node
class Expression:
    at: Origin


@node
class Number(Expression):
    """A suffix may give it a type, which `suffix` then names."""

    value: int | float
    suffix: str = ""


@node
class String(Expression):
    text: str


@node
class Name(Expression):
    """A plain name, or a path such as `T::e`."""

    name: str


@node
class TypeArgument(Expression):
    """`type` is a declarator without a name."""

    type: "Declarator"


@node
class Cast(Expression):
    type: "Declarator"
    operand: Expression


@node
class AddressOf(Expression):
    operand: Expression


@node
class Assign(Expression):
    """`operator` is empty for `=`, and `+` for `+=` and `++`. A `postfix` gives the old value."""

    target: Expression
    operator: str
    value: Expression
    postfix: bool = False


@node
class Unary(Expression):
    operator: str
    operand: Expression


@node
class Binary(Expression):
    operator: str
    left: Expression
    right: Expression


@node
class Choice(Expression):
    condition: Expression
    chosen: Expression
    otherwise: Expression


@node
class Index(Expression):
    """`p[i]`, and also `*p`."""

    pointer: Expression
    index: Expression


@node
class Field(Expression):
    record: Expression
    name: str


@node
class Call(Expression):
    name: str
    arguments: list[Expression]
    awaited: bool = False  # Then the last argument is the compiler's.


@node
class Declarator:
    """`pointer` is empty, `dram` or `local`."""

    at: Origin
    name: str
    type: TypeName
    pointer: str
    length: Expression | None = None
    value: Expression | None = None


@node
class Statement:
    at: Origin


@node
class Variables(Statement):
    """`storage` is empty for registers, and `lane` or `thread` for the scratchpad."""

    declarators: list[Declarator]
    storage: str = ""


@node
class Await(Statement):
    """The call lacks its continuation. `results` are declared like an event's parameters."""

    call: Call
    results: list[Declarator]


@node
class StaticAssert(Statement):
    condition: Expression
    message: str


@node
class Block(Statement):
    body: list[Statement]


@node
class Case:
    """Without a `value` it is the default."""

    at: Origin
    value: Expression | None
    body: list[Statement]


@node
class Switch(Statement):
    subject: Expression
    cases: list[Case]


@node
class Evaluate(Statement):
    expression: Expression


@node
class If(Statement):
    arms: list[tuple[Expression, list[Statement]]]
    otherwise: list[Statement]


@node
class Loop(Statement):
    start: Statement | None
    condition: Expression | None
    step: Statement | None
    body: list[Statement]
    tests_first: bool = True


@node
class Leave(Statement):
    """`break`, `continue`, `yield` or `yield_terminate`."""

    keyword: str


@node
class Return(Statement):
    value: Expression | None


@node
class AsmOperand:
    name: str
    constraint: String
    value: Expression


@node
class Asm(Statement):
    native: bool
    strings: list[String]
    operands: list[AsmOperand]


@node
class Routine:
    """An event or a function. Without a body it is a hook. `size` counts its tokens."""

    at: Origin
    name: str
    is_event: bool
    result: Declarator | None
    parameters: list[Declarator]
    body: list[Statement] | None
    size: int


@node
class Extern:
    at: Origin
    name: str


@node
class Record:
    at: Origin
    name: str
    union: bool
    fields: list[Declarator]


@node
class Typedef:
    declarator: Declarator


@node
class Enumeration:
    at: Origin
    name: str
    members: list[tuple[Name, Expression | None]]


@node
class Base:
    at: Origin
    name: str
    arguments: list[TypeName]


Member = Variables | Routine | Extern | Asm | StaticAssert


@node
class Thread:
    at: Origin
    name: str
    template: bool
    type_parameters: list[str]
    bases: list[Base]
    members: list[Member]
    size: int


Declaration = Member | Record | Typedef | Enumeration | Thread
