"""Statements and declarations of variables."""

from updown.weave import syntax
from updown.weave.parse.cursor import QUALIFIERS, is_name
from updown.weave.parse.expressions import STEPS, ExpressionParser

_ASSIGNMENTS = frozenset({"=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="})
_LEAVING = frozenset({"break", "continue", "yield", "yield_terminate"})


class StatementParser(ExpressionParser):
    # Events may use `return` as a name, as they could before there were functions.
    in_function = False

    # block = "{" { statement } "}"
    def block(self) -> list[syntax.Statement]:
        self.descend()
        opening = self.expect("{")
        statements = []
        while not self.accept("}"):
            if self.token.kind == "end":
                raise opening.at.error("this '{' is never closed")
            if not self.accept(";"):
                statements.append(self._statement())
        self.depth -= 1
        return statements

    def _statement(self) -> syntax.Statement:
        token = self.token
        match token.text:
            case "if":
                return self._if()
            case "while":
                self.advance()
                return syntax.Loop(token.at, None, self._condition(), None, self.block())
            case "for":
                return self._for()
            case "asm":
                return self.asm()
            case "local" | "thread" if self.peek(1).text == "local" or token.text == "local":
                raise token.at.error("declare scratchpad variables in a thread or at file level")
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

    # "if" condition block { ( "elif" | "else" "if" ) condition block } [ "else" block ]
    def _if(self) -> syntax.If:
        statement = syntax.If(self.token.at, [], [])
        while True:
            self.advance()
            statement.arms.append((self._condition(), self.block()))
            if self.token.text == "elif":
                continue
            if not self.accept("else"):
                return statement
            if self.token.text != "if":
                statement.otherwise = self.block()
                return statement

    def _condition(self) -> syntax.Expression:
        self.expect("(")
        condition = self.expression()
        self.expect(")")
        return condition

    # "for" "(" [ simple ] ";" [ expr ] ";" [ simple ] ")" block
    def _for(self) -> syntax.Loop:
        at = self.advance().at
        self.expect("(")
        start = None if self.token.text == ";" else self._simple()
        self.expect(";")
        condition = None if self.token.text == ";" else self.expression()
        self.expect(";")
        step = None if self.token.text == ")" else self._simple()
        self.expect(")")
        return syntax.Loop(at, start, condition, step, self.block())

    # simple = variables | expr ASSIGNMENT expr | expr STEP | STEP expr | expr
    def _simple(self) -> syntax.Statement:
        first = self.token
        if self._at_variables():
            return self.variables(self.declarator(self.type_name()))
        step = self.advance() if first.text in STEPS else None
        target = self.expression()
        if step is None and self.token.text in STEPS:
            step = self.advance()
            if first.text == "*":
                raise step.at.error(f"write (*p){step.text} to change the element")
        if step is not None:
            return syntax.Assign(step.at, target, step.text[0], syntax.Number(step.at, 1))
        if self.token.text in _ASSIGNMENTS:
            operator = self.advance()
            return syntax.Assign(operator.at, target, operator.text[:-1], self.expression())
        return syntax.Evaluate(first.at, target)

    def _at_variables(self) -> bool:
        if not is_name(self.token):
            return self.at_type_keyword()
        second = self.peek(1)
        if second.text != "*":
            return is_name(second) or second.text in QUALIFIERS
        third = self.peek(2)
        return third.text == "local" or (is_name(third) and self.peek(3).text in ("=", ",", ";"))

    # declarator = [ "*" [ "local" ] ] NAME
    def declarator(self, type_name: syntax.TypeName) -> syntax.Declarator:
        pointer = ("local" if self.accept("local") else "dram") if self.accept("*") else ""
        name = self.name()
        return syntax.Declarator(name.at, name.text, type_name, pointer)

    # variables = type declarator tail { "," declarator tail }; tail = [ "[" expr "]" ] [ "=" expr ]
    def variables(self, first: syntax.Declarator, storage: str = "") -> syntax.Variables:
        declarators = [first]
        while True:
            last = declarators[-1]
            last.pointer = first.pointer or last.pointer
            if self.token.text == "[":
                if not storage:
                    raise self.token.at.error(
                        "an array lives in the scratchpad: declare it 'local' or 'thread local'"
                    )
                self.advance()
                last.length = self.expression()
                self.expect("]")
            if self.accept("="):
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
