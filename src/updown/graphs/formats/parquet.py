"""Parquet tables with an edge in each row, read in batches by PyArrow."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.formats import weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.columns import of_named_table
from updown.graphs.formats.edges import Collector, Edges, interleave, narrowed
from updown.graphs.formats.named import NamedEdges
from updown.graphs.labels import are_whole, number
from updown.graphs.sources import Source
from updown.graphs.wording import printable, quoted

MAGIC = b"PAR1\x15"
_INTEGER_TYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_NUMBER_TYPES = {"float": "float32", "double": "float64"} | {each: each for each in _INTEGER_TYPES}


def read(source: Source, choices: Choices, note: Callable[[str], None]) -> Edges:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        advice = "pip install 'updown-sim[parquet]'"
        raise InputError(f"{source.name} is Parquet, which needs an extra: {advice}") from None
    try:
        data = source.path or pyarrow.BufferReader(pyarrow.py_buffer(source.mapped()))
        with parquet.ParquetFile(data, pre_buffer=False) as file:
            return _Table(source.name, file, choices, note).edges()
    except (pyarrow.ArrowException, OSError, UnicodeError) as problem:
        cause = printable(str(problem).partition("\n")[0][:160])
        raise InputError(f"{source.name}: the Parquet data cannot be read ({cause})") from None


class _Table:
    def __init__(self, name: str, file: Any, choices: Choices, note: Callable[[str], None]) -> None:
        self._name, self._file, self._choices = name, file, choices
        names = [each for each in file.schema_arrow.names if not each.startswith("__index_level_")]
        *ends, weight = of_named_table(name, names, choices, note)
        self._ends = [names[each] for each in ends if each is not None]
        self._weight = None if weight is None else names[weight]

    def _place(self, row: int) -> str:
        return f"{self._name}, row {row}"

    def _batches(self, names: list[str]) -> Iterator[tuple[int, list[Any]]]:
        """Each with the number of its first row."""
        row, batches = 1, self._file.iter_batches(pages.PIECE // 2, columns=names)
        with ThreadPoolExecutor(1) as ahead:
            coming = ahead.submit(next, batches, None)
            while (batch := coming.result()) is not None:
                coming = ahead.submit(next, batches, None)
                yield row, [batch.column(name) for name in names]
                row += len(batch)

    def _end_columns(self) -> Iterator[list[Any]]:
        for row, columns in self._batches(self._ends):
            for name, column in zip(self._ends, columns, strict=True):
                if column.null_count:
                    row += int(np.argmax(column.is_null().to_numpy(zero_copy_only=False)))
                    raise InputError(f"{self._place(row)}: {quoted(name)} is missing (null)")
            yield columns

    def edges(self) -> Edges:
        edges = self._numbered()
        return replace(self._named() if edges is None else edges, weights=self._weights())

    def _numbered(self) -> Edges | None:
        if not all(_is_number(self._file.schema_arrow.field(name).type) for name in self._ends):
            return None
        collector = Collector()
        for columns in self._end_columns():
            ends = list(map(_values, columns))
            if any(each.dtype == np.uint64 and each.max(initial=0) >> 63 for each in ends):
                return None
            if not all(map(are_whole, ends)):
                cause = f"{' and '.join(map(quoted, self._ends))} are not whole numbers"
                raise InputError(f"{self._name}: {cause}; check --columns")
            for part in csr.steps(len(ends[0])):
                whole = (each[part].astype(np.int64, copy=False) for each in ends)
                collector.add(interleave(*map(narrowed, whole)))
        return Edges(*number(collector.take()))

    def _named(self) -> Edges:
        edges = NamedEdges(self._place, self._choices)

        def codes(column: Any) -> csr.Integers:
            encoded = column.cast("large_string").dictionary_encode()
            known = np.fromiter(map(edges.vertex, encoded.dictionary.to_pylist()), np.int32)
            return np.asarray(known[_values(encoded.indices)])

        for columns in self._end_columns():
            edges.add_codes(interleave(*map(codes, columns)))
        return edges.finish()

    def _weights(self) -> Any:
        weights = weight_list.WeightList(self._place)
        for row, (column,) in self._batches([self._weight]) if self._weight else ():
            if _is_number(column.type) and not column.null_count:
                values = _values(column).astype(np.float64)
                if np.isfinite(values).all():
                    weights.add(weight_list.Piece(values))
                    continue
            texts = ["" if each is None else str(each).strip() for each in column.to_pylist()]
            weights.add(weight_list.of_texts(texts, range(row, row + len(texts))))
        return weights.take()


def _is_number(kind: Any) -> bool:
    return str(kind) in _NUMBER_TYPES


def _values(column: Any) -> Any:
    """Its own conversions load more modules, which takes longer than reading a million edges."""
    dtype = np.dtype(_NUMBER_TYPES[str(column.type)])
    return np.frombuffer(column.buffers()[1], dtype, len(column), dtype.itemsize * column.offset)
