"""Lays out events and automata in the code space, and resolves the names in them."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from updown.isa.automata import Automata
from updown.isa.blocks import Block
from updown.isa.opcodes import Opcode
from updown.isa.parser import AutomatonText, EventText, SectionText, Statement
from updown.isa.program import CODE_BYTES, PAGE_BYTES, WORD_BYTES, Event, Program, link_name


def reserved_bytes(opcodes: Sequence[Opcode]) -> int:
    """An event's share of the code space. The authors' layout keeps a spare word for every `evi`,
    and cycles depend on the layout, since an `evi` of a high address takes two instructions."""
    return WORD_BYTES * (1 + len(opcodes) + sum(opcode.name == "evi" for opcode in opcodes))


def assemble(sections: Iterable[SectionText]) -> Program:
    """Assemble and link. Automata take the first pages, and events follow in the order given."""
    sections = list(sections)
    automata = Automata([each for each in sections if isinstance(each, AutomatonText)])
    texts = [each for each in sections if isinstance(each, EventText)]
    blocks = [Block(text.lines) for text in texts]
    symbols = [number if text.symbol is None else text.symbol for number, text in enumerate(texts)]

    # A far branch lengthens its event, which can put an `evi` or another branch out of reach.
    while True:
        addresses = _lay_out(texts, blocks, automata.end)
        names = _Names(texts, symbols, addresses)
        if not sum(block.widen_branches(names.resolve) for block in blocks):
            break

    pages = automata.link(names.resolve)
    events = []
    for text, block, symbol, address in zip(texts, blocks, symbols, addresses, strict=True):
        entry, code = automata.link_entry(text, block.link(names.resolve))
        events.append(Event(text.name, address, tuple(code), text.position, symbol, entry))
    program = Program(tuple(events), pages)
    _check_overlaps(program)
    return program


def _lay_out(texts: list[EventText], blocks: list[Block], address: int) -> list[int]:
    addresses = []
    for text, block in zip(texts, blocks, strict=True):
        address = address if text.address is None else text.address
        if address % WORD_BYTES:
            raise text.position.error(f"an event's address is a multiple of 4, not {address}")
        addresses.append(address)
        if address + WORD_BYTES * (1 + len(block.opcodes())) > CODE_BYTES:
            raise text.position.error("the program outgrows its 1 MiB of code here")
        address += reserved_bytes(block.opcodes())
    return addresses


def _check_overlaps(program: Program) -> None:
    spans = [(page.address, page.address + PAGE_BYTES, page.position) for page in program.automata]
    for event in program.events:
        end = event.code_address + WORD_BYTES * len(event.instructions)
        spans.append((event.address, end, event.position))
    for (_, end, _), (start, _, position) in pairwise(sorted(spans, key=lambda span: span[0])):
        if start < end:
            raise position.error(f"the address {start} lies within another event or automaton")


class _Names:
    """An event operand is a name, a symbol ID, or `@` and an address."""

    def __init__(self, texts: list[EventText], symbols: list[int], addresses: list[int]) -> None:
        self._addresses: dict[str, int] = {}
        for text, symbol, address in zip(texts, symbols, addresses, strict=True):
            if link_name(text.name) in self._addresses:
                raise text.position.error(f"the event '{text.name}' is defined twice")
            if str(symbol) in self._addresses or symbol >= 2**32:
                raise text.position.error(f"the symbol ID {symbol} is taken, or is over 32 bits")
            self._addresses[link_name(text.name)] = self._addresses[str(symbol)] = address

    def resolve(self, name: str, statement: Statement) -> int:
        if name[:1] == "@" and re.fullmatch("@[0-9]{1,7}", name) and int(name[1:]) < CODE_BYTES:
            return int(name[1:])
        if link_name(name) not in self._addresses:
            raise statement.position.error(f"no file defines the event '{name}'")
        return self._addresses[link_name(name)]
