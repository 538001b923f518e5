"""How `--out` writes a run's `values`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.results import check_result_path, write_table, write_vertex_results
from updown.graphs.writing import Note
from updown.machine.run import Run


def write_rows(path: Path, data: Any, run: Run, on_note: Note) -> None:
    if not run.values:
        raise InputError(f"cannot write {path}: the answer of {run.app} has no values")
    run.require_table()
    write_table(path, run.values, on_note=on_note)


def is_by_vertex(data: Any, values: Mapping[str, NDArray[Any]]) -> bool:
    shapes = {column.shape for column in values.values()}
    return isinstance(data, Graph) and shapes == {(data.vertices,)} and "vertex" not in values


def write_values(path: Path, data: Any, run: Run, on_note: Note) -> None:
    if is_by_vertex(data, run.values):
        write_vertex_results(path, data, run.values, on_note=on_note)
    else:
        write_rows(path, data, run, on_note)


class Output(NamedTuple):
    write: Callable[[Path, Any, Run, Note], None] = write_values
    more_endings: tuple[str, ...] = ()

    @property
    def help(self) -> str:
        return (
            f"Write the whole answer to a {' or '.join(['.csv', '.npz', *self.more_endings])} file."
        )

    def check_name(self, path: Path) -> None:
        if path.suffix.lower() not in self.more_endings:
            check_result_path(path)


VALUES = Output()
EDGES = Output(write_rows)
