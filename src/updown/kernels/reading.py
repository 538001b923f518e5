"""From Python's syntax tree to ours. It refuses whatever a kernel cannot have."""

import ast
import copy
import inspect
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from updown.isa.source import Position
from updown.kernels import advice
from updown.kernels.inference import infer
from updown.kernels.source import MISSING, Source
from updown.kernels.tree import (
    UPDATES,
    Expression,
    Function,
    Statement,
    Type,
    constant,
    variable,
)

_ANNOTATIONS = {"bool": Type.BOOL, "int": Type.INT, "float": Type.FLOAT}
_ANNOTATIONS |= {
    "Ints": Type.INTS,
    "Floats": Type.FLOATS,
    "Adjacency": Type.ADJACENCY,
    "Sums": Type.SUMS,
}
_OPERATORS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.USub: "negative", ast.UAdd: "positive", ast.Invert: "~", ast.Not: "not"},
    **{ast.And: "and", ast.Or: "or"},
}
_UNARY = (abs, int, float, bool)
_ARRAY_METHODS = {**dict.fromkeys(UPDATES, 2), "append": 1}
_GRAPH_METHODS = {"degree": 1, "common": 2, "neighbors": 1, "edges": 1}


def read_function(function: Callable[..., Any], callers: tuple[Any, ...] = ()) -> Function:
    """With the types of its variables, and with the helpers that it calls."""
    return infer(_Reader(function, callers).read())


class _Reader:
    def __init__(self, function: Callable[..., Any], callers: tuple[Any, ...]) -> None:
        self._function, self._callers = function, callers
        self._source = source = Source(function)
        self._at, self._error = source.position, source.error
        self._parameters: dict[str, Type] = {}
        self._locals = {*function.__code__.co_varnames, *function.__code__.co_cellvars}
        self._helpers: dict[Any, Function] = {}

    def read(self) -> Function:
        node, given = self._source.definition, self._source.definition.args
        if given.vararg or given.kwarg or given.kwonlyargs or given.defaults:
            raise self._error(node, "a kernel's parameters are plain, and have no defaults")
        for each in (*given.posonlyargs, *given.args):
            self._parameters[each.arg] = self._annotation(each.annotation, each, each.arg)
        returns = None
        if node.returns and ast.unparse(node.returns).strip("'") != "None":
            returns = self._annotation(node.returns, node, "the result")
            if not returns.is_scalar:
                raise self._error(node.returns, "a function returns an int, a float or a bool")
        body = self._block(node.body)
        return Function(node.name, self._at(node), self._parameters, returns, body)

    def _annotation(self, node: ast.expr | None, owner: ast.arg | ast.stmt, what: str) -> Type:
        name = ast.unparse(node).strip("'").rpartition(".")[2] if node else ""
        name = getattr(self._source.look_up(node), "__name__", name) if node else name
        if name not in _ANNOTATIONS:
            choices = "int, float, bool, Ints, Floats, Sums or Adjacency"
            raise self._error(node or owner, f"annotate {what} as {choices}")
        return _ANNOTATIONS[name]

    def _temporary(self, at: Position, stem: str) -> Expression:
        name = next(f"{stem}{n}" for n in range(1, 10**6) if f"{stem}{n}" not in self._locals)
        self._locals.add(name)
        return variable(name, at)

    # Statements

    def _block(self, nodes: list[ast.stmt]) -> list[Statement]:
        return [statement for node in nodes for statement in self._statement(node)]

    def _statement(self, node: ast.stmt) -> list[Statement]:
        at = self._at(node)
        match node:
            case ast.Pass() | ast.Expr(ast.Constant(str())) | ast.AnnAssign(value=None):
                return []
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                return self._assignment([target], value, at)
            case ast.Assign(targets, value):
                return self._assignment(targets, value, at)
            case ast.AugAssign():
                return self._update(node, at)
            case ast.If(test, body, otherwise):
                blocks = self._block(body), self._block(otherwise)
                return [Statement("if", at, (), (self._value(test),), *blocks)]
            case ast.While(orelse=[_, *_]) | ast.For(orelse=[_, *_]):
                raise self._error(node, "a loop in a kernel cannot have else; set a flag instead")
            case ast.While(test, body):
                return [Statement("while", at, (), (self._value(test),), self._block(body))]
            case ast.For():
                return self._loop(node, at)
            case ast.Break() | ast.Continue():
                return [Statement(type(node).__name__.lower(), at)]
            case ast.Return(None | ast.Constant(None)):
                return [Statement("return", at)]
            case ast.Return(ast.expr() as value):
                return [Statement("return", at, (), (self._value(value),))]
            case ast.Assert(test):
                return [Statement("assert", at, (), (self._value(test),))]
            case ast.Expr(ast.Call(ast.Attribute(owner, kind)) as call) if self._is_array(owner):
                return [self._method(call, owner, kind, at)]
            case ast.Expr(value):
                return [Statement("evaluate", at, (), (self._value(value),))]
        raise self._error(node, advice.about(node))

    def _method(self, call: ast.Call, owner: ast.expr, kind: str, at: Position) -> Statement:
        listed = call.args[2:3] if kind in UPDATES else []
        if listed:
            if self._type_of(listed[0]) is not Type.INTS:
                raise self._error(
                    listed[0], f"the third argument of {kind} is an Ints to append to"
                )
            call = copy.copy(call)
            call.args = call.args[:2] + call.args[3:]
        operands = self._arguments(call, _ARRAY_METHODS, "an array")
        return Statement(kind, at, tuple(map(ast.unparse, [owner, *listed])), operands)

    def _assignment(self, targets: list[ast.expr], node: ast.expr, at: Position) -> list[Statement]:
        if len(targets) == 1 and not isinstance(targets[0], ast.Tuple):
            return [self._put(targets[0], self._value(node), at)]
        values = node.elts if isinstance(node, ast.Tuple) else [node]
        held = [self._temporary(at, "value") for _ in values]
        steps = [
            _assign(each, self._value(value)) for each, value in zip(held, values, strict=True)
        ]
        for target in targets:
            places = target.elts if isinstance(target, ast.Tuple) else [target]
            if len(places) != len(values) or isinstance(node, ast.Tuple) != (places != [target]):
                raise self._error(target, "write one value for each name, as in a, b = b, a")
            steps += [self._put(place, each, at) for place, each in zip(places, held, strict=True)]
        return steps

    def _update(self, node: ast.AugAssign, at: Position) -> list[Statement]:
        op, old, amount = self._operator(node.op, node), self._value(node.target), node.value
        if old.op != "load":
            return [self._put(node.target, Expression(op, (old, self._value(amount)), at), at)]
        index = self._temporary(at, "index")
        new = Expression(op, (Expression("load", (index,), at, old.name), self._value(amount)), at)
        return [_assign(index, old.operands[0]), Statement("store", at, (old.name,), (index, new))]

    def _put(self, target: ast.expr, value: Expression, at: Position) -> Statement:
        if isinstance(target, ast.Subscript):
            place = self._value(target)
            return Statement("store", place.at, (place.name,), (*place.operands, value))
        return Statement("assign", at, (self._name(target),), (value,))

    def _name(self, target: ast.expr) -> str:
        if not isinstance(target, ast.Name):
            raise self._error(target, advice.about(target))
        if not self._parameters.get(target.id, Type.INT).is_scalar:
            raise self._error(target, f"{target.id} cannot be given another value")
        return target.id

    def _loop(self, node: ast.For, at: Position) -> list[Statement]:
        match node.iter:
            case ast.Call(ast.Name("range"), [_] | [_, _] | [_, _, _] as bounds, []):
                return self._range(node, [self._value(each) for each in bounds], at)
            case ast.Call(ast.Attribute(owner, "neighbors" | "edges" as kind)) as call if (
                self._type_of(owner) is Type.ADJACENCY
            ):
                targets = node.target.elts if isinstance(node.target, ast.Tuple) else [node.target]
                if len(targets) != 1 + (kind == "edges"):
                    form = "u, weight" if kind == "edges" else "u"
                    raise self._error(node.target, f"write 'for {form} in {ast.unparse(call)}'")
                names = ast.unparse(owner), *map(self._name, targets)
                vertex = self._arguments(call, _GRAPH_METHODS, "an Adjacency")
                return [Statement(kind, at, names, vertex, self._block(node.body))]
        instead = "; loop over range(len(...))" * self._is_array(node.iter)
        raise self._error(node.iter, f"a kernel loops over range, neighbors or edges{instead}")

    def _range(self, node: ast.For, bounds: list[Expression], at: Position) -> list[Statement]:
        """One with a step counts its turns from 0."""
        name, zero = self._name(node.target), constant(0, at)
        if len(bounds) < 3:
            values = tuple([zero, *bounds][-2:])
            return [Statement("range", at, (name,), values, self._block(node.body))]
        start, stop, step, turn = (
            self._temporary(at, s) for s in ("start", "stop", "step", "turn")
        )
        turns = Expression("turns", (start, stop, step), at)
        value = Expression("+", (start, Expression("*", (step, turn), at)), at)
        body = [Statement("assign", at, (name,), (value,)), *self._block(node.body)]
        loop = Statement("range", at, (turn.name,), (zero, turns), body)
        return [*map(_assign, (start, stop, step), bounds), loop]

    # Expressions

    def _type_of(self, node: ast.expr) -> Type | None:
        return self._parameters.get(node.id) if isinstance(node, ast.Name) else None

    def _is_array(self, node: ast.expr) -> bool:
        return self._type_of(node) in (Type.INTS, Type.FLOATS, Type.SUMS)

    def _operator(self, op: ast.AST, node: ast.expr | ast.stmt) -> str:
        if type(op) not in _OPERATORS:
            raise self._error(node, advice.about(op))
        return _OPERATORS[type(op)]

    def _value(self, node: ast.expr) -> Expression:
        at = self._at(node)
        match node:
            case ast.Name(name) if name in self._locals:
                if not self._parameters.get(name, Type.INT).is_scalar:
                    raise self._error(node, f"{name} is no number; index it, or call its methods")
                return variable(name, at)
            case ast.Constant(value):
                return self._constant(value, node)
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as value)):
                return self._constant(-value, node)
            case ast.Name() | ast.Attribute() if (
                found := self._source.look_up(node)
            ) is not MISSING:
                return self._constant(found, node)
            case ast.Name(name):
                raise self._error(node, f"{name} is not defined")
            case ast.BinOp(left, op, right):
                return Expression(self._operator(op, node), self._values(left, right), at)
            case ast.UnaryOp(op, operand):
                return Expression(self._operator(op, node), self._values(operand), at)
            case ast.BoolOp(op, operands):
                return _chain(self._operator(op, node), self._values(*operands), at)
            case ast.Compare():
                return self._comparison(node, at)
            case ast.IfExp(test, chosen, otherwise):
                return Expression("choose", self._values(test, chosen, otherwise), at)
            case ast.Subscript(owner, index) if self._is_array(owner):
                return Expression("load", self._values(index), at, ast.unparse(owner))
            case ast.Subscript(owner):
                raise self._error(
                    owner, "only a parameter that is an Ints or a Floats has elements"
                )
            case ast.Call():
                return self._call(node, at)
        raise self._error(node, advice.about(node))

    def _values(self, *nodes: ast.expr) -> tuple[Expression, ...]:
        return tuple(map(self._value, nodes))

    def _constant(self, value: Any, node: ast.expr) -> Expression:
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, int | float):
            instead = "; pass arrays as arguments" * (not isinstance(node, ast.Constant))
            raise self._error(node, f"a kernel has numbers, and no {type(value).__name__}{instead}")
        if not isinstance(value, bool | float):
            if not -(2**63) <= value < 2**64:
                raise self._error(node, "this integer does not fit in 64 bits")
            value = (int(value) + 2**63) % 2**64 - 2**63
        return constant(value, self._at(node))

    def _comparison(self, node: ast.Compare, at: Position) -> Expression:
        ops = [self._operator(op, node) for op in node.ops]
        operands = self._values(node.left, *node.comparators)
        for middle in operands[1:-1]:
            if any(part.op == "call" for part in middle.walk()):
                raise middle.at.error("this would be called twice; assign it to a variable first")
        tests = [Expression(op, operands[n : n + 2], at) for n, op in enumerate(ops)]
        return _chain("and", tuple(tests), at)

    def _arguments(
        self, call: ast.Call, counts: dict[str, int], owner: str
    ) -> tuple[Expression, ...]:
        assert isinstance(call.func, ast.Attribute)
        if (name := call.func.attr) not in counts:
            raise self._error(call, f"in a kernel, {owner} has {', '.join(counts)}, and no {name}")
        if len(call.args) != counts[name] or call.keywords:
            raise self._error(call, f"{name} takes {('one argument', 'two')[counts[name] - 1]}")
        return self._values(*call.args)

    def _call(self, node: ast.Call, at: Position) -> Expression:
        if isinstance(node.func, ast.Attribute) and (kind := self._type_of(node.func.value)):
            method, owner = node.func.attr, ast.unparse(node.func.value)
            if kind is not Type.ADJACENCY:
                raise self._error(node, f"{method} gives no value; call it on a line of its own")
            if method in ("neighbors", "edges"):
                raise self._error(node, f"{method} can only follow 'for ... in'")
            return Expression(
                method, self._arguments(node, _GRAPH_METHODS, "an Adjacency"), at, owner
            )

        is_local = isinstance(node.func, ast.Name) and node.func.id in self._locals
        called: Any = MISSING if is_local else self._source.look_up(node.func)
        called, name = getattr(called, "__wrapped__", called), ast.unparse(node.func)
        if node.keywords:
            raise self._error(node, "a kernel gives arguments by position")
        match node.args:
            case [array] if called is len and self._is_array(array):
                return Expression("len", (), at, ast.unparse(array))
            case [ast.Constant("inf" | "-inf" | "nan" as text)] if called is float:
                return constant(float(text), at)
            case [operand] if any(called is each for each in _UNARY):
                return Expression(called.__name__, self._values(operand), at)
            case [_, _, *_] if called is min or called is max:
                return _chain(called.__name__, self._values(*node.args), at)
        if called is min or called is max:
            raise self._error(node, f"{name} takes two numbers or more; for a list, write a loop")
        if called is len:
            raise self._error(node, "len takes an Ints or a Floats; a vertex has graph.degree(v)")
        if not inspect.isfunction(called):
            raise self._error(node, advice.about_call(name))
        return self._helper_call(node, called, at)

    def _helper_call(self, node: ast.Call, called: Callable[..., Any], at: Position) -> Expression:
        """Among its operands, an array is a variable of that name."""
        callers = (*self._callers, self._function)
        if called in callers:
            raise self._error(node, "a kernel cannot recurse; write a loop")
        if called not in self._helpers:
            self._helpers[called] = read_function(called, callers)
        helper, operands = self._helpers[called], []
        if len(node.args) != len(helper.parameters):
            raise self._error(
                node, f"{helper.name} takes {', '.join(helper.parameters) or 'nothing'}"
            )
        for given, (name, kind) in zip(node.args, helper.parameters.items(), strict=True):
            if kind.is_scalar:
                operands.append(self._value(given))
            elif self._type_of(given) is kind:
                operands.append(variable(ast.unparse(given), self._at(given)))
            else:
                raise self._error(given, f"{name} of {helper.name} is of type {kind.name.title()}")
        return Expression("call", tuple(operands), at, helper.name, helper)


def _assign(target: Expression, value: Expression) -> Statement:
    return Statement("assign", target.at, (target.name,), (value,))


def _chain(op: str, operands: tuple[Expression, ...], at: Position) -> Expression:
    return reduce(lambda left, right: Expression(op, (left, right), at), operands)
