"""The options of the applications that read records. None means not given."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer


def _option(metavar: str, help: str, least: float | None = None) -> Any:
    return typer.Option(metavar=metavar, help=help, min=least)


def _flag(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def _query(help: str) -> Any:
    return _option("ID", f"In multihop's query, {help}.", 0)


@dataclass(frozen=True)
class WorkflowChoices:
    schema: Annotated[
        str | None, _option("NAME|FILE", "Which vertices and edges records give (agile).")
    ] = None
    reverse: Annotated[bool | None, _flag("--reverse", "Ingest each edge backwards too.")] = None
    pattern: Annotated[
        list[str] | None, _option("NAME|FILE", "What to match (agile); may be repeated.")
    ] = None
    stream: Annotated[bool | None, _flag("--stream", "Match record by record.")] = None
    rate: Annotated[
        float | None, _option("X", "The stream's records a simulated second (1e7).", 1)
    ] = None

    weights: Annotated[
        str | None, _option("FILE.npz", "The matrices layer1 and layer2 of gnn.")
    ] = None
    vectors: Annotated[str | None, _option("FILE.npz", "The matrices entities and relations.")] = (
        None
    )
    seed: Annotated[
        int | None, _option("N", "For weights or vectors that are not given (1).", 0)
    ] = None
    dimensions: Annotated[int | None, _option("N", "Of seeded vectors (450).", 1)] = None
    award: Annotated[int | None, _query("the award's entity (0)")] = None
    field: Annotated[int | None, _query("the field's entity (1)")] = None
    award_relation: Annotated[int | None, _query("the relation of award to winner (207)")] = None
    field_relation: Annotated[int | None, _query("the relation of field to person (3)")] = None
    affiliation_relation: Annotated[
        int | None, _query("the relation of person to institution (40)")
    ] = None
    top: Annotated[int | None, _option("N", "The persons to rank (50).", 1)] = None

    min_count: Annotated[
        int | None, _option("N", "Drop k-mers that are seen fewer times (2).", 1)
    ] = None
    min_length: Annotated[int | None, _option("N", "Drop contigs of fewer bases (401).", 0)] = None
    threshold: Annotated[
        int | None, _option("N", "Compact until fewer wires are left (16).", 0)
    ] = None
