"""Names for addresses: a scratchpad variable's own, or the one that the host gave an array."""

import ast
import inspect
import linecache
from bisect import bisect_right, insort
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from types import FrameType

from updown._core import BANK_SPACING, FIRST_BANK_ADDRESS
from updown.isa.interface import Interface
from updown.observe.places import short

_PACKAGE = Path(__file__).parent.parent
_MOST_FRAMES = 8
_VAGUE = ("stored", "total", "address", "array", "area", "memory")


@dataclass(order=True)
class Allocation:
    start: int
    size: int = field(compare=False)
    element_bytes: int = field(compare=False)
    name: str = field(compare=False)  # Empty if it has none yet.
    place: str = field(compare=False)


class MemoryNames:
    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self.allocations: list[Allocation] = []

    def add(self, start: int, size: int, element_bytes: int) -> Allocation:
        """It is named after what the calling Python assigns it to."""
        allocation = Allocation(start, size, element_bytes, *_name_in_caller())
        insort(self.allocations, allocation)
        return allocation

    def allocation_at(self, address: int) -> Allocation | None:
        index = bisect_right(self.allocations, address, key=lambda each: each.start)
        found = self.allocations[index - 1] if index else None
        return found if found and address < found.start + found.size else None

    def array_at(self, address: int) -> str:
        found = self.allocation_at(address)
        return (found.name or f"the array of {found.place}") if found else "DRAM"

    def describe(self, address: int, in_dram: bool) -> str:
        if not in_dram:
            lane, offset = divmod(address - FIRST_BANK_ADDRESS, BANK_SPACING)
            return f"{self._variable_at(offset)} of lane {lane}"
        if not (found := self.allocation_at(address)):
            return f"DRAM at {address:#x}"
        index = (address - found.start) // found.element_bytes
        return (
            f"{found.name}[{index}]"
            if found.name
            else f"element {index} of {self.array_at(address)}"
        )

    def _variable_at(self, offset: int) -> str:
        for each in self._interface.variables:
            into = offset - each.start
            if each.stride and into >= 0 and offset < self._interface.scratchpad_bytes:
                into %= each.stride
            if 0 <= into < each.size:
                is_array = each.size > each.element_bytes
                return f"{each.name}[{into // each.element_bytes}]" if is_array else each.name
        return f"the scratchpad at offset {offset}"


def _name_in_caller() -> tuple[str, str]:
    """And the place of the call. Our own helpers' names are followed out to their user's."""
    parts: list[str] = []
    place = ""
    for frame in islice(_callers(), _MOST_FRAMES):
        file = Path(frame.f_code.co_filename)
        is_helper = file.parent == _PACKAGE / "kernels" or file.is_relative_to(_PACKAGE / "lib")
        place = short(str(file), frame.f_lineno)
        name, is_returned = _fate_of_call(frame)
        parts[:0] = [name] if name and not (is_helper and name in _VAGUE) else []
        if not (is_helper or is_returned):
            break
    return ".".join(parts), place


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame:
        if Path(frame.f_code.co_filename).parent not in (
            _PACKAGE / "machine",
            _PACKAGE / "observe",
        ):
            yield frame
        frame = frame.f_back


def _fate_of_call(frame: FrameType) -> tuple[str, bool]:
    """The name that the running call's result is given, and whether it is returned instead."""
    source = "".join(linecache.getlines(frame.f_code.co_filename, frame.f_globals))
    where = inspect.getframeinfo(frame, context=0).positions
    calls, parents = _parsed(source)
    node = calls.get((where.end_lineno, where.end_col_offset)) if where else None
    indices: list[int] = []
    while node and (parent := parents.get(node)):
        match parent:
            case ast.Tuple(elts=items) if node in items:
                indices.append(items.index(node))
            case ast.keyword(arg=str(name)):
                return name, False
            case ast.Dict(keys=keys, values=values) if node in values:
                return _spelled(keys[values.index(node)], []), False
            case ast.Assign(targets=[target, *_]) | ast.AnnAssign(target=target):
                return _spelled(target, indices), False
            case ast.Return() | ast.Lambda():
                return "", True
            case ast.Call() | ast.stmt():
                break
        node = parent
    return "", False


def _spelled(target: ast.AST | None, indices: list[int]) -> str:
    match target:
        case ast.Tuple(elts=items) if indices and indices[-1] < len(items):
            return _spelled(items[indices[-1]], indices[:-1])
        case ast.Name(id=name) | ast.Attribute(attr=name) | ast.Constant(value=str(name)):
            return name.lstrip("_")
        case ast.Subscript(value=whole, slice=key):
            return _spelled(key if isinstance(key, ast.Constant) else whole, [])
    return ""


@lru_cache(maxsize=32)
def _parsed(source: str) -> tuple[dict[object, ast.AST], dict[ast.AST, ast.AST]]:
    """The calls by where they end, and each node's parent."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # The file has changed, or is a notebook's cell with magic.
        nodes = []
    calls = (each for each in nodes if isinstance(each, ast.Call))
    parents = {child: each for each in nodes for child in ast.iter_child_nodes(each)}
    return {(each.end_lineno, each.end_col_offset): each for each in calls}, parents
