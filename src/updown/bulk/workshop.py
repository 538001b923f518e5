"""Builds a set of arrays in pieces: in memory if it is small, and otherwise once, in the cache."""

import atexit
import hashlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from numpy.typing import DTypeLike

from updown.bulk import columns, pages, shelf
from updown.bulk.columns import Column
from updown.bulk.resources import return_freed_memory
from updown.bulk.shelf import Arrays
from updown.bulk.team import ALONE, Team, current_team


class Workshop:
    """Where the members of a team put their pieces. Without a folder, that is in memory."""

    def __init__(self, team: Team, folder: Path | None) -> None:
        self.team, self.folder = team, folder
        self.columns: dict[str, Column] = {}

    def column(self, name: str, dtype: DTypeLike) -> Column:
        """One of the arrays to build."""
        self.columns[name] = Column(dtype, self.folder and self.folder / name)
        return self.columns[name]

    def finish(self) -> Arrays:
        """The arrays so far, with what all members have put in them."""
        if self.team.size > 1:
            with self.team.failing_together("finishing arrays"):
                for column in self.columns.values():
                    column.sync()
        return {name: column.array() for name, column in self.columns.items()}


def build(
    what: str,
    make: Callable[[Workshop], None],
    *,
    size: int,
    disk: int = 0,
    recipe: Callable[[], object] | None = None,
    team: Team | None = None,
) -> Arrays:
    """The read-only arrays that `make` writes, which take about `size` bytes.

    `disk` is the most that the work takes meanwhile, if that is more. `recipe` gives all that
    decides the contents, so it must change whenever `make` does. Without it they are not kept for
    later runs.
    """
    if size <= columns.MOST_BYTES_HELD:
        shop = Workshop(ALONE, None)
        make(shop)
        return shop.finish()
    team = team or current_team()
    key = hashlib.sha256(repr(recipe()).encode()).hexdigest()[:32] if recipe else None
    if key and (found := shelf.open_entry(key, team)):
        return found
    with ExitStack() as stack:
        folder = None
        with team.failing_together("making room"):
            if team.rank == 0:
                shelf.make_room(what, size if key else 0, max(size, disk))
                folder = stack.enter_context(shelf.work_folder())
        folder = Path(team.gather("folder", str(folder))[0])
        if all(team.gather("shared folder", folder.is_dir())):
            arrays, kept = _build_in(Workshop(team, folder), what, make, key)
            if team.size > 1 and not kept:  # Removing files would take them from other hosts.
                atexit.register(stack.pop_all().close)
            return arrays
    # The ranks do not share a disk.
    return build(what, make, size=size, disk=disk, recipe=recipe, team=ALONE)


def _build_in(
    shop: Workshop, what: str, make: Callable[[Workshop], None], key: str | None
) -> tuple[Arrays, bool]:
    assert shop.folder
    make(shop)
    arrays = shop.finish()
    sums = {name: pages.checksums(each, shop.team, "sealing") for name, each in arrays.items()}
    for name, array in arrays.items():
        pages.remember_checksums(array, sums[name])
    return_freed_memory()
    with shop.team.failing_together("keeping arrays"):
        kept = shop.team.rank == 0 and key and shelf.publish(shop.folder, key, what, arrays, sums)
    return arrays, bool(kept)
