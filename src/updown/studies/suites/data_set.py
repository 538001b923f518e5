"""A data set of Graphalytics: its .properties file, and the published outputs beside that."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from updown.errors import CheckError, InputError
from updown.files import read_source
from updown.graphs import Graph
from updown.graphs.shuffling import in_original_order, unshuffled
from updown.graphs.wording import printable, quoted
from updown.machine.run import Run
from updown.studies.suites.rules import Parameters

_TRUTH = {"true": True, "false": False}
_COLUMNS = {"bfs": "distance", "sssp": "distance", "pr": "score", "lcc": "coefficient"}
_COLUMNS |= {"wcc": "component", "cdlp": "community"}
_MARGIN = 1e-4
_UNREACHED = 2**63 - 1


class DataSet:
    def __init__(self, path: Path) -> None:
        self._path, self._properties = path, dict[str, tuple[int, str]]()
        for number, line in enumerate(read_source(path).splitlines(), 1):
            if found := re.fullmatch(r"\s*(graph\.[^\s=:]+)\s*[=:]\s*(.*?)\s*", line):
                self._properties[found[1]] = number, found[2]
            elif line.strip() and line.strip()[0] not in "#!":
                raise InputError(f"{path}, line {number}: expected graph.NAME.KEY = VALUE")
        self.directed = self._get("directed", lambda text: _TRUTH[text.lower()], None)
        if self.directed is None:
            raise InputError(f"{path} does not say whether the graph is directed")
        self.edges = path.parent / self._get("edge-file", str, f"{path.stem}.e")
        usual = Parameters()
        self.parameters = Parameters(
            {name: self._get(f"{name}.source-vertex", str, None) for name in ("bfs", "sssp")},
            {
                name: self._get(f"{name}.{key}", int, usual.iterations[name])
                for name, key in (("pr", "num-iterations"), ("cdlp", "max-iterations"))
            },
            self._get("pr.damping-factor", float, usual.damping),
            self._get("algorithms", _kernel_names, None),
        )

    def _get(self, key: str, read: Callable[[str], Any], default: Any) -> Any:
        found = [each for name, each in self._properties.items() if name.endswith(f".{key}")]
        if len(found) > 1:
            raise InputError(f"{self._path}, line {found[1][0]}: a second graph has {key}")
        try:
            return read(found[0][1]) if found else default
        except (ValueError, KeyError):
            number, text = found[0]
            raise InputError(
                f"{self._path}, line {number}: {key} cannot be {quoted(text)}"
            ) from None

    def validate(self, kernel: str, graph: Graph, run: Run) -> bool:
        """By the suite's rules. False if there is no output to compare with."""
        path = self.edges.with_name(f"{self.edges.stem}-{kernel.upper()}")
        if not path.is_file():
            return False
        labels, expected = _read_output(
            path, float if kernel in ("sssp", "pr", "lcc") else np.int64
        )
        if not np.array_equal(labels, unshuffled(graph).labels):
            raise InputError(f"{path} does not have one line for each of the graph's vertices")
        found = in_original_order(graph, run.values[_COLUMNS[kernel]])
        if kernel == "bfs":
            found = np.where(found < 0, _UNREACHED, found)
        elif kernel == "wcc":  # Any names will do.
            _, firsts, groups = np.unique(expected, return_index=True, return_inverse=True)
            expected = labels[firsts[groups]]
        right = (
            np.isclose(found, expected, _MARGIN, 0)
            if expected.dtype == float
            else found == expected
        )
        if not right.all():
            v = right.argmin()
            raise CheckError(f"vertex {labels[v]} has {found[v]}, and in {path} {expected[v]}")
        return True


def _kernel_names(text: str) -> list[str]:
    names = [each.strip().lower() for each in text.split(",")]
    if not set(names) <= _COLUMNS.keys():
        raise ValueError(text)
    return names


def _read_output(path: Path, kind: Any) -> tuple[Any, Any]:
    try:
        with warnings.catch_warnings(action="ignore"):  # That it is empty.
            rows = np.loadtxt(path, [("label", np.int64), ("value", kind)], ndmin=1)
    except (ValueError, OSError) as problem:
        raise InputError(f"cannot read {path}: {printable(str(problem))}") from None
    rows.sort(order="label")
    return rows["label"], rows["value"]
