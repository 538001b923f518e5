"""Writes python-api.md from the signatures and docstrings of the pinned public names."""

import ast
import inspect
import re
from collections import defaultdict
from functools import cached_property
from pkgutil import resolve_name
from textwrap import dedent
from typing import Any

from generators.markdown import block, code, heading, opening, paragraph, table
from generators.sources import field_docstrings, pinned
from updown.apps.application import Application
from updown.machine.config import SETTINGS
from updown.observe.registry import MACHINE

INTRODUCTION = """\
This page lists the public names of the Python package, with their signatures and docstrings. They
will keep working in later releases. [The Python interface](python.md) shows how they fit together.
"""
WIDTH = 88
# The fields of these classes are on other pages.
LISTED_ELSEWHERE = {
    "updown.MachineConfig": (SETTINGS.keys(), "Each [setting](settings.md) is an attribute."),
    "updown.Stats": (
        MACHINE.keys(),
        "Each [statistic of the machine](statistics-list.md#the-whole-machine) is an attribute.",
    ),
}


def page() -> str:
    names = defaultdict(list)  # By the module or class that holds them.
    for line in pinned("updown."):
        if "(" not in line:
            owner, _, name = line.rpartition(".")
            names[owner].append(name)

    text = opening("Python names", "the docstrings in src/updown", INTRODUCTION)
    first_paths: dict[int, str] = {}
    for module in sorted(each for each in names if inspect.ismodule(resolve_name(each))):
        text += heading(code(module))
        for name in names[module]:
            # By its path, an application would resolve to the package of the same name.
            path, value = f"{module}.{name}", getattr(resolve_name(module), name)
            if inspect.ismodule(value):
                if value.__name__ != path:
                    text += heading(code(path), 3) + _same_as(value.__name__)
                continue
            first = first_paths.setdefault(id(value), path)
            text += heading(code(path), 3)
            text += (
                _describe(path, value, names.get(path, [])) if first == path else _same_as(first)
            )
    return text


def _same_as(path: str) -> str:
    return paragraph(f"This is another name for [`{path}`](#{path.replace('.', '').lower()}).")


def _describe(path: str, value: Any, members: list[str]) -> str:
    name = path.rpartition(".")[2]
    if isinstance(value, Application):
        return _application(value)
    if inspect.isfunction(value):
        return _signature(name, value) + _docstring(value)
    if not inspect.isclass(value):
        return paragraph(f"A constant of the type `{type(value).__name__}`.")

    text = _signature(name, value.__init__) if pinned(f"{path}(") else ""
    elsewhere, link = LISTED_ELSEWHERE.get(path, ((), ""))
    text += _docstring(value) + paragraph(link)
    found = {each: getattr(value, each, None) for each in members if each not in elsewhere}
    methods = {each: member for each, member in found.items() if callable(member)}
    if attributes := [_attribute(value, each) for each in found if each not in methods]:
        text += table(["Attribute", "Type", "Meaning"], attributes)
    for each, method in methods.items():
        text += heading(code(f"{name}.{each}"), 4) + _signature(each, method) + _docstring(method)
    return text


def _application(app: Application) -> str:
    parameters = app.signature.public.parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters]
    options = f"It takes [the options of `{app.command}`](options.md#{app.command})."
    return _call(app.name, bare, " -> Run") + _docstring(app) + paragraph(options)


def _attribute(owner: type, name: str) -> list[str]:
    member = getattr(owner, name, None)
    if isinstance(member, property | cached_property):
        declared = _syntax(member.fget if isinstance(member, property) else member.func).returns
        meaning = inspect.getdoc(member) or ""
    else:
        fields = (each for each in _syntax(owner).body if isinstance(each, ast.AnnAssign))
        declared = next(each.annotation for each in fields if ast.unparse(each.target) == name)
        meaning = field_docstrings(owner).get(name, "")
    return [code(name), code(_unquoted(declared)), meaning]


def _syntax(declared: Any) -> Any:
    """Annotations are taken as written, since their values print differently by release."""
    return ast.parse(dedent(inspect.getsource(declared))).body[0]


def _unquoted(annotation: ast.expr) -> str:
    return ast.unparse(annotation).strip("'")


def _signature(name: str, function: Any) -> str:
    syntax = _syntax(function)
    written = {each.arg: each for each in ast.walk(syntax.args) if isinstance(each, ast.arg)}
    parameters = [
        each.replace(
            annotation=_Text(_unquoted(kind)) if (kind := written[key].annotation) else each.empty,
            default=_Text(each.default.__name__)
            if inspect.isroutine(each.default)
            else each.default,
        )
        for key, each in inspect.signature(function).parameters.items()
        if key != "self" and not key.startswith("_")
    ]
    result = "" if function.__name__ == "__init__" else f" -> {_unquoted(syntax.returns)}"
    return _call(name, parameters, result)


class _Text(str):
    """A signature shows it without quotes."""

    __repr__ = str.__str__


def _call(name: str, parameters: list[inspect.Parameter], result: str) -> str:
    one_line = str(inspect.Signature(parameters))
    if len(name + one_line + result) <= WIDTH:
        return block("python", name + one_line + result)
    # Only a comma that is followed by a whole parameter, or by / or *, ends a line.
    starts = "|".join([r"/(?=,|$)", r"\*(?=,)", *(re.escape(str(each)) for each in parameters)])
    lines = "".join(f"    {each},\n" for each in re.split(f", (?={starts})", one_line[1:-1]))
    return block("python", f"{name}(\n{lines}){result}")


def _docstring(value: Any) -> str:
    text = inspect.getdoc(value) or ""
    return paragraph(re.sub(r"docs/reference/([\w/-]+\.md)", r"[\1](\1)", text))
