"""Files, threads and their members."""

from updown.weave import syntax
from updown.weave.diagnostics import Diagnostics
from updown.weave.parse.cursor import TAGS, is_name
from updown.weave.parse.statements import StatementParser
from updown.weave.tokens import Token


def parse(tokens: list[Token], diagnostics: Diagnostics) -> list[syntax.Declaration]:
    return _Parser(tokens, diagnostics).file()


class _Parser(StatementParser):
    # file = { thread | record | typedef | enumeration | member }
    def file(self) -> list[syntax.Declaration]:
        declarations: list[syntax.Declaration] = []
        while self.token.kind != "end":
            declarations += self.attempt(self._declaration)
        return declarations

    def _declaration(self) -> syntax.Declaration:
        match self.token.text:
            case "thread" | "template" if self.peek(1).text != "local":
                return self._thread()
            case "struct" | "union" if "{" in (self.peek(1).text, self.peek(2).text):
                return self._record()
            case "typedef":
                return self._typedef()
            case "enum":
                return self._enumeration()
        return self._member()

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
        members = self.braced(self._member)
        return syntax.Thread(at, name, template, parameters, bases, members, self.index - start)

    def _type_parameter(self) -> str:
        self.expect("typename")
        return self._new_type().text

    def _new_type(self) -> Token:
        self.type_names.add(self.token.text)
        return self.name()

    # base = NAME [ "<" type { "," type } ">" ]
    def _base(self) -> syntax.Base:
        name = self.name()
        arguments = []
        if self.accept("<"):
            arguments = self.separated(self.type_name)
            self.expect(">")
        return syntax.Base(name.at, name.text, arguments)

    # record = ( "struct" | "union" ) NAME fields
    def _record(self) -> syntax.Record:
        union = self.advance().text == "union"
        name = self.name()
        return syntax.Record(name.at, name.text, union, self._fields())

    # fields = "{" { variables ";" } "}"
    def _fields(self) -> list[syntax.Declarator]:
        def line() -> syntax.Variables:
            variables = self.variables(self._typed_declarator())
            self.expect(";")
            return variables

        return [field for each in self.braced(line) for field in each.declarators]

    # typedef = "typedef" ( type pointer | ( "struct" | "union" ) [ NAME ] fields ) NAME ";"
    def _typedef(self) -> syntax.Typedef | syntax.Record:
        self.advance()
        result: syntax.Typedef | syntax.Record
        if self.token.text in TAGS and "{" in (self.peek(1).text, self.peek(2).text):
            union = self.advance().text == "union"
            tag = None if self.token.text == "{" else self.name()
            fields, name = self._fields(), self._new_type()
            if tag and tag.text != name.text:
                raise tag.at.error(f"a struct has one name; call it '{name.text}' here too")
            result = syntax.Record(name.at, name.text, union, fields)
        else:
            kind, pointer, name = self.type_name(), self.pointer(), self._new_type()
            result = syntax.Typedef(syntax.Declarator(name.at, name.text, kind, pointer))
        self.expect(";")
        return result

    # enumeration = "enum" [ NAME ] "{" NAME [ "=" expr ] { "," NAME [ "=" expr ] } [ "," ] "}"
    def _enumeration(self) -> syntax.Enumeration:
        at = self.advance().at
        result = syntax.Enumeration(at, "" if self.token.text == "{" else self._new_type().text, [])
        self.expect("{")
        while not result.members or (self.accept(",") and self.token.text != "}"):
            name = self.name()
            value = self.expression() if self.accept("=") else None
            result.members.append((syntax.Name(name.at, name.text), value))
        self.expect("}")
        return result

    # member = event | "extern" event | function | asm | static_assert
    #        | [ [ "thread" ] "local" ] variables ";"
    def _member(self) -> syntax.Member:
        if self.token.text == "asm":
            return self.asm()
        if self.token.text == "static_assert" and self.peek(1).text == "(":
            return self.static_assert()
        if self.token.text in ("typedef", "enum") and self._at_type_definition():
            raise self.token.at.error(f"'{self.token.text}' belongs at file level")
        if self.accept("event"):
            return self._routine(self.token, self.path(), True, None)
        if self.token.text == "extern" and self.peek(1).text == "event":
            self.advance()
            self.advance()
            extern = syntax.Extern(self.token.at, self.path())
            self.parameters()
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

    def _at_type_definition(self) -> bool:
        """As opposed to a variable whose type is a struct called `typedef` or `enum`."""
        return self.peek(1).text != "*" and self.peek(2).text not in (";", ",")

    def _storage(self) -> str:
        if self.token.text == "thread" and self.peek(1).text == "local":
            self.advance()
            self.advance()
            return "thread"
        return "lane" if self.accept("local") else ""

    def _typed_declarator(self) -> syntax.Declarator:
        return self.declarator(self.type_name())

    # event = "event" path rest; function = type declarator rest
    # rest = parameters ( block | ";" )
    def _routine(
        self, first: Token, name: str, is_event: bool, result: syntax.Declarator | None
    ) -> syntax.Routine:
        start = self.index
        parameters = self.parameters()
        self.in_function = not is_event
        body = None if self.accept(";") else self.block()
        size = self.index - start
        return syntax.Routine(first.at, name, is_event, result, parameters, body, size)
