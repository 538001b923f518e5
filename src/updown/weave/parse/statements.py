"""Statements and declarations of variables."""

from collections.abc import Callable
from typing import TypeVar

from updown.errors import CompileError
from updown.weave import syntax
from updown.weave.diagnostics import Diagnostics, Reported
from updown.weave.parse.cursor import QUALIFIERS, SCALARS, is_name
from updown.weave.parse.expressions import ExpressionParser
from updown.weave.tokens import Token

_T = TypeVar("_T")

_ASSIGNMENTS = frozenset({"=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="})
_LEAVING = frozenset({"break", "continue", "yield", "yield_terminate"})


class StatementParser(ExpressionParser):
    # Events may use `return` as a name, as they could before there were functions.
    in_function = False

    def __init__(self, tokens: list[Token], diagnostics: Diagnostics) -> None:
        super().__init__(tokens)
        self._diagnostics = diagnostics

    def attempt(self, rule: Callable[[], _T]) -> list[_T]:
        """What the rule reads; or nothing, for a lone `;` and for a mistake, which is skipped."""
        start, depth = self.index, self.depth
        try:
            return [] if self.accept(";") else [rule()]
        except CompileError as problem:
            self._diagnostics.add(problem)
        if self.token.kind != "end":
            self.depth = depth
            self.skip_construct(start)
        if self.token.kind == "end":
            raise Reported
        if self.index == start:
            self.advance()
        return []

    def braced(self, rule: Callable[[], _T]) -> list[_T]:
        self.descend()
        opening = self.expect("{")
        items = []
        while not self.accept("}"):
            if self.token.kind == "end":
                raise opening.at.error("this '{' is never closed")
            items += self.attempt(rule)
        self.depth -= 1
        return items

    # block = "{" { statement } "}"
    def block(self) -> list[syntax.Statement]:
        return self.braced(self._statement)

    # body = block | statement
    def _body(self) -> list[syntax.Statement]:
        if self.token.text == "{":
            return self.block()
        if self.token.text == ";":
            raise self.token.at.error("this ';' would be the whole body; write { } for none")
        self.descend()
        statement = self._statement()
        self.depth -= 1
        return [statement]

    def _statement(self) -> syntax.Statement:
        token = self.token
        match token.text:
            case "if":
                return self._if()
            case "while":
                self.advance()
                return syntax.Loop(token.at, None, self._condition(), None, self._body())
            case "for":
                return self._for()
            case "asm":
                return self.asm()
            case "{":
                return syntax.Block(token.at, self.block())
            case "do" if self.peek(1).text == "{":
                return self._do()
            case "switch" if self.peek(1).text == "(":
                return self._switch()
            case "static_assert" if self.peek(1).text == "(":
                return self.static_assert()
            case "await" if is_name(self.peek(1)) and self.peek(2).text == "(":
                return self._await()
            case "local" | "thread" if self.peek(1).text == "local" or token.text == "local":
                raise token.at.error("declare 'local' variables in a thread or at file level")
        statement: syntax.Statement
        if token.text in _LEAVING:
            statement = syntax.Leave(token.at, self.advance().text)
        elif self.in_function and self.accept("return"):
            value = None if self.token.text == ";" else self.expression()
            statement = syntax.Return(token.at, value)
        else:
            statement = self._simple()
        self.expect(";")
        return statement

    # "if" condition body { ( "elif" | "else" "if" ) condition body } [ "else" body ]
    def _if(self) -> syntax.If:
        statement = syntax.If(self.token.at, [], [])
        while True:
            self.advance()
            statement.arms.append((self._condition(), self._body()))
            if self.token.text == "elif":
                continue
            if not self.accept("else"):
                return statement
            if self.token.text != "if":
                statement.otherwise = self._body()
                return statement

    def _condition(self) -> syntax.Expression:
        self.expect("(")
        condition = self.expression()
        self.expect(")")
        return condition

    # "for" "(" [ clause ] ";" [ expr ] ";" [ clause ] ")" body
    def _for(self) -> syntax.Loop:
        at = self.advance().at
        self.expect("(")
        start = None if self.token.text == ";" else self._clause()
        self.expect(";")
        condition = None if self.token.text == ";" else self.expression()
        self.expect(";")
        step = None if self.token.text == ")" else self._clause()
        self.expect(")")
        return syntax.Loop(at, start, condition, step, self._body())

    # clause = variables | assignment { "," assignment }
    def _clause(self) -> syntax.Statement:
        first = self._simple()
        if not self.accept(","):
            return first
        rest = self.separated(self._assignment)
        return syntax.Block(first.at, [first, *(syntax.Evaluate(each.at, each) for each in rest)])

    # "do" block "while" condition ";"
    def _do(self) -> syntax.Loop:
        at = self.advance().at
        body = self.block()
        self.expect("while")
        condition = self._condition()
        self.expect(";")
        return syntax.Loop(at, None, condition, None, body, tests_first=False)

    # "switch" condition "{" { ( "case" expr | "default" ) ":" { statement } } "}"
    def _switch(self) -> syntax.Switch:
        switch = syntax.Switch(self.advance().at, self._condition(), [])

        def item() -> None:
            word = self.token
            if word.text == "case" or (word.text == "default" and self.peek(1).text == ":"):
                self.advance()
                switch.cases.append(case := syntax.Case(word.at, None, []))
                case.value = self.expression() if word.text == "case" else None
                self.expect(":")
            elif switch.cases:
                switch.cases[-1].body.append(self._statement())
            else:
                raise self.unexpected("'case' or 'default'")

        self.braced(item)
        return switch

    # "static_assert" "(" expr [ "," STRING ] ")" ";"
    def static_assert(self) -> syntax.StaticAssert:
        at = self.advance().at
        self.expect("(")
        condition = self.expression()
        message = "".join(each.text for each in self.strings()) if self.accept(",") else ""
        self.expect(")")
        self.expect(";")
        return syntax.StaticAssert(at, condition, message)

    # "await" NAME "(" [ expr { "," expr } ] ")" [ "->" parameters ] ";"
    def _await(self) -> syntax.Await:
        at, name = self.advance().at, self.name()
        call = syntax.Call(name.at, name.text, self.parenthesised(self.expression))
        results = self.parameters() if self.accept("->") else []
        self.expect(";")
        return syntax.Await(at, call, results)

    # parameters = "(" [ type declarator { "," ( type declarator | NAME ) } ] ")"
    def parameters(self) -> list[syntax.Declarator]:
        found: list[syntax.Declarator] = []

        def parameter() -> None:
            if is_name(self.token) and self.peek(1).text in (",", ")"):
                if not found:
                    raise self.token.at.error("expected a type and then a name, as in 'long x'")
                found.append(self.declarator(found[-1].type))
                found[-1].pointer = found[-2].pointer
            else:
                found.append(self.declarator(self.type_name()))

        if (self.peek(1).text, self.peek(2).text) == ("void", ")"):
            self.parenthesised(self.name)
        else:
            self.parenthesised(parameter)
        return found

    # simple = variables | assignment
    def _simple(self) -> syntax.Statement:
        if self._at_variables():
            return self.variables(self.declarator(self.type_name()))
        return syntax.Evaluate(self.token.at, self._assignment())

    # assignment = expr [ ASSIGNMENT assignment ]
    def _assignment(self) -> syntax.Expression:
        target = self.expression()
        if self.token.text not in _ASSIGNMENTS:
            return target
        self.descend()
        operator = self.advance()
        value = self._assignment()
        self.depth -= 1
        return syntax.Assign(operator.at, target, operator.text[:-1], value)

    def _at_variables(self) -> bool:
        if not is_name(self.token):
            return self.at_type_keyword()
        second = self.peek(1)
        if second.text != "*":
            is_explicit = self.token.text == "explicit" and second.text in SCALARS
            return is_name(second) or second.text in QUALIFIERS or is_explicit
        third = self.peek(2)
        return third.text == "local" or (
            is_name(third) and self.peek(3).text in ("=", ",", ";", "[")
        )

    # declarator = pointer NAME
    def declarator(self, type_name: syntax.TypeName) -> syntax.Declarator:
        pointer, name = self.pointer(), self.name()
        self.variable_names.add(name.text)
        return syntax.Declarator(name.at, name.text, type_name, pointer)

    # variables = type declarator tail { "," declarator tail }; tail = [ "[" expr "]" ] [ "=" expr ]
    def variables(self, first: syntax.Declarator, storage: str = "") -> syntax.Variables:
        declarators = [first]
        while True:
            last = declarators[-1]
            last.pointer = first.pointer or last.pointer
            if self.accept("["):
                last.length = self.expression()
                self.expect("]")
            if self.accept("="):
                if self.token.text == "{":
                    raise self.token.at.error("there are no initialiser lists; assign each element")
                last.value = self.expression()
            if not self.accept(","):
                return syntax.Variables(first.at, declarators, storage)
            declarators.append(self.declarator(first.type))

    # asm = "asm" [ "native" ] "{" STRING { STRING } "}" [ ":" operand { "," operand } ] ";"
    def asm(self) -> syntax.Asm:
        at = self.advance().at
        native = self.accept("native")
        self.expect("{")
        strings = self.strings()
        self.expect("}")
        operands = self.separated(self._asm_operand) if self.accept(":") else []
        self.expect(";")
        return syntax.Asm(at, native, strings, operands)

    # operand = [ "[" NAME "]" ] STRING "(" expr ")"
    def _asm_operand(self) -> syntax.AsmOperand:
        name = ""
        if self.accept("["):
            name = self.name().text
            self.expect("]")
        constraint, *others = self.strings()
        if others:
            raise others[0].at.error("expected '(' after the constraint")
        return syntax.AsmOperand(name, constraint, self._condition())
