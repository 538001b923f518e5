"""Says what a run on a graph will need, before the graph is generated or laid out."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from updown.cli.graph_options import print_note

if TYPE_CHECKING:
    from updown.apps.application import Application
    from updown.graphs import Graph

_WORTH_SAYING = 2 << 30
_DISTINCT_SHARE = 0.95  # Of the edges that a large generator draws.


def before_generating(
    app: "Application", options: Mapping[str, Any], name: str, lanes: int, shuffle: bool
) -> None:
    from updown.graphs import generators, numbered, star_products

    if star_products.is_named(name):
        product = star_products.parse(name)
        size = product.vertices, product.arcs
        stored = numbered.stored_bytes(*size) + numbered.disk_bytes(*size) * shuffle
        _forecast(app, options, product.vertices, product.arcs // 2, lanes, stored, None)
        return
    recipe = generators.parse(name)
    stored = recipe.stored_bytes + recipe.disk_bytes * shuffle
    _forecast(
        app,
        options,
        recipe.vertices,
        int(recipe.edges * _DISTINCT_SHARE),
        lanes,
        stored,
        recipe[:2],
    )


def after_reading(
    app: "Application", options: Mapping[str, Any], graph: "Graph", lanes: int
) -> None:
    _forecast(app, options, graph.vertices, graph.edges, lanes, 0, None)


def _forecast(
    app: "Application",
    options: Mapping[str, Any],
    vertices: int,
    edges: int,
    lanes: int,
    stored: int,
    generator: tuple[str, int] | None,
) -> None:
    from updown import ranks
    from updown.apps import footprint
    from updown.bulk import shelf
    from updown.bulk.resources import gibibytes
    from updown.errors import InputError

    if not (rates := app._needs_with(options)):
        return
    needs = footprint.Footprint(app.name, rates, vertices, edges, lanes)
    needs.require_memory(generator)
    disk = stored + needs.disk
    if max(needs.memory, disk) < _WORTH_SAYING:
        return
    with ranks.failing_together("the estimate"):
        if needs.disk and disk > (room := shelf.room_bytes()):
            times = (disk // max(room, 1)).bit_length()
            fits = (
                f"{generator[0]}:{generator[1] - times}"
                if generator
                else f"{edges >> times:,} edges"
            )
            raise InputError(f"{shelf.LackOfDisk(app.command, disk, room)}. {fits} would fit")
    on_disk = f", and {gibibytes(disk)} of disk in the cache" * bool(disk)
    print_note(f"this needs about {gibibytes(needs.memory)} of memory{on_disk}")
