"""JSON: nodes and links as NetworkX, D3 and Cytoscape write them, or a bare list of edges."""

import json
from collections.abc import Iterator
from typing import Any

from updown.graphs.formats import headings
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.named import NamedEdges
from updown.graphs.text import Text
from updown.graphs.wording import quoted

_EXPECTED = "expected JSON with 'nodes' and 'links' or 'edges', or a list of edges"


def read(text: Text, choices: Choices) -> Edges:
    try:
        return _read(text, _parse(text), choices)
    except RecursionError:
        raise text.error(None, "the JSON is nested too deeply") from None


def _parse(text: Text) -> Any:
    whole, values, at = text.whole().rstrip(), [], 0
    # Numbers stay as they are spelled, so none is rounded or too long.
    decoder = json.JSONDecoder(parse_int=_Integer, parse_float=str, parse_constant=str)
    try:
        while at < len(whole):  # There may be an edge on each line.
            while whole[at].isspace():
                at += 1
            value, at = decoder.raw_decode(whole, at)
            values.append(value)
    except json.JSONDecodeError as problem:
        cause = f"the JSON is damaged or cut short ({problem.msg.lower()})"
        raise text.error(problem.lineno, cause) from None
    return values[0] if len(values) == 1 else values


class _Integer(str):
    """One that the file did not quote."""

    def __repr__(self) -> str:
        return str(self)


def _read(text: Text, document: Any, choices: Choices) -> Edges:
    rows: list[Any] = document if isinstance(document, list) and len(document) == 2 else [None]
    if all(isinstance(row, list) and len(row) == len(rows[0]) > 3 for row in rows):
        document = list(map(list, zip(*rows, strict=True)))  # Sources above their targets.
    graph = {"edges": document} if isinstance(document, list) else document
    if not isinstance(graph, dict):
        raise text.error(None, _EXPECTED)
    parts = graph["elements"] if isinstance(graph.get("elements"), dict) else graph
    nodes = parts.get("nodes", [])
    links = parts.get("links", parts.get("edges", parts.get("adjacency")))
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise text.error(None, _EXPECTED)
    ids = [_node_name(_contents(node), at) for at, node in enumerate(nodes)]
    edges = NamedEdges(lambda count: f"{text.source.name}, edge {count}", choices)
    for name in ids:
        edges.vertex(name)
    declared = len(edges.codes)
    directed = graph.get("directed") if isinstance(graph.get("directed"), bool) else None
    if links is parts.get("adjacency"):
        links = list(_adjacent(text, ids, parts["adjacency"], bool(directed)))
    links = [_link(text, _contents(link), count) for count, link in enumerate(links, 1)]
    # D3 names a node by its position, if the nodes are not named by such numbers themselves.
    by_position = all(
        isinstance(end, _Integer) and end not in edges.codes and 0 <= float(end) < len(ids)
        for link in links
        for end in link[:2]
    )
    keys = [choices.weight_column] if choices.weight_column else ["weight", "value"]
    key = next((key for key in keys if any(key in data for *_, data in links)), "")
    for count, (*ends, data) in enumerate(links, 1):
        source, target = (ids[int(end)] if by_position else _name(end) for end in ends)
        edges.add(source, target, count, "" if data.get(key) is None else str(data[key]))
    if ids and len(edges.codes) > declared:
        text.note(None, f"an edge names {quoted(list(edges.codes)[declared])}, which is no node")
    return edges.finish(directed)


def _contents(item: Any) -> Any:
    """Cytoscape wraps each in an object of its own."""
    is_wrapped = isinstance(item, dict) and not item.keys() & {"id", "source"}
    return item["data"] if is_wrapped and isinstance(item.get("data"), dict) else item


def _node_name(node: Any, position: int) -> str:
    if not isinstance(node, dict):
        return _name(node)
    return _name(next((node[key] for key in ("id", "key", "name") if key in node), position))


def _name(value: Any) -> str:
    """NetworkX writes a tuple as a list."""
    return str(tuple(value) if isinstance(value, list) else value)


def _adjacent(text: Text, ids: list[str], rows: list[Any], directed: bool) -> Iterator[Any]:
    if len(rows) != len(ids) or not all(isinstance(row, list) for row in rows):
        raise text.error(None, "'adjacency' needs a list for each of the nodes")
    done: set[str] = set()
    for source, row in zip(ids, rows, strict=True):
        for data in row:
            target = data.get("id") if isinstance(data, dict) else None
            if directed or _name(target) not in done:
                yield {**data, "source": source, "target": target} if target is not None else data
        done.add(source)


def _link(text: Text, link: Any, count: int) -> tuple[Any, Any, dict[str, Any]]:
    ends: list[Any] = []
    if isinstance(link, list) and len(link) in (2, 3):
        ends, rest = link[:2], link[2] if link[2:] else {}
        link = rest if isinstance(rest, dict) else {"weight": rest}
    elif isinstance(link, dict) and "source" in link:
        ends = [link["source"], link.get("target")]
    elif isinstance(link, dict) and (columns := headings.named_ends(names := list(link))):
        ends = [link[names[column]] for column in columns]
    if not ends or any(end is None or isinstance(end, dict) for end in ends):
        raise text.error(None, f"edge {count} needs a source and a target, but is {quoted(link)}")
    return ends[0], ends[1], link
