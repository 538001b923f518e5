"""The options of `updown run` that only some applications take. None means not given."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import typer

from updown.cli.outputs import as_usage_error
from updown.cli.workflow_options import WorkflowChoices


def _known_binding(binding: str | None) -> str | None:
    if binding is not None:
        from updown.apps.placement import parse_binding

        with as_usage_error("--binding"):
            parse_binding(binding)
    return binding


def _one_of(*names: str) -> Callable[[str | None], str | None]:
    def check(name: str | None) -> str | None:
        if name is not None and name not in names:
            raise typer.BadParameter(f"choose {' or '.join(names)}")
        return name

    return check


def _known_k(k: str | None) -> str | None:
    if k is not None and k != "max" and not (re.fullmatch(r"[0-9]{1,9}", k) and int(k) >= 2):
        raise typer.BadParameter("give max, or a whole number from 2 to 999,999,999")
    return k


def _known_refinements(names: list[str] | None) -> list[str] | None:
    if not names:
        return None
    from updown.lib.edgemap import refinement_bits

    with as_usage_error("--without"):
        refinement_bits(_split(names))
    return _split(names)


def _split(lists: list[str]) -> list[str]:
    return [name.strip() for names in lists for name in names.split(",")]


def check_placement_block(size: int | None) -> None:
    if size is not None and (size < 4096 or size & (size - 1)):
        raise typer.BadParameter(
            f"{size} is not a power of two from 4096 up", param_hint="--block-size"
        )


def _power_of_two(value: int | None) -> int | None:
    if value is not None and value & (value - 1):
        raise typer.BadParameter(f"{value} is not a power of two")
    return value


Binding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Where tasks run: block, hash, master-worker or data; or MAP,REDUCE.",
        callback=_known_binding,
    ),
]
MemoryNodes = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        help="Spread the data over the first N nodes, a power of two (as many as possible).",
        callback=_power_of_two,
    ),
]
BlockSize = Annotated[
    int | None,
    typer.Option(
        metavar="BYTES",
        min=1,
        max=2**37,
        help="Deal the data to those nodes in blocks of this size, a power of two from 4096"
        " (32768). For ingest and match, the bytes of the file that one task starts on.",
    ),
]
Method = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="edgemap (the default, unless --binding is given) or push.",
        callback=_one_of("edgemap", "push"),
    ),
]
Without = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Turn off a refinement of EdgeMap: reuse, pruning, early-exit or tree-reduction.",
        callback=_known_refinements,
    ),
]
Source = Annotated[
    str | None,
    typer.Option(
        "--source",
        metavar="LABEL",
        help="Where bfs starts (the vertex of highest degree).",
    ),
]
Iterations = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=0,
        max=10**6,
        help="Run pagerank for N iterations; with a rule for stopping, at most N.",
    ),
]
Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="X",
        min=1e-14,
        help="Stop pagerank once an iteration changes the scores by at most X in all (1e-6).",
    ),
]
PaperStop = Annotated[
    bool | None,
    typer.Option(
        "--paper-stop",
        help="Stop pagerank once no score changes by more than 1 / vertices.",
    ),
]
Intersect = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="How to intersect neighbour lists: hash (the default) or merge.",
        callback=_one_of("hash", "merge"),
    ),
]
K = Annotated[
    str | None,
    typer.Option(
        "--k",
        metavar="N|max",
        help="The truss that ktruss finds (max); the length of assemble's k-mers (31).",
        callback=_known_k,
    ),
]
ShrinkEdges = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=0,
        help="Move ktruss to one node once fewer than N edges are left (4194304).",
    ),
]
Min = Annotated[
    float | None,
    typer.Option(
        "--min",
        metavar="X",
        min=0,
        max=1,
        help="Keep only the pairs whose Jaccard coefficient is at least X.",
    ),
]


@dataclass(frozen=True)
class Choices(WorkflowChoices):
    """Each is named as the application's function takes it."""

    intersect: Intersect = None
    k: K = None
    shrink_edges: ShrinkEdges = None
    min: Min = None
    method: Method = None
    without: Without = None
    source: Source = None
    iterations: Iterations = None
    tolerance: Tolerance = None
    paper_stop: PaperStop = None
    binding: Binding = None
    memory_nodes: MemoryNodes = None
    block_size: BlockSize = None
