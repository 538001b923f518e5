"""Seeded random graphs of 2^scale vertices, named like `graph500:16`."""

import re
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown import ranks
from updown.bulk import columns, shelf, team, workshop
from updown.errors import InputError
from updown.graphs import csr, draws, numbered, sorting, star_products
from updown.graphs.forest_fire import forest_fire
from updown.graphs.graph import Graph
from updown.graphs.limits import MAX_VERTICES, require_room
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.wording import quoted

_DRAWN = {"graph500": draws.graph500, "rmat": draws.rmat, "er": draws.uniform}
_MODELS = (*_DRAWN, "forest-fire")
_MAX_SCALE = MAX_VERTICES.bit_length() - 1
_EDGE_FACTOR = 16


class Recipe(NamedTuple):
    model: str
    scale: int
    seed: int = 1
    edge_factor: int = _EDGE_FACTOR
    directed: bool = False

    @property
    def name(self) -> str:
        return f"{self.model}:{self.scale}"

    @property
    def vertices(self) -> int:
        return 1 << self.scale

    @property
    def edges(self) -> int:
        """Those that are drawn, of which a few are loops and repeats."""
        return self.vertices * self.edge_factor

    @property
    def arcs(self) -> int:
        return self.edges if self.directed else 2 * self.edges

    @property
    def stored_bytes(self) -> int:
        return numbered.stored_bytes(self.vertices, self.arcs)

    @property
    def disk_bytes(self) -> int:
        return numbered.disk_bytes(self.vertices, self.arcs)


def names_generator(source: str) -> bool:
    model, colon, _ = source.partition(":")
    return bool(colon) and model in (*_MODELS, star_products.MODEL)


def parse(name: str) -> Recipe:
    model, _, scale = name.partition(":")
    if model not in _MODELS or not re.fullmatch("[0-9]{1,2}", scale) or int(scale) > _MAX_SCALE:
        raise InputError(
            f"{quoted(name)} is not a generator: write graph500:N, rmat:N, er:N or forest-fire:N"
            f" for 2^N vertices, with N from 0 to {_MAX_SCALE}; or a name like theory:3-4-5-B1k"
        )
    return Recipe(model, int(scale))


def generate(
    name: str,
    *,
    seed: int = 1,
    edge_factor: int | None = None,
    directed: bool = False,
    weights: bool = False,
) -> Graph:
    """The graph `graph500:N`, `rmat:N`, `er:N` or `forest-fire:N`, labelled 0 to 2^N - 1.

    All but the last draw `edge_factor` edges per vertex (16), then drop loops and duplicates.
    `weights` are uniform in (0, 1]. A large graph is made once, in the cache on disk.
    A name like `theory:25-81-256-B1k` gives that product of stars, in which nothing is random.
    """
    if star_products.is_named(name):
        if edge_factor is not None:
            raise InputError(f"{name}: a product of stars has no edge factor")
        graph = star_products.multiply(star_products.parse(name), bool(directed))
        return _with_weights(graph, Recipe(name, 0, max(int(seed), 0))) if weights else graph
    model, scale, *_ = parse(name)
    if seed < 0 or (edge_factor is not None and edge_factor < 1):
        raise InputError(f"{name}: the seed must be at least 0, and the edge factor at least 1")
    recipe = Recipe(model, scale, int(seed), int(edge_factor or _EDGE_FACTOR), bool(directed))
    if model in _DRAWN:
        if model == "graph500" and recipe.stored_bytes > columns.MOST_BYTES_HELD:
            ranks.join()
        # Released scripts may call the other generators on some ranks only.
        with team.working_together() if model == "graph500" else nullcontext():
            graph = _draw(recipe)
            graph = _with_weights(graph, recipe) if weights else graph
            graph._recipe = recipe
            return graph
    if edge_factor is not None:
        raise InputError(f"{name}: a Forest Fire graph has no edge factor")
    require_room(name, recipe.vertices, recipe.edges)
    ends = forest_fire(np.random.default_rng(seed), recipe.vertices, name)
    rows = csr.compress(*ends, recipe.vertices, directed=directed)
    graph = Graph(*rows, np.arange(recipe.vertices), directed)
    return _with_weights(graph, recipe) if weights else graph


def drawn_from_each(graph: Graph) -> NDArray[np.int64] | None:
    """The edges that a generator drew from each vertex, with loops and repeats; or None."""
    if (recipe := graph._recipe) is None:
        return None
    counts = np.zeros(recipe.vertices, np.int64)
    for part in team.slices(recipe.edges, draws.PIECE):
        sources, _ = _DRAWN[recipe.model](recipe.seed, recipe.scale, recipe.edges, part)
        np.add.at(counts, sources, np.int64(1))
    return counts


def with_drawn_weights(graph: Graph) -> Graph:
    """Those that its generator would give it, or else those of the seed 1."""
    if graph._recipe:
        return _with_weights(graph, graph._recipe)
    weights = draws.weights(1, csr.row_of_each(graph.offsets), graph.neighbors)
    return Graph(graph.offsets, graph.neighbors, graph.labels, graph.directed, weights)


def _with_weights(graph: Graph, recipe: Recipe) -> Graph:
    def make(shop: workshop.Workshop) -> None:
        column = shop.column("weights", np.float64)

        def draw(rows: Rows) -> None:
            column.put(rows.arcs.start, draws.weights(recipe.seed, rows.sources, rows.targets))

        Pieces(graph.offsets, graph.neighbors).collect(draw, "drawing weights", shop.team)

    what, size = f"the weights of {recipe.name}", 8 * len(graph.neighbors)
    arrays = workshop.build(what, make, size=size, recipe=lambda: (*recipe, "weights"))
    return Graph(graph.offsets, graph.neighbors, graph.labels, graph.directed, arrays["weights"])


def _draw(recipe: Recipe) -> Graph:
    def keys_of(part: slice) -> sorting.Keys:
        ends = _DRAWN[recipe.model](recipe.seed, recipe.scale, recipe.edges, part)
        return csr.arc_keys(*ends, directed=recipe.directed)

    size, parts = (recipe.vertices, recipe.arcs), partial(team.slices, recipe.edges, draws.PIECE)
    try:
        return numbered.build(recipe.name, tuple(recipe), size, parts, keys_of, recipe.directed)
    except shelf.LackOfDisk as problem:
        raise InputError(f"{problem}. {_largest_that_fits(recipe)}".rstrip(". ")) from None


def _largest_that_fits(recipe: Recipe) -> str:
    room = max(shelf.room_bytes(), columns.MOST_BYTES_HELD)
    smaller = (recipe._replace(scale=scale) for scale in reversed(range(recipe.scale)))
    return next((f"{each.name} would fit" for each in smaller if each.disk_bytes <= room), "")
