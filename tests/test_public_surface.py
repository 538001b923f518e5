"""What is public is a promise. public_surface.txt lists it, and its lines are never removed.

After adding something on purpose, run this file with Python to add its lines.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path

from support import ROOT
from typer.main import get_command

from updown.apps import catalogue
from updown.apps.application import Application
from updown.cli.commands import app
from updown.machine.config import PRESETS
from updown.observe import registry

PINNED = Path(__file__).with_name("public_surface.txt")
WHOLE_MODULES = ["updown", "updown.apps", "updown.graphs", "updown.studies", "updown.lib.tform"]
WHOLE_MODULES += ["updown.kernels"]
HELPERS = "bucket_sort dram_malloc edgemap frontier hash_table kvmsr parallel_graph queue shmem"
MANUAL = "\n".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))


def documented(name):
    return not name.startswith("_") and re.search(rf"[`.\s]{name}[`(<]", MANUAL)


def python_names():
    for module in map(import_module, WHOLE_MODULES):
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    others = [f"lib.{name}" for name in HELPERS.split()] + ["graphs.results", "graphs.transforms"]
    for module in (import_module(f"updown.{name}") for name in others):
        for name, value in vars(module).items():
            if getattr(value, "__module__", None) == module.__name__ and documented(name):
                yield from describe(f"{module.__name__}.{name}", value)


def describe(path, value):
    yield path
    if inspect.isclass(value):
        members = {*vars(value), *getattr(value, "__annotations__", ())}
        for name in filter(documented, members):
            yield from describe(f"{path}.{name}", getattr(value, name, None))
        value = vars(value).get("__init__") if path.endswith(".Machine") else None
    if inspect.isroutine(value) or isinstance(value, Application):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            if each.name != "self" and not each.name.startswith("_"):
                position = "" if each.kind >= each.KEYWORD_ONLY else f"{place}: "
                yield f"{path}({position}{each.replace(annotation=each.empty)})"


def command_line(command, path):
    yield path
    parameters = command.params
    if hasattr(command, "parameters_for"):
        ours = map(catalogue.find, catalogue.OURS)
        parameters = [each for one in ours for each in command.parameters_for(one)]
    for parameter in parameters:
        options = [*parameter.opts, *parameter.secondary_opts]
        yield from (f"{path} {option}" for option in options if option.startswith("-"))
    for name, each in getattr(command, "commands", {}).items():
        yield from command_line(each, f"{path} {name}")


def udweave_names():
    for header in (ROOT / "src/updown/lib").glob("*.udwh"):
        if header.name in MANUAL:
            yield f"udweave <{header.name}>"
        declared = r"^ *(?:template thread|struct|event|#define|void|long\*?|double) (\w+)"
        names = re.findall(declared, header.read_text(), re.M)
        yield from (f"udweave {name}" for name in names if documented(name) and not name.isalpha())
        yield from (f"udweave {name}" for name in names if documented(name) and name[0].isupper())


def surface():
    return {
        *python_names(),
        *command_line(get_command(app), "$ updown"),
        *(f"$ updown run {name}" for name in catalogue.OURS),
        *(f"preset {name}" for name in PRESETS),
        *(f"setting {name}" for name in vars(PRESETS["updown"])),
        *(f"statistic {scope} {name}" for scope, each in registry.SCOPES.items() for name in each),
        *udweave_names(),
    }


def test_nothing_public_has_gone_and_nothing_has_slipped_in():
    pinned, found = set(PINNED.read_text().splitlines()), surface()
    with_new_defaults = {re.sub(r"=.*\)$", ")", line) for line in found}
    assert sorted(pinned - found - with_new_defaults) == []
    assert sorted(found - pinned) == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *surface()})) + "\n")
