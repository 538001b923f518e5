"""The built-in functions."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from updown.isa import formats as machine_formats
from updown.isa import registers
from updown.isa.parser import MAX_PRINTED
from updown.weave import formats, syntax, typed
from updown.weave.check import loose, operators, routines, traps
from updown.weave.check.operators import apply, integer_value, literal
from updown.weave.check.scope import CONSTANT_NAMES, RETURN_IN_EVENT, RecordVariable
from updown.weave.messages import FORMS, NETWORK_FIELD, THREAD_FIELD
from updown.weave.origin import suggestion
from updown.weave.typed import Expression
from updown.weave.types import BF16, DOUBLE, FLOAT, NONE, UNSIGNED, Kind

if TYPE_CHECKING:
    from updown.weave.check.expressions import ExpressionChecker as Checker

# The lowest bit and the width of each field of a network ID.
_NETID_FIELDS = {"lid": (0, 6), "udid": (6, 2), "cid": (8, 3), "nid": (11, 16), "sp": (27, 3)}
_LABEL_BITS = 20
_STREAM_MODE_BIT = 23
_CONTINUATIONS = ("CCONT", "IGNRCONT", "CCNT", "IGNRCNT")


def call(checker: "Checker", written: syntax.Call) -> Expression:
    name = written.name
    if name in _FUNCTIONS:
        rule, fewest, most = _FUNCTIONS[name]
        if written.awaited and not name.startswith("send_"):
            raise written.at.error(f"'{name}' sends no message, so it cannot be awaited")
        expect_count(written, fewest, most)
        return rule(checker, written)
    if name == "assert":
        raise written.at.error("'assert' is a statement, and has no value")
    if name == "return":
        raise written.at.error(RETURN_IN_EVENT)
    if checker.scope.find_event(name):
        raise written.at.error(f"'{name}' is an event; it is started by send_event, not called")
    hint = suggestion(name, [*_FUNCTIONS, "assert", *checker.scope.functions])
    raise written.at.error(f"there is no function '{name}'{hint}")


def expect_count(written: syntax.Call, fewest: int, most: int | None = None) -> None:
    most = fewest if most is None else most
    given = len(written.arguments)
    if not fewest <= given <= most:
        fewest, most, given = (each - written.awaited for each in (fewest, most, given))
        wanted = f"{fewest} to {most}" if most > fewest else str(most)
        where = " after 'await', which supplies the continuation" * written.awaited
        noun = "argument" if wanted == "1" else "arguments"
        raise written.at.error(f"'{written.name}' takes {wanted} {noun}{where}, not {given}")


def _evw_new(checker: "Checker", call: syntax.Call) -> Expression:
    lane = checker.integer(call.arguments[0], "a network ID")
    return typed.NewWord(call.at, UNSIGNED, lane, checker.event(call.arguments[1]))


def _evw_update_event(checker: "Checker", call: syntax.Call) -> Expression:
    word = checker.integer(call.arguments[0], "an event word")
    event, scope = call.arguments[1], checker.scope
    is_value = not isinstance(event, syntax.Name) or (
        not scope.find_event(event.name) and scope.find(event.name) is not None
    )
    if is_value and loose.is_event_address(address := checker.value(event), event.at, scope):
        return _insert(word, address, 0, _LABEL_BITS)
    return typed.Operation(call.at, UNSIGNED, "relabel", [word], checker.event(event))


def _integers(checker: "Checker", call: syntax.Call) -> list[Expression]:
    return [checker.integer(each, f"an argument of {call.name}") for each in call.arguments]


def _evw_update(field: int, checker: "Checker", call: syntax.Call) -> Expression:
    word, value, *mode = _integers(checker, call)
    result = apply("setfield", UNSIGNED, word, value, field)
    if not mode:
        return result
    stream = checker.constant(call.arguments[2], "the mode") != 0
    return _insert(result, literal(int(stream), call.at), _STREAM_MODE_BIT, 1)


def _insert(word: Expression, value: Expression, low: int, width: int) -> Expression:
    cleared = apply("and", UNSIGNED, word, ~(((1 << width) - 1) << low))
    field = apply("sl", UNSIGNED, apply("and", UNSIGNED, value, (1 << width) - 1), low)
    return apply("or", UNSIGNED, cleared, field)


def _update_bits(low: int, width: int, checker: "Checker", call: syntax.Call) -> Expression:
    word, value = _integers(checker, call)
    return _insert(word, value, low, width)


def _netid_new(checker: "Checker", call: syntax.Call) -> Expression:
    result: Expression = literal(0, call.at)
    for value, (low, width) in zip(_integers(checker, call), _NETID_FIELDS.values(), strict=False):
        field = apply("sl", UNSIGNED, apply("and", UNSIGNED, value, (1 << width) - 1), low)
        result = apply("or", UNSIGNED, result, field)
    return result


def _continuation(checker: "Checker", call: syntax.Call) -> Expression:
    written = call.arguments[-1]
    if isinstance(written, syntax.Name):
        named = checker.anything(written)
        if isinstance(named, typed.EventName):
            return named
    continuation = checker.integer(written, "a continuation")
    if "dram" in call.name and integer_value(continuation) == CONSTANT_NAMES["IGNRCONT"]:
        raise written.at.error(
            "DRAM answers every request, so its continuation cannot be IGNRCONT;"
            " await the request, or name an event that takes the answer"
        )
    return continuation


def _destination(checker: "Checker", call: syntax.Call) -> Expression:
    dram = "dram" in call.name
    target = checker.integer(call.arguments[0], "a DRAM address" if dram else "an event word")
    if dram:
        loose.check_dram_address(target, call.arguments[0].at, checker.scope)
    return target


def _count(count: Expression, allowed: range) -> Expression:
    number = integer_value(count)
    if number is not None and number not in allowed:
        raise count.at.error(f"the count must be {allowed[0]} to {allowed[-1]}, not {number}")
    return count


def _send_event(checker: "Checker", call: syntax.Call) -> Expression:
    """As in the papers, an event's name is a new thread on this lane, and takes only data."""
    first, *rest = call.arguments
    event = checker.anything(first) if isinstance(first, syntax.Name) else None
    if not isinstance(event, typed.EventName):
        return _send_words(checker, call)
    last = rest[-1]
    continues = isinstance(last, syntax.Name) and last.name in _CONTINUATIONS
    if continues or (len(rest) > 3 and not call.awaited):
        raise first.at.error(
            "a message to an event's name has up to three values and no continuation;"
            " make an event word with evw_new or evw_update_event"
        )
    word = syntax.Call(first.at, "evw_new", [syntax.Name(first.at, "NETID"), first])
    none = [] if call.awaited else [syntax.Name(call.at, "IGNRCONT")]
    return _send_words(checker, syntax.Call(call.at, call.name, [word, *rest, *none]))


def _send_words(checker: "Checker", call: syntax.Call) -> Expression:
    target = _destination(checker, call)
    data = [checker.value(each) for each in call.arguments[1:-1]]
    continuation = _continuation(checker, call)
    dram = "dram" in call.name
    if len(data) == 2 and data[0].type.local and _is_count(data[1], call.arguments[2]):
        form = "write block" if dram else "block"
        count = _count(data[1], FORMS[form].counts)
        traps.check_words(data[0], count, checker.scope)
        return typed.Send(call.at, NONE, form, target, data[:1], continuation, count)
    if dram:
        form = "write two words" if len(data) == 2 else "write one word"
    else:
        form = "three words" if len(data) == 3 else "two words"
    return typed.Send(call.at, NONE, form, target, data, continuation)


def _is_count(value: Expression, written: syntax.Expression) -> bool:
    if isinstance(written, syntax.Name) and written.name in ("IGNRCONT", "NEWTH"):
        return False
    return value.type.kind is Kind.INTEGER and value.type.size >= 4


def _send_dram_read(checker: "Checker", call: syntax.Call) -> Expression:
    target = _destination(checker, call)
    count = _count(checker.integer(call.arguments[1], "the count"), FORMS["read"].counts)
    return typed.Send(call.at, NONE, "read", target, [], _continuation(checker, call), count)


def _operand_run(
    checker: "Checker", start: syntax.Expression, count: Expression, form: str | None
) -> typed.Read:
    """Where a run of operands starts. For a function's parameter, that depends on the call."""
    value = checker.value(start)
    if isinstance(value, typed.Read) and value.variable in checker.parameters:
        return value
    if form == "operands" and loose.starts_run(value, start.at, checker.scope):
        assert isinstance(value, typed.Read)
        return value
    first = value.variable.register if isinstance(value, typed.Read) else None
    if not isinstance(value, typed.Read) or first is None or first not in typed.OPERAND_REGISTERS:
        raise start.at.error("expected a parameter of the event, where the run of operands starts")
    length = integer_value(count) or 1
    length -= form is not None and length == 9  # A send ends with the ninth operand.
    if length > (registers.FIRST_GENERAL - first if first in registers.OPERANDS else 1):
        checker.scope.warn(start.at, "this run goes past the eighth operand, into other registers")
    return value


def _send_operands(form: str, checker: "Checker", call: syntax.Call) -> Expression:
    target = _destination(checker, call)
    count = checker.integer(call.arguments[2], "the count")
    if form == "operands" and integer_value(count) == 1:
        count = literal(2, count.at)
    first = _operand_run(checker, call.arguments[1], _count(count, FORMS[form].counts), form)
    return typed.Send(call.at, NONE, form, target, [], _continuation(checker, call), count, first)


def _local_pointer(checker: "Checker", written: syntax.Expression) -> Expression:
    pointer = checker.value(written)
    if not loose.is_scratchpad_address(pointer, written.at, checker.scope):
        raise written.at.error(f"expected a local pointer, found a {pointer.type}")
    return pointer


def _copy_operands(checker: "Checker", call: syntax.Call) -> Expression:
    pointer = _local_pointer(checker, call.arguments[1])
    count = _count(checker.integer(call.arguments[2], "the count"), range(1, 16))
    first = _operand_run(checker, call.arguments[0], count, None)
    traps.check_words(pointer, count, checker.scope)
    return typed.CopyOperands(call.at, NONE, first, pointer, count)


def _output(checker: "Checker", call: syntax.Call) -> Expression:
    arguments, log = call.arguments, []
    if call.name == "perflog":
        number = checker.constant(arguments[0], "the log's ID")
        if number not in range(1 << 63):
            raise arguments[0].at.error("the log's ID must be 0 to 2^63 - 1")
        arguments, log = arguments[1:], [literal(number, call.at)]
    template = checker.anything(arguments[0])
    if not isinstance(template, typed.Text):
        raise arguments[0].at.error("the format must be a string constant")
    parts = formats.split(template.text)
    if len(parts) // 2 != len(arguments) - 1:
        raise template.at.error(
            f"the format needs {len(parts) // 2} values and is given {len(arguments) - 1}"
        )
    values: list[Expression] = [*log]
    for index, argument in zip(range(1, len(parts), 2), arguments[1:], strict=True):
        parts[index] = _conversion(checker, parts[index], argument, values)
    return typed.Operation(call.at, NONE, call.name, values, "".join(parts))


def _conversion(
    checker: "Checker", conversion: str, argument: syntax.Expression, values: list[Expression]
) -> str:
    """What stands for the conversion in the machine's format. Adds its value, if it needs one."""
    given = checker.anything(argument)
    if (text := loose.printed_constant(conversion, given, argument.at, checker.scope)) is not None:
        return text
    if conversion.endswith("s"):
        if not isinstance(given, typed.Text):
            raise argument.at.error(f"'{conversion}' needs a string constant")
        return formats.escape(conversion.replace("l", "") % given.text)
    try:
        machine_formats.count_values(conversion)
    except ValueError as problem:
        raise argument.at.error(str(problem)) from None
    value = checker.as_value(given)
    traps.check_conversion(conversion, value, argument.at, checker.scope)
    single = conversion.endswith("f") and "l" not in conversion  # To the machine, %f is 32 bits.
    if single and value.type != FLOAT:
        conversion, single = conversion[:-1] + "lf", False
    widened = value.type.real and conversion[-1] in "feg" and not single
    values.append(operators.convert(value, DOUBLE) if widened else value)
    return conversion


def _sizeof(checker: "Checker", call: syntax.Call) -> Expression:
    (written,) = call.arguments
    if isinstance(written, syntax.TypeArgument):
        return literal(checker.scope.type_of(written.type).size, call.at)
    if isinstance(written, syntax.Name):
        symbol = checker.scope.find(written.name)
        if isinstance(symbol, typed.Storage):
            return literal(symbol.size, call.at)
        if isinstance(symbol, RecordVariable):
            return literal(symbol.type.size, call.at)
        if symbol is None and (kind := checker.scope.find_type(written.name)):
            return literal(kind.size, call.at)
    size = checker.location(written).type.size
    if not size:
        raise written.at.error("sizeof needs a type or a variable")
    return literal(size, call.at)


def _double_words(checker: "Checker", call: syntax.Call) -> Expression:
    """A bit for each word of a struct that is a double."""
    (written,) = call.arguments
    kind = checker.scope.find_type(written.name) if isinstance(written, syntax.Name) else None
    if kind is None or not kind.fields or kind.union or kind.size > 8 * 63:
        raise written.at.error("double_words needs the name of a struct of up to 63 words")
    bits = 0
    for name, (offset, field) in kind.fields.items():
        word = field.element if field.kind is Kind.ARRAY and field.element else field
        if word.size != 8 or word.fields:
            raise written.at.error(f"each field of {kind} must be whole words, and '{name}' is not")
        bits |= word.real * ((1 << field.size // 8) - 1) << offset // 8
    return literal(bits, call.at)


def _hash(checker: "Checker", call: syntax.Call) -> Expression:
    if len(call.arguments) == 1:
        return apply("hash", UNSIGNED, checker.value(call.arguments[0]), 0)
    pointer = _local_pointer(checker, call.arguments[0])
    words = literal(checker.constant(call.arguments[1], "the count"), call.arguments[1].at)
    traps.check_words(pointer, words, checker.scope)
    return apply("hashl", UNSIGNED, pointer, 0, _count(words, range(1, 9)))


def _real_function(checker: "Checker", call: syntax.Call) -> Expression:
    value = loose.as_real(checker.value(call.arguments[0]), call.arguments[0].at, checker.scope)
    if value.type not in (DOUBLE, FLOAT, BF16):
        raise call.at.error(f"'{call.name}' takes a floating-point value, not a {value.type}")
    return operators.real_operation(f"f{call.name}", value.type, [value], call.at)


def _extreme(better: str, checker: "Checker", call: syntax.Call) -> Expression:
    first, second = (checker.value(each) for each in call.arguments)
    traps.check_signs(better, first, second, call.at, checker.scope)
    return routines.extreme(better, first, second, call.at)


def _unsigned_division(symbol: str, checker: "Checker", call: syntax.Call) -> Expression:
    dividend, divisor = _integers(checker, call)
    return routines.unsigned_division(symbol, dividend, divisor, call.at)


class _Function(NamedTuple):
    rule: Callable[["Checker", syntax.Call], Expression]
    fewest: int
    most: int


_FUNCTIONS = {
    "evw_new": _Function(_evw_new, 2, 3),
    "evw_update_event": _Function(_evw_update_event, 2, 3),
    "evw_update_netid": _Function(partial(_evw_update, NETWORK_FIELD), 2, 2),
    "evw_update_thread": _Function(partial(_evw_update, THREAD_FIELD), 2, 3),
    "evw_update_sp": _Function(partial(_update_bits, 59, 3), 2, 2),
    "netid_new": _Function(_netid_new, 4, 4),
    **{
        f"netid_update_{name}": _Function(partial(_update_bits, low, width), 2, 2)
        for name, (low, width) in _NETID_FIELDS.items()
    },
    "send_event": _Function(_send_event, 2, 5),
    "send_ops": _Function(partial(_send_operands, "operands"), 4, 4),
    "send_dram_read": _Function(_send_dram_read, 3, 3),
    "send_dram_write": _Function(_send_words, 3, 4),
    "send_dram_write_ops": _Function(partial(_send_operands, "write operands"), 4, 4),
    "copyOperands": _Function(_copy_operands, 3, 3),
    "print": _Function(_output, 1, 1 + MAX_PRINTED),
    "perflog": _Function(_output, 2, 2 + MAX_PRINTED),
    "sizeof": _Function(_sizeof, 1, 1),
    "double_words": _Function(_double_words, 1, 1),
    "hash": _Function(_hash, 1, 2),
    "sqrt": _Function(_real_function, 1, 1),
    "exp": _Function(_real_function, 1, 1),
    "min": _Function(partial(_extreme, "<"), 2, 2),
    "max": _Function(partial(_extreme, ">"), 2, 2),
    "udiv": _Function(partial(_unsigned_division, "/"), 2, 2),
    "umod": _Function(partial(_unsigned_division, "%"), 2, 2),
}
