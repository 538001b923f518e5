"""Gives the compiled program the places of its Python."""

from dataclasses import replace

from updown.isa.program import Program
from updown.isa.source import Position
from updown.kernels.writing import Written
from updown.observe.places import GENERATED_FILE, is_marked_unordered


def with_python_places(program: Program, written: Written) -> Program:
    def placed(position: Position) -> Position:
        caller = position.caller and placed(position.caller)
        python = position.file == GENERATED_FILE and written.lines.places[position.line - 1]
        if not python and caller is position.caller:
            return position
        if python and is_marked_unordered(position):
            caller = replace(position, caller=caller)  # The Python does not have the mark.
        return replace(python or position, caller=caller, variable=position.variable)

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
