"""Decides which loops can be cut into pieces that run on other lanes.

A loop can if its iterations share nothing but reductions. One with an exit can too, if it changes
nothing before that: the pieces then find the first iteration that exits, and the task runs that.
"""

from collections.abc import Iterator
from typing import NamedTuple

from updown.kernels.effects import Effects, accesses
from updown.kernels.tree import (
    WRITES,
    Expression,
    Function,
    Statement,
    Type,
    assigned_in,
    expressions,
    statements,
)

MOST_REDUCTIONS = 4
MOST_CAPTURED = 6
_REDUCING = {"+": "add", "-": "add", "min": "min", "max": "max", "|": "or", "&": "and", "^": "xor"}
_KEEPING = {"<": "min", "<=": "min", ">": "max", ">=": "max"}


class Split(NamedTuple):
    reductions: dict[str, str]  # Each variable's operation.
    captured: list[str]
    exits: set[Statement]
    reduces_to_exit: bool  # The reductions matter even if the loop exits.
    writes: bool
    size: int  # The most iterations of a piece.


def exits_of(loop: Statement) -> set[Statement]:
    """The statements after which the loop is sure to be left, since their block ends so."""
    return set(_exits(loop.body))


def _exits(block: list[Statement]) -> Iterator[Statement]:
    for place, statement in enumerate(block):
        if statement.kind in ("break", "return"):
            start = place
            while start and not _may_continue(block[start - 1]):
                start -= 1
            yield from statements(block[start:])
        elif statement.kind == "if":
            yield from _exits(statement.body)
            yield from _exits(statement.otherwise)


def _may_continue(statement: Statement) -> bool:
    inner = statement.body + statement.otherwise if statement.kind == "if" else []
    return statement.kind == "continue" or any(map(_may_continue, inner))


def plan_split(loop: Statement, function: Function, effects: Effects) -> Split | None:
    exits = exits_of(loop)
    own = [each for each in statements(loop.body) if each not in exits]
    writes = [a for a in accesses(loop.body) if a.kind in WRITES and a.statement not in exits]
    calls = [part for each in own for v in each.values for part in v.walk() if part.op == "call"]
    has_loops = any(each.is_loop for each in own) or any(map(_loops_in, calls))
    if not own or any(each.kind == "return" for each in own) or (exits and (writes or has_loops)):
        return None
    if any(each.statement not in effects.unawaited for each in writes):
        return None

    changed = {name for each in own for name in each.assigned} | set(loop.assigned)
    carried = _live_before(loop.body, set(), set(), set(), exits) - set(loop.assigned)
    wanted_later = _live_after(loop, function.body)
    shared = sorted(changed & (carried | wanted_later))
    reductions = {name: _reduction(name, own, function) for name in shared}
    if None in reductions.values() or not set(loop.assigned).isdisjoint(shared):
        return None
    read = {name for each in own for name in each.reads()} - changed
    steady = (
        function.parameters.keys() - assigned_in(function.body) - {next(iter(function.parameters))}
    )
    captured = sorted(read - steady)
    if len(shared) > MOST_REDUCTIONS or len(captured) > MOST_CAPTURED:
        return None
    touches_memory = loop.kind != "range" or any(accesses(loop.body))
    size = 8 if has_loops else 32 if writes else 64 if touches_memory else 1024
    operations = {name: how for name, how in reductions.items() if how}
    matter = not _live_at_exits(loop, function, exits).isdisjoint(shared)
    return Split(operations, captured, exits, matter, bool(writes), size)


def _live_at_exits(loop: Statement, function: Function, exits: set[Statement]) -> set[str]:
    after: dict[Statement, set[str]] = {}
    _live_before(function.body, set(), set(), set(), set(), after)
    own = [each for each in statements(loop.body) if each not in exits]
    blocks = [loop.body, *(way for each in own for way in (each.body, each.otherwise))]
    ends = ([each for each in block if each in exits] for block in blocks)
    return set().union(*(_live_before(end, set(), after[loop], set(), set()) for end in ends))


def _loops_in(call: Expression) -> bool:
    body = call.value.body
    inner = (each for each in expressions(body) if each.op == "call")
    return any(each.is_loop for each in statements(body)) or any(map(_loops_in, inner))


def _reduction(name: str, own: list[Statement], function: Function) -> str | None:
    """The one operation by which the loop changes the variable, if it uses it for nothing else."""
    found, explained = set(), set()
    for statement in own:
        if statement in explained or name not in (*statement.reads(), *statement.assigned):
            continue
        found.add(_step(name, statement))
        explained.update(statement.body)
    if len(found) != 1 or (found == {"add"} and function.types[name] is Type.BOOL):
        return None
    return found.pop()


def _step(name: str, statement: Statement) -> str | None:
    """`x = x + e`, `x = min(x, e)` and the like; or `if e < x: x = e`."""
    value = statement.values[0] if statement.values else None
    if value is None or len(value.operands) != 2:
        return None
    place = [each.op == "variable" and each.name == name for each in value.operands]
    other = value.operands[place[0]]
    if not any(place) or name in other.variables():
        return None
    if statement.kind == "assign" and statement.names == (name,):
        return _REDUCING.get(value.op) if place[0] or value.op != "-" else None
    match statement.kind, statement.body, statement.otherwise:
        case "if", [Statement("assign", _, (target,), (kept,))], [] if (target, kept) == (
            name,
            other,
        ):
            how = _KEEPING.get(value.op)
            return {"min": "max", "max": "min"}.get(how or "") if place[0] else how
    return None


def _live_before(
    block: list[Statement],
    live: set[str],
    at_break: set[str],
    at_continue: set[str],
    skipped: set[Statement],
    after: dict[Statement, set[str]] | None = None,
) -> set[str]:
    """The variables that may be read before they are next assigned. `after` gets those of loops."""
    for statement in reversed(block):
        context = at_break, at_continue, skipped, after
        if statement in skipped or statement.kind == "return":
            live = set()
        elif statement.kind in ("break", "continue"):
            live = at_break if statement.kind == "break" else at_continue
        elif statement.kind == "if":
            ways = statement.body, statement.otherwise
            live = set().union(*(_live_before(way, live, *context) for way in ways))
        elif statement.is_loop:
            if after is not None:
                after[statement] = live
            condition = statement.reads() if statement.kind == "while" else set()
            head, known = live | condition, None
            while head != known:
                inner = _live_before(statement.body, known := head, live, head, skipped, after)
                head = head | (inner - set(statement.assigned))
            live = head
        else:
            live = live - set(statement.assigned)
        if statement not in skipped:
            live = live | statement.reads()
    return live


def _live_after(loop: Statement, body: list[Statement]) -> set[str]:
    """Those that the code after the loop may read, or its exits before they assign them."""
    after: dict[Statement, set[str]] = {}
    _live_before(body, set(), set(), set(), set(), after)
    return after[loop] | (_live_before(loop.body, set(), set(), set(), set()) - set(loop.assigned))


def is_read_later(loop: Statement, function: Function) -> bool:
    """Whether the loop's own variables are."""
    return not _live_after(loop, function.body).isdisjoint(loop.assigned)
