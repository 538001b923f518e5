"""The authors' program files (`.bin`). docs/reference/programs.md gives the layout."""

import re
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate, groupby, pairwise

from updown.errors import InputError
from updown.isa import encoding, fastsim3, listing
from updown.isa.disassembler import show
from updown.isa.opcodes import Opcode
from updown.isa.parser import parse_output
from updown.isa.program import (
    CODE_BYTES,
    PAGE_BYTES,
    WORD_BYTES,
    Automaton,
    Event,
    Instruction,
    Program,
    link_name,
)
from updown.isa.source import Position

MAX_FILE_BYTES = 64 << 20

_HEADER_BYTES, _OLD_HEADER_BYTES = 40, 24
# Follows the authors' end of file, where their tools do not look.
_TRAILER = struct.Struct("<8sII")
_TRAILER_MAGIC, _TRAILER_FORMAT = b"updown\r\n", 1


def _pack(code: str, values: Iterable[int]) -> bytes:
    values = list(values)
    return struct.pack(f"<{len(values)}{code}", *values)


def write(program: Program) -> bytes:
    events = program.events
    symbols = _pack("I", [len(events), *(v for e in events for v in (e.symbol, e.address))])
    records: list[bytes] = []
    code = b"".join(
        _pack("Q", [address, len(words)]) + _pack("I", words)
        for address, words in _code_runs(program, records)
    )
    names = _pack("I", [len(events)]) + b"".join(
        _pack("I", [event.address, len(event.name)]) + link_name(event.name).encode()
        for event in events
    )
    first_record = _HEADER_BYTES + len(symbols) + len(code) + 4 * len(records)
    record_offsets = list(accumulate(map(len, records), initial=first_record))[:-1]
    parts = [symbols, code, _pack("I", record_offsets) + b"".join(records), names]
    header = _pack("Q", accumulate(map(len, parts), initial=_HEADER_BYTES))
    if program.thread_limit is not None:
        parts.append(_TRAILER.pack(_TRAILER_MAGIC, _TRAILER_FORMAT, program.thread_limit))
    return header + b"".join(parts)


def _code_runs(program: Program, records: list[bytes]) -> Iterator[tuple[int, list[int]]]:
    def words(instructions: Iterable[Instruction]) -> Iterator[int]:
        for index, instruction in enumerate(instructions):
            yield encoding.encode(instruction, index, len(records))
            if encoding.prints(instruction.opcode):
                records.append(_record(instruction))

    for page in program.automata:
        for occupied, run in groupby(
            enumerate(words(page.instructions)), lambda pair: pair[1] != 0
        ):
            indices, values = zip(*run, strict=True)
            if occupied:
                yield page.address + WORD_BYTES * indices[0], list(values)
    for event in program.events:
        yield event.address, [event.entry, *words(event.instructions)]


def _record(instruction: Instruction) -> bytes:
    leading = len(instruction.opcode.operands) - 1
    arguments = "".join(f"{number};" for number in instruction.operands[:leading])
    arguments += ",".join(f"X{register}" for register in instruction.operands[leading:])
    texts = [text.encode()[::-1] for text in (instruction.text, arguments)]
    texts = [text + bytes(-len(text) % 4) for text in texts]
    return _pack("I", map(len, texts)) + b"".join(texts)


class _Part:
    """A stretch of the file, read from front to back and never past its end."""

    def __init__(self, data: bytes, name: str, start: int, end: int) -> None:
        self._data, self._name, self.at, self._end = data, name, start, end

    def more(self) -> bool:
        return self.at < self._end

    def take(self, size: int) -> bytes:
        if self.at + size > self._end:
            raise ValueError(f"the {self._name} is cut short at byte {self.at:,}")
        self.at += size
        return self._data[self.at - size : self.at]

    def numbers(self, code: str, count: int) -> tuple[int, ...]:
        data = self.take(count * struct.calcsize(code))
        return struct.unpack(f"<{count}{code}", data)

    def number(self, code: str = "I") -> int:
        return self.numbers(code, 1)[0]


def read(
    data: bytes,
    file: str,
    from_fastsim3: bool | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Program:
    """Unless it is told, it judges by the code whether the file is FastSim3's."""
    try:
        return _Reader(data, file).program(from_fastsim3, warn)
    except ValueError as problem:
        raise InputError(f"{file} is not a whole UpDown program file: {problem}") from None


class _Reader:
    def __init__(self, data: bytes, file: str) -> None:
        self._data, self._file = data, file
        header = _Part(data, "header", 0, len(data))
        size = header.number("Q")
        if size not in (_HEADER_BYTES, _OLD_HEADER_BYTES):
            raise ValueError(f"it starts with the number {size}, not 40 or 24")
        offsets = [size, *header.numbers("Q", size // 8 - 1)]
        offsets += [len(data)] * (5 - len(offsets))
        if offsets != sorted(offsets) or offsets[-1] > len(data):
            raise ValueError(f"its header has the offsets {offsets}, and it has {len(data)} bytes")
        self._offsets = offsets
        self._symbols, self._code, strings, self._names = (
            _Part(data, name, *span)
            for name, span in zip(
                ["symbol table", "code", "string table", "name table"],
                pairwise(offsets),
                strict=True,
            )
        )
        self._records: list[int] = []
        while strings.more() and (not self._records or strings.at < self._records[0]):
            self._records.append(strings.number())

    def program(self, from_fastsim3: bool | None, warn: Callable[[str], None]) -> Program:
        symbols, runs = self._read_symbols(), self._read_runs()
        names = self._read_names(symbols)
        if missing := symbols.keys() - runs.keys():
            raise ValueError(f"no code starts at {min(missing)}, the address of an event")
        thread_limit = self._read_thread_limit()
        if from_fastsim3 is None and thread_limit is None:  # Only our files have a limit.
            from_fastsim3 = fastsim3.has_numbering(word for at in symbols for word in runs[at][1:])
            if from_fastsim3 is None:
                warn(f"{self._file}: warning: {fastsim3.AMBIGUITY}")

        events, pages = [], dict[int, dict[int, int]]()
        for address, words in runs.items():
            if address in symbols:
                body = tuple(map(fastsim3.renumbered, words[1:])) if from_fastsim3 else words[1:]
                code = self._decode(address + WORD_BYTES, body, exact=False)
                position = self._position(address, f"event {names[address]}:")
                events.append(
                    Event(names[address], address, code, position, symbols[address], words[0])
                )
                continue
            for index, word in enumerate(words, address // WORD_BYTES):
                page, place = divmod(index, PAGE_BYTES // WORD_BYTES)
                pages.setdefault(page * PAGE_BYTES, {})[place] = word
        for event in events:
            last = event.address + WORD_BYTES * len(event.instructions)
            if any(start <= last and event.address < start + PAGE_BYTES for start in pages):
                raise ValueError(f"{event.name} shares a page with code that is in no event")
        automata = tuple(self._automaton(*page) for page in pages.items())
        return Program(tuple(events), automata, thread_limit)

    def _read_symbols(self) -> dict[int, int]:
        """Symbol IDs by address."""
        table = self._symbols.numbers("I", 2 * self._symbols.number())
        symbols = dict(zip(table[1::2], table[::2], strict=True))
        if len(set(symbols.values())) != len(table) // 2:
            raise ValueError("two events share a symbol ID or an address")
        return symbols

    def _read_runs(self) -> dict[int, tuple[int, ...]]:
        runs = []
        while self._code.more():
            address, count = self._code.numbers("Q", 2)
            if address % WORD_BYTES or not count or address + WORD_BYTES * count > CODE_BYTES:
                raise ValueError(f"{count:,} words at address {address:,} are not within the code")
            runs.append((address, self._code.numbers("I", count)))
        for (address, words), (following, _) in pairwise(sorted(runs)):
            if address + WORD_BYTES * len(words) > following:
                raise ValueError(f"two sections of code overlap at address {following:,}")
        return dict(runs)

    def _read_names(self, symbols: dict[int, int]) -> dict[int, str]:
        names = {address: f"event_{symbol}" for address, symbol in symbols.items()}
        for _ in range(self._names.number() if self._names.more() else 0):
            address = self._names.number()
            name = self._names.take(self._names.number()).decode("latin-1")
            if not re.fullmatch(listing.NAME, name):
                raise ValueError(f"{name[:40]!r} is not an event's name")
            if address in names:
                names[address] = name
        if len(set(map(link_name, names.values()))) != len(names):
            raise ValueError("two events share a name")
        return names

    def _read_thread_limit(self) -> int | None:
        trailer = self._data[self._offsets[-1] :]
        if not trailer:
            return None
        if len(trailer) != _TRAILER.size or not trailer.startswith(_TRAILER_MAGIC):
            raise ValueError(f"{len(trailer):,} unknown bytes follow its end")
        _, version, limit = _TRAILER.unpack(trailer)
        if version != _TRAILER_FORMAT:
            raise ValueError(f"it has format {version}, and this release reads {_TRAILER_FORMAT}")
        return int(limit)

    def _position(self, address: int, text: str) -> Position:
        """There is no source, so the line is the word's address and the text its disassembly."""
        return Position(self._file, address, 1, text)

    def _automaton(self, address: int, occupied: dict[int, int]) -> Automaton:
        words = tuple(occupied.get(index, 0) for index in range(max(occupied) + 1))
        name = f"page{address // PAGE_BYTES}"
        position = self._position(address, f"automaton {name}:")
        return Automaton(name, address, self._decode(address, words, exact=True), position)

    def _decode(self, address: int, words: tuple[int, ...], exact: bool) -> tuple[Instruction, ...]:
        """With `exact`, no bit is lost: a word that may be a transition keeps its ignored bits."""
        code, nowhere = [], self._position(address, "")
        read_record = partial(self._read_record, nowhere)
        for index, word in enumerate(words):
            decoded = encoding.decode(word, index, len(words), nowhere, read_record)
            if exact and not decoded.text and encoding.encode(decoded, index) != word:
                decoded = encoding.raw_word(word, nowhere)
            position = self._position(address + WORD_BYTES * index, show(decoded, {}))
            code.append(replace(decoded, position=position))
        return tuple(code)

    def _read_record(self, position: Position, opcode: Opcode, number: int) -> Instruction:
        if number >= len(self._records):
            raise ValueError("no such record")
        record = _Part(self._data, "string", self._records[number], self._offsets[3])
        template, arguments = (
            record.take(size).rstrip(b"\0")[::-1].decode(errors="replace")
            for size in record.numbers("I", 2)
        )
        *leading, printed = arguments.split(";")
        found = parse_output(opcode, leading, template, re.findall(r"[^\s,]+", printed), position)
        return Instruction(opcode, tuple(map(int, found.operands)), position, template)
