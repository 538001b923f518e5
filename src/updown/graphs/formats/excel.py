"""An Excel workbook's sheet as tab-separated text, which is then read like any table."""

import re
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from updown.bulk.columns import Column, open_bytes
from updown.errors import InputError
from updown.graphs.limits import MAX_DOCUMENT_BYTES
from updown.graphs.sources import Source
from updown.graphs.wording import printable, quoted

_EDGE_SHEET = re.compile(r"edge|link|arc|relationship", re.IGNORECASE)
_MOST_ROWS = 1 << 20  # Excel's own limit.


def as_text(source: Source, note: Callable[[str], None]) -> Source:
    import openpyxl  # With defusedxml beside it, it refuses XML entities.

    try:
        with open_bytes(source.mapped()) as stream, warnings.catch_warnings(action="ignore"):
            with zipfile.ZipFile(stream) as archive:
                if sum(each.file_size for each in archive.infolist()) > MAX_DOCUMENT_BYTES:
                    limit = f"the limit of {MAX_DOCUMENT_BYTES >> 20} MiB; save it as CSV"
                    raise InputError(f"{source.name}: unpacked, the workbook exceeds {limit}")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            sheets = book.worksheets
            sheet = next((each for each in sheets if _EDGE_SHEET.search(each.title)), sheets[0])
            if len(sheets) > 1:
                note(f"{source.name}: read {quoted(sheet.title)}, one of {len(sheets)} sheets")
            return Source(source.name, "", partial(open_bytes, _lines(source.name, sheet)))
    except InputError:
        raise
    except Exception as problem:  # A damaged part can raise nearly anything in openpyxl.
        cause = printable(str(problem.__cause__ or problem).partition("\n")[0][:120])
        raise InputError(f"{source.name}: the workbook cannot be read ({cause})") from None


def _lines(name: str, sheet: Any) -> Any:
    """A line for each row, all as wide as the widest."""
    sheet.reset_dimensions()
    rows, size = [], 0
    for cells in sheet.iter_rows():
        rows.append("\t".join(map(_spelled, cells)).rstrip("\t"))
        if len(rows) > _MOST_ROWS or (size := size + len(cells)) > MAX_DOCUMENT_BYTES // 8:
            raise InputError(f"{name}: the sheet has too many cells; save it as CSV")
    width = max((row.count("\t") for row in rows), default=0)
    if width * len(rows) > MAX_DOCUMENT_BYTES:
        raise InputError(f"{name}: the sheet has too many cells; save it as CSV")
    column = Column(np.uint8)
    padded = (row + "\t" * (width - row.count("\t")) + "\n" for row in rows)
    column.append(np.frombuffer("".join(padded).encode(errors="replace"), np.uint8))
    return column.array()


def _spelled(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if not isinstance(value, str) or cell.data_type == "e":
        return str(
            int(value)
            if isinstance(value, float) and abs(value) < 1e15 and value.is_integer()
            else value
        )
    return '"' + re.sub(r"[\t\r\n]", " ", value).replace('"', '""') + '"' if value.strip() else ""
