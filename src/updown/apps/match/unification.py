"""Turns a pattern's equalities into shared variables and constants, so that they become joins."""

from dataclasses import replace

from updown.apps.match.pattern import (
    Comparison,
    Constant,
    Expression,
    Operation,
    Pattern,
    Variable,
)


def unify(pattern: Pattern) -> Pattern:
    while equality := _next_equality(pattern):
        pattern = _substitute(pattern, *equality)
    return pattern


def _next_equality(pattern: Pattern) -> tuple[Variable, Variable | Constant] | None:
    """A variable, and what can stand in its place. One that is reported stays a variable."""
    for each in pattern.conditions:
        if each.operator != "==" or each.left.kind != each.right.kind:
            continue
        for old, new in (each.left, each.right), (each.right, each.left):
            if not isinstance(old, Variable) or isinstance(new, Operation) or old == new:
                continue
            if isinstance(new, Variable) or old not in pattern.report.values():
                return old, new
    return None


def _substitute(pattern: Pattern, old: Variable, new: Variable | Constant) -> Pattern:
    def renamed(value: Expression) -> Expression:
        if isinstance(value, Operation):
            return replace(value, operands=tuple(map(renamed, value.operands)))
        return new if value == old else value

    facts = tuple(
        replace(
            fact, words=tuple((word, new if term == old else term) for word, term in fact.words)
        )
        for fact in pattern.facts
    )
    conditions = (
        Comparison(c.operator, renamed(c.left), renamed(c.right)) for c in pattern.conditions
    )
    kept = tuple(each for each in conditions if each.operator != "==" or each.left != each.right)
    report = {
        name: new if each == old and isinstance(new, Variable) else each
        for name, each in pattern.report.items()
    }
    return replace(pattern, facts=facts, conditions=kept, report=report)
