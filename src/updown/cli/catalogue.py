"""The applications as the command line names them: what each takes, reads and writes."""

import inspect
from dataclasses import fields
from difflib import get_close_matches
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli import display, forecast, graph_options, inputs, outputs
from updown.cli.application_options import Choices, check_placement_block
from updown.cli.groups import given

if TYPE_CHECKING:
    from updown.machine.run import Run


class App(StrEnum):
    TRIANGLES = "triangles"
    KTRUSS = "ktruss"
    DIAMONDS = "diamonds"
    FOUR_CYCLES = "four-cycles"
    JACCARD = "jaccard"
    BFS = "bfs"
    PAGERANK = "pagerank"
    COMPONENTS = "components"
    SORT = "sort"
    NORMALIZE = "normalize"
    INGEST = "ingest"
    MATCH = "match"
    GNN = "gnn"
    MULTIHOP = "multihop"
    ASSEMBLE = "assemble"


_OTHER_INPUTS = {
    **dict.fromkeys([App.SORT, App.NORMALIZE], inputs.NUMBERS),
    **dict.fromkeys([App.INGEST, App.MATCH, App.GNN], inputs.RECORDS),
    App.MULTIHOP: inputs.TRIPLES,
    App.ASSEMBLE: inputs.READS,
}
_TAKE_VECTORS = {app for app, kind in _OTHER_INPUTS.items() if kind is inputs.NUMBERS}
_TAKE_RAW_FILES = _OTHER_INPUTS.keys() - _TAKE_VECTORS
_PROGRAM_ENDINGS = (".udw", ".uds", ".bin")
ONLY_COUNT = (App.TRIANGLES, App.DIAMONDS, App.FOUR_CYCLES, App.INGEST)
_FASTA_ENDINGS = (".fa", ".fasta", ".fna")
_EXCLUSIVE = [
    ("--tolerance", "--paper-stop"),
    ("--binding", "--method edgemap"),
    ("--binding", "--without"),
    ("--without", "--method push"),
]


def input_kind(app: App) -> inputs.Kind:
    return _OTHER_INPUTS.get(app, inputs.GRAPH)


def _function(app: App) -> Any:
    from updown import apps

    return getattr(apps, app.replace("-", "_"))


def options_taken(app: App) -> set[str]:
    """Its function's keywords, and the options for reading if its input is a graph."""
    _, *keywords = inspect.signature(_function(app)).parameters
    reading = fields(graph_options.Reading) if input_kind(app) is inputs.GRAPH else ()
    return {*keywords, *(each.name for each in reading)}


def out_help(app: App | None = None) -> str:
    text = "Write the whole answer to a .csv or .npz file"
    if app is None:
        return f"{text}. Not for those that only count: {', '.join(ONLY_COUNT)}."
    return f"{text}, or the contigs to .fa." if app is App.ASSEMBLE else f"{text}."


def refuse_program(name: str) -> None:
    if name.lower().endswith(_PROGRAM_ENDINGS):
        cause = f"{name!r} is no application; run a program of your own with 'updown exec'"
        raise typer.BadParameter(cause, param_hint="APP")


def _known_app(name: str) -> str:
    if name in list(App):
        return name
    refuse_program(name)
    close = get_close_matches(name.lower(), list(App), n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"there are {', '.join(App)}"
    raise typer.BadParameter(f"{name!r} is no application; {hint}", param_hint="APP")


def _complete_app(incomplete: str) -> list[str]:
    return [app.value for app in App if app.startswith(incomplete)]


AppArgument = Annotated[
    str,
    typer.Argument(
        metavar="APP",
        help=f"One of {', '.join(App)}.",
        callback=_known_app,
        autocompletion=_complete_app,
    ),
]
InputArgument = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="A file, - for standard input, or a generator: graph500:N, rmat:N, er:N or"
        " forest-fire:N for a graph of 2^N vertices, random:N for 2^N numbers, agile:N or triples:N"
        " for 2^N records, genome:N for the reads of 2^N bases.",
        show_default=False,
    ),
]
NoCheck = Annotated[bool, typer.Option("--no-check", help="Skip the host's check of the answer.")]


class Request:
    """An application, its input and its own options, which are checked at once."""

    def __init__(
        self, app: App, input_name: str, choices: Choices, reading: graph_options.Reading
    ) -> None:
        self.app, self.input_name = app, input_name
        input_kind(app).refuse_other_generator(input_name)
        self.function = _function(app)
        self.choices, self.reading = given(choices), given(reading)
        if choices.k and choices.k.isdigit():
            self.choices["k"] = int(choices.k)
        if app in _TAKE_RAW_FILES:  # The lanes do the reading.
            self.choices, self.reading = self.choices | self.reading, {}
        else:
            check_placement_block(choices.block_size)

        taken = options_taken(app)
        for name in self.choices | self.reading:
            if name not in taken:
                cause = f"{app} does not take this option"
                raise typer.BadParameter(cause, param_hint=_option(name))
        named = {f"--method {choices.method}", *map(_option, self.choices)}
        for first, second in _EXCLUSIVE:
            if {first, second} <= named:
                raise typer.BadParameter(f"it does not go with {second}", param_hint=first)
        if choices.rate and not choices.stream:
            raise typer.BadParameter("add --stream", param_hint="--rate")

    @property
    def files(self) -> list[str]:
        """All that the input and the options may name."""
        named = [self.input_name, *self.choices.values(), *self.choices.get("pattern", [])]
        return [each for each in named if isinstance(each, str)]

    def read_input(self, lanes: int | None = None) -> Any:
        """With `lanes`, a graph too large for this host is refused as soon as that shows."""
        if self.app in _TAKE_RAW_FILES:
            return self.input_name
        if self.app in _TAKE_VECTORS:
            from updown.apps.vectors import read_vector

            with display.progress("reading the input", shown=self.input_name != "-"):
                return read_vector(self.input_name)
        from updown.graphs.generators import names_generator

        generated = names_generator(self.input_name)
        if lanes and generated:
            shuffled = not self.reading.keys().isdisjoint(["shuffle", "shuffle_seed"])
            forecast.before_generating(self.app, self.input_name, lanes, shuffled)
        graph = graph_options.load_graph(self.input_name, **self.reading)
        if lanes and not generated:
            forecast.after_reading(self.app, graph, lanes)
        return graph

    def run(self, data: Any, **options: Any) -> "Run":
        finished: Run = self.function(data, **self.choices, **options)
        return finished

    def check_result_file(self, path: Path) -> None:
        if self.app in ONLY_COUNT:
            cause = f"{self.app} only counts, and has no table to write; --json prints its answer"
            raise typer.BadParameter(cause, param_hint="--out")
        if not self._is_fasta(path):
            outputs.check_result_name(path)

    def _is_fasta(self, path: Path) -> bool:
        return self.app is App.ASSEMBLE and path.suffix.lower() in _FASTA_ENDINGS

    def write_values(self, path: Path, data: Any, finished: "Run") -> None:
        from updown.apps.assembly.fasta import write_contigs
        from updown.graphs import Graph
        from updown.graphs.results import write_table, write_vertex_results

        if self._is_fasta(path):
            write_contigs(finished, path)
        elif isinstance(data, Graph) and "source" not in finished.values:
            write_vertex_results(path, data, finished.values, on_note=graph_options.print_note)
        else:
            write_table(path, finished.values, on_note=graph_options.print_note)


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")
