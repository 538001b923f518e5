"""Files, threads and their members."""

from updown.weave import syntax
from updown.weave.parse.cursor import is_name
from updown.weave.parse.statements import StatementParser
from updown.weave.tokens import Token


def parse(tokens: list[Token]) -> list[syntax.Declaration]:
    return _Parser(tokens).file()


class _Parser(StatementParser):
    # file = { thread | record | member }
    def file(self) -> list[syntax.Declaration]:
        declarations: list[syntax.Declaration] = []
        while self.token.kind != "end":
            if self.token.text in ("thread", "template") and self.peek(1).text != "local":
                declarations.append(self._thread())
            elif self.token.text in ("struct", "union"):
                declarations.append(self._record())
            else:
                declarations.append(self._member())
        return declarations

    # thread = [ "template" [ "<" "typename" NAME { "," "typename" NAME } ">" ] ]
    #          "thread" [ NAME ] [ ":" base { "," base } ] "{" { member } "}"
    def _thread(self) -> syntax.Thread:
        start = self.index
        template = self.accept("template")
        parameters = []
        if template and self.accept("<"):
            parameters = self.separated(self._type_parameter)
            self.expect(">")
        at, name = self.expect("thread").at, ""
        if template or self.token.text not in (":", "{"):
            at, name = self.token.at, self.name().text
        bases = self.separated(self._base) if self.accept(":") else []
        opening = self.expect("{")
        members = []
        while not self.accept("}"):
            if self.token.kind == "end":
                raise opening.at.error("this '{' is never closed")
            members.append(self._member())
        return syntax.Thread(at, name, template, parameters, bases, members, self.index - start)

    def _type_parameter(self) -> str:
        self.expect("typename")
        return self.name().text

    # base = NAME [ "<" type { "," type } ">" ]
    def _base(self) -> syntax.Base:
        name = self.name()
        arguments = []
        if self.accept("<"):
            arguments = self.separated(self.type_name)
            self.expect(">")
        return syntax.Base(name.at, name.text, arguments)

    # record = ( "struct" | "union" ) NAME "{" { variables ";" } "}" [ ";" ]
    def _record(self) -> syntax.Record:
        union = self.advance().text == "union"
        name = self.name()
        self.expect("{")
        fields = []
        while not self.accept("}"):
            fields += self.variables(self._typed_declarator()).declarators
            self.expect(";")
        self.accept(";")
        return syntax.Record(name.at, name.text, union, fields)

    # member = event | "extern" event | function | asm | [ [ "thread" ] "local" ] variables ";"
    def _member(self) -> syntax.Member:
        if self.token.text == "asm":
            return self.asm()
        if self.accept("event"):
            return self._routine(self.token, self.path(), True, None)
        if self.accept("extern"):
            self.expect("event")
            extern = syntax.Extern(self.token.at, self.path())
            self.parenthesised(self._typed_declarator)
            self.expect(";")
            return extern
        storage = self._storage()
        if not (is_name(self.token) or self.at_type_keyword()):
            raise self.unexpected("a type" if storage else "a declaration")
        first = self._typed_declarator()
        if self.token.text == "(" and not storage:
            void = first.type.name == "void" and not first.pointer
            return self._routine(self.peek(-1), first.name, False, None if void else first)
        variables = self.variables(first, storage)
        self.expect(";")
        return variables

    def _storage(self) -> str:
        if self.token.text == "thread" and self.peek(1).text == "local":
            self.advance()
            self.advance()
            return "thread"
        return "lane" if self.accept("local") else ""

    def _typed_declarator(self) -> syntax.Declarator:
        return self.declarator(self.type_name())

    # event = "event" path rest; function = type declarator rest
    # rest = "(" [ type declarator { "," type declarator } ] ")" ( block | ";" )
    def _routine(
        self, first: Token, name: str, is_event: bool, result: syntax.Declarator | None
    ) -> syntax.Routine:
        start = self.index
        parameters = self.parenthesised(self._typed_declarator)
        self.in_function = not is_event
        body = None if self.accept(";") else self.block()
        size = self.index - start
        return syntax.Routine(first.at, name, is_event, result, parameters, body, size)
