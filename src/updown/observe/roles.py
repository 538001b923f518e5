"""What the engine's follower is told of each instruction. core/model/config.hpp has the roles."""

from updown._core import Role
from updown.isa.program import Instruction, Program, first_site, sites
from updown.observe import loads
from updown.observe.places import is_library, is_marked_unordered, own_line, with_callers

# What sp_malloc.udwh prints in a debug build: where a block starts and ends.
_POOL_NOTES = {"sp_free %lu %lu": Role.FREES, "sp_take %lu %lu": Role.TAKES}
_KEY_NAMES = ("key", "vertex", "address")
_FETCHER = "kernels/fetching.udwh"
_Extent = tuple[int, int, int]


def count_sites(program: Program) -> int:
    return 1 + max(first_site(each) + len(each.instructions) for each in program.sections())


def roles_of(program: Program) -> list[int]:
    roles = [0] * count_sites(program)
    inherited = loads.inherited_registers(program)
    for section in program.sections():
        for index, (site, each) in enumerate(sites(section)):
            roles[site] = _role(each)
            if roles[site] & Role.HELD and loads.is_load(each):
                roles[site] |= Role.TESTED * loads.is_tested(section.instructions, index)
                roles[site] |= Role.KEPT * loads.is_kept(section.instructions, index, inherited)
    for event in program.events:
        if key_name(program, event.name):
            roles[first_site(event) - 1] |= Role.KEYED
    return roles


def key_name(program: Program, event: str) -> str | None:
    """That of its first parameter, if it says which key the event is about."""
    first = next(iter(program.parameters(event)), None)
    return first if first in _KEY_NAMES else None


def extents_of(program: Program) -> list[_Extent]:
    extents: list[_Extent] = [(0, 0, 0)] * count_sites(program)
    for section in program.sections():
        for site, each in sites(section):
            if variable := each.position.variable:
                extents[site] = variable.start, variable.size, variable.stride
    return extents


def _role(instruction: Instruction) -> int:
    position = instruction.position
    # The scratchpad of a Python kernel is the compiler's, and as much a library's.
    is_written_by_hand = not (is_library(position.file) or position.file.endswith(".py"))
    return (
        Role.OWN * bool(own_line(position))
        | Role.RELAXED * any(map(is_marked_unordered, with_callers(position)))
        | Role.HELD * is_written_by_hand
        | Role.SWAPS * instruction.opcode.name.startswith("cswp")
        | Role.ON_BEHALF * position.file.endswith(_FETCHER)
        | _POOL_NOTES.get(instruction.text, 0)
    )
