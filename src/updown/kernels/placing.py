"""Gives the compiled program the places of its Python."""

from dataclasses import replace

from updown.isa.program import Program
from updown.isa.source import Position
from updown.kernels.writing import Written

FILE_NAME = "<kernels>"


def with_python_places(program: Program, written: Written) -> Program:
    def placed(position: Position) -> Position:
        is_generated = position.file == FILE_NAME
        return (is_generated and written.lines.places[position.line - 1]) or position

    events = tuple(
        replace(
            event,
            position=placed(event.position),
            instructions=tuple(
                replace(each, position=placed(each.position)) for each in event.instructions
            ),
        )
        for event in program.events
    )
    return replace(program, events=events)
