"""How `--out` writes a run's `values`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.results import check_result_path, write_table, write_vertex_results
from updown.graphs.writing import Note
from updown.machine.run import Run


def write_rows(path: Path, data: Any, run: Run, on_note: Note) -> None:
    if not run.values:
        raise InputError(f"cannot write {path}: the answer of {run.app} has no values")
    write_table(path, run.values, on_note=on_note)


def write_values(path: Path, data: Any, run: Run, on_note: Note) -> None:
    """Columns as long as a graph has vertices get its labels beside them."""
    shapes = {column.shape for column in run.values.values()}
    if isinstance(data, Graph) and shapes == {(data.vertices,)}:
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
