"""Writes library-api.md from the declarations and comments of the pinned UDWeave names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from generators.markdown import ROOT, block, heading, opening, paragraph
from generators.sources import pinned

INTRODUCTION = """\
This page lists the public templates, events, functions, structs and macros of the UDWeave
libraries, as their headers declare them. [Libraries](libraries.md) leads to an explanation and an
example of each library.

`{ ... }` stands for a body that is left out. A function that ends in a semicolon has no body, so
your thread must define it. A macro that is shown with a value has that value by default.

A member is shown once, in the template that first declares it. Derive your thread only from
the templates that a library's own page names, since the others are their bases.
"""
HEADERS = sorted((ROOT / "src/updown/lib").glob("*.udwh"))

_COMMENT = r"(?P<comment>(?:^ *//.*\n)*)(?:#ifndef .*\n)?"
_FORMS = [
    r"#define (?P<macro>\w+)(?:\(.*?\)|.*)",
    r"const long (?P<constant>\w+) = .*",
    r"struct (?P<struct>\w+) \{(?s:.*?)\};",
    r"template (?:<.*> )?thread (?P<template>\w+)(?P<bases>[^{]*)\{",
    r" {0,4}(?!return|await|else)\w[\w* ]* (?P<function>\w+)\([^)]*\)(?: \{|;)",
    r"    \w[\w* ]* (?P<variable>\w+)(?:, \w+)*;.*",
]
_DECLARATION = re.compile(rf"{_COMMENT}^(?P<text>{'|'.join(_FORMS)})|^(?P<end>\}})", re.M)


@dataclass(frozen=True)
class Declaration:
    name: str
    text: str  # With its comment, and without its body.
    template: str | None  # The one that it is a member of.
    bases: tuple[str, ...] | None  # None unless it is a template.


def page() -> str:
    public = {each.removeprefix("udweave ") for each in pinned("udweave ")}
    declared = {header: list(_declarations(header)) for header in HEADERS}
    everything = [each for listed in declared.values() for each in listed]
    text = opening("UDWeave library names", "src/updown/lib/*.udwh", INTRODUCTION)
    for header, listed in declared.items():
        shown = [
            each
            for each in listed
            if each.name in public and not _is_inherited(each.name, each.template, everything)
        ]
        if shown or f"<{header.name}>" in public:
            summary = re.match(r"(?:// .*\n)*", header.read_text())
            text += heading(header.name) + paragraph(_prose(summary[0] if summary else ""))
            text += paragraph(_how_to_include(header, public))
            text += block("c", "\n\n".join(_listing(listed, shown))) if shown else ""
    return text


def _declarations(header: Path) -> Iterator[Declaration]:
    template = None
    for found in _DECLARATION.finditer(header.read_text()):
        if found["end"]:
            template = None
        elif found["template"]:
            template = found["template"]
            bases = tuple(re.findall(r"\w+", found["bases"]))
            yield Declaration(template, found["comment"] + found["text"], None, bases)
        elif template or not found["text"].startswith(" "):
            name = next(
                filter(None, found.group("macro", "constant", "struct", "function", "variable"))
            )
            text = found["comment"] + found["text"] + " ... }" * found["text"].endswith("{")
            yield Declaration(name, text, template, None)


def _is_inherited(name: str, template: str | None, everything: list[Declaration]) -> bool:
    """A member is shown where it is first declared, and not where a library replaces it."""
    bases = {base for each in everything if each.name == template for base in each.bases or ()}
    return any(each.name == name and each.template in bases for each in everything) or any(
        _is_inherited(name, base, everything) for base in bases
    )


def _listing(listed: list[Declaration], shown: list[Declaration]) -> Iterator[str]:
    for each in listed:
        members = [member.text for member in shown if member.template == each.name]
        if each.bases is not None and (members or each in shown):
            yield "\n".join([each.text, *members, "}"]) if members else f"{each.text} ... }}"
        elif each in shown and not each.template:
            yield each.text


def _how_to_include(header: Path, public: set[str]) -> str:
    if f"<{header.name}>" in public:
        return f"Use it with `#include <{header.name}>`."
    users = (each for each in HEADERS if f"<{each.name}>" in public and _includes(each, header))
    nearest = min(users, key=lambda each: sum(_includes(each, other) for other in HEADERS))
    return f"These names come with `#include <{nearest.name}>`."


def _includes(header: Path, other: Path) -> bool:
    named = re.findall(r'^#include ["<](\w+\.udwh)', header.read_text(), re.M)
    return other.name in named or any(_includes(header.with_name(each), other) for each in named)


def _prose(comment: str) -> str:
    text = re.sub(r"^// ", "", comment, flags=re.M).strip()
    return re.sub(r"\s+The\s+manual\s+has\s+the\s+interface\.", "", text)
