"""What the generators need to know and cannot import."""

import ast
import inspect
from itertools import pairwise

from generators.markdown import ROOT


def pinned(prefix: str) -> list[str]:
    """The lines of the public surface that begin so."""
    lines = (ROOT / "tests/public_surface.txt").read_text().splitlines()
    return [each for each in lines if each.startswith(prefix)]


def field_docstrings(owner: type) -> dict[str, str]:
    """The string that follows a field's declaration, which Python itself discards."""
    (declaration,) = ast.parse(inspect.getsource(owner)).body
    found = {}
    for pair in pairwise(ast.iter_child_nodes(declaration)):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
    return found
