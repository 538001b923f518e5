"""A program with its interface as JSON, which any later release can run."""

import base64
import zlib
from dataclasses import replace
from typing import Any

from updown.isa import listing
from updown.isa.assembler import assemble
from updown.isa.disassembler import disassemble
from updown.isa.interface import Datum, Field, Interface, Parameter, Variable
from updown.isa.program import Program

_MOST_BYTES = 64 << 20


def to_json(program: Program) -> dict[str, Any]:
    text = listing.write(disassemble(program), program.thread_limit)
    code = base64.b64encode(zlib.compress(text.encode())).decode()
    return {"code": code, **vars(program.interface)}


def from_json(stored: dict[str, Any], name: str) -> Program:
    text = zlib.decompressobj().decompress(base64.b64decode(stored["code"]), _MOST_BYTES)
    sections, limit = listing.read(text.decode(), name)
    interface = Interface(
        stored["constants"],
        {key: _datum(*each) for key, each in stored["structs"].items()},
        {
            key: tuple(Parameter(own, _datum(*kind), is_number) for own, kind, is_number in each)
            for key, each in stored["events"].items()
        },
        {
            key: {base: tuple(_datum(*each) for each in given) for base, given in bases.items()}
            for key, bases in stored["bases"].items()
        },
        tuple(stored.get("lanes", ())),
        stored.get("scratchpad_bytes", 0),
        tuple(Variable(*each) for each in stored.get("variables", ())),
        stored.get("is_debug_build", False),
    )
    return replace(assemble(sections), thread_limit=limit, interface=interface)


def _datum(name: str, size: int, code: str, fields: list[Any], length: int | None) -> Datum:
    members = tuple(Field(own, _datum(*kind), offset) for own, kind, offset in fields)
    return Datum(name, size, code, members, length)
