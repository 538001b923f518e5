"""The data races of a run."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

from updown import _core
from updown.isa.program import CodeMap
from updown.isa.source import Position
from updown.observe.names import MemoryNames
from updown.observe.places import line_at, own_line, position_at, short

_MOST_SHOWN = 10


@dataclass(frozen=True)
class Access:
    """One that a library makes has the user's line that led to it, if there is one."""

    file: str
    line: int
    column: int
    source: str
    lane: int
    thread: int
    cycle: int
    kind: str  # read or write
    library: str | None = None  # The file and line where a library makes it.

    def describe(self) -> str:
        said = f"{self.kind} by lane {self.lane}, thread {self.thread}, at cycle {self.cycle:,}"
        said += f", through {self.library}" if self.library else ""
        return Position(self.file, self.line, self.column, self.source).describe(said)


@dataclass(frozen=True)
class Race:
    """Two accesses that nothing orders. `name` is that of the word, such as `ranks[7]`."""

    address: int
    name: str
    first: Access
    second: Access

    def __str__(self) -> str:
        heading = f"race: nothing orders these two accesses to {self.name}"
        return "\n".join([heading, self.first.describe(), self.second.describe()])

    def to_dict(self) -> dict[str, object]:
        return asdict(self)


def read_races(follower: _core.Follower, code: CodeMap, names: MemoryNames) -> tuple[Race, ...]:
    def access(
        site: int, origin: int, lane: int, thread: int, cycle: int, use: _core.Use
    ) -> Access:
        made = position_at(code, site)
        at = own_line(made) or (line_at(code, origin) if origin else made)
        library = None if at is made else short(made.file, made.line)
        kind = "read" if use is _core.Use.READ else "write"
        return Access(at.file, at.line, at.column, at.text, lane, thread, cycle, kind, library)

    races = (
        Race(address, names.describe(address, in_dram), access(*first), access(*second))
        for address, in_dram, first, second in follower.races()
    )
    return distinct(sorted(races, key=lambda each: each.second.cycle))


def distinct(races: Iterable[Race]) -> tuple[Race, ...]:
    """The first for each pair of lines."""
    firsts: dict[object, Race] = {}
    for race in races:
        pair = frozenset((each.file, each.line, each.kind) for each in (race.first, race.second))
        firsts.setdefault(pair, race)
    return tuple(firsts.values())


def describe_races(races: Sequence[Race]) -> str:
    more = [f"and {len(races) - _MOST_SHOWN} more, in --json"] * (len(races) > _MOST_SHOWN)
    hint = 'If either order is right, mark one of the two lines with the comment "unordered".'
    return "\n\n".join([*map(str, races[:_MOST_SHOWN]), *more, hint])
