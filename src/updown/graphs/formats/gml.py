"""GML, as NetworkX parses it."""

import re

from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.named import NamedEdges
from updown.graphs.limits import MAX_NESTING
from updown.graphs.text import Text
from updown.graphs.wording import printable

# Strings and comments are matched so that what is in them is passed over.
_OPENING = re.compile(r'"[^"]*"|#.*|(\bgraph\s*\[)')
_BRACKET = re.compile(r'"[^"]*"|#.*|([\[\]])')
_NUMBER = re.compile(r'"[^"]*"|(?<![\w.])([-+]?[0-9]+)([eE][-+]?[0-9]+)\b')
_PLACE = re.compile(r" at \(([0-9]+), [0-9]+\)")


def read(text: Text, choices: Choices) -> Edges:
    import networkx

    try:
        graph = networkx.parse_gml(_as_networkx_needs(text), label=None)
    except (networkx.NetworkXError, AttributeError, TypeError, ValueError, IndexError) as problem:
        place = _PLACE.search(cause := str(problem).partition("\n")[0][:200])
        cause = f"the GML cannot be read ({printable(_PLACE.sub('', cause))})"
        raise text.error(int(place[1]) if place else None, cause) from None
    edges = NamedEdges(lambda count: f"{text.source.name}, edge {count}", choices)
    for node in graph:
        edges.vertex(str(node))
    # Newman's collection calls a weight its value.
    keys = [choices.weight_column] if choices.weight_column else ["weight", "value"]
    key = next((key for key in keys if any(key in data for *_, data in graph.edges(data=True))), "")
    for count, (source, target, data) in enumerate(graph.edges(data=True), 1):
        edges.add(str(source), str(target), count, str(data.get(key, "")))
    names = {str(node): str(label) for node, label in graph.nodes(data="label", default="")}
    return edges.finish(graph.is_directed(), names)


def _as_networkx_needs(text: Text) -> str:
    """It takes only ASCII, repeated edges only in a multigraph, and 1e3 only with a point."""
    whole, depth = text.whole(), 0
    for match in _BRACKET.finditer(whole):
        if (depth := depth + {"[": 1, "]": -1}.get(match[1], 0)) > MAX_NESTING:
            raise text.error(None, f"the GML is nested more than {MAX_NESTING} deep")
    if opening := next((match for match in _OPENING.finditer(whole) if match[1]), None):
        whole = f"{whole[: opening.end()]} multigraph 1 {whole[opening.end() :]}"
    whole = _NUMBER.sub(lambda match: f"{match[1]}.0{match[2]}" if match[1] else match[0], whole)
    return whole.encode("ascii", "xmlcharrefreplace").decode()
