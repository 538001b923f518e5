"""What a command line asks of an application: its input, and its own options."""

import copy
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.apps import catalogue, inputs
from updown.cli import display, forecast, graph_options, outputs
from updown.cli.groups import given

if TYPE_CHECKING:
    from updown.apps.application import Application

APPLICATION, TEXTS = "application", "texts"  # In a context's `meta`.

AppArgument = Annotated[
    str,
    typer.Argument(
        metavar="APP",
        help=f"A .py file of your own, an installed application, or {', '.join(catalogue.OURS)}.",
        autocompletion=lambda incomplete: [
            name for name in catalogue.names() if name.startswith(incomplete)
        ],
    ),
]
InputArgument = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="A file, - for standard input, or a generator such as graph500:N.",
        show_default=False,
    ),
]
NoCheck = Annotated[bool, typer.Option("--no-check", help="Skip the host's check of the answer.")]


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


class Request:
    def __init__(
        self, context: typer.Context, input_name: str, reading: graph_options.Reading
    ) -> None:
        self.app: Application = context.meta[APPLICATION]
        self.input_name, self._reading = input_name, given(reading)
        with outputs.as_usage_error("INPUT"):
            catalogue.refuse_other_generator(self.app.input, input_name)
        self.options: dict[str, Any] = {}
        self.varied: dict[str, list[Any]] = {}  # By a sweep.
        for name, said in context.meta[TEXTS].items():
            option = self.app.signature.options[name]
            with outputs.as_usage_error(flag(name)):
                self.options[name] = said if option.is_flag else option.accept(option.read(*said))

    @property
    def files(self) -> list[str | Path]:
        """All that the input and the options may name."""
        values = (each if isinstance(each, list) else [each] for each in self.options.values())
        named = [self.input_name, self.app.file, *(each for some in values for each in some)]
        return [each for each in named if isinstance(each, str | Path)]

    def with_input(self, name: str) -> "Request":
        other = copy.copy(self)
        other.input_name = name
        return other

    def read_input(self, lanes: int | None = None) -> Any:
        """With `lanes`, a graph too large for this host is refused as soon as that shows."""
        if self.app.input is inputs.NUMBERS:
            from updown.apps.vectors import read_vector

            with display.progress("reading the input", shown=self.input_name != "-"):
                return read_vector(self.input_name)
        if self.app.input is not inputs.GRAPH:
            return self.input_name
        from updown.graphs.generators import names_generator

        generated = names_generator(self.input_name)
        if lanes and generated:
            shuffled = not self._reading.keys().isdisjoint(["shuffle", "shuffle_seed"])
            forecast.before_generating(self.app, self.options, self.input_name, lanes, shuffled)
        options = self.options | {name: any(values) for name, values in self.varied.items()}
        weights = "weight_column" in self._reading or self.app._reads_weights(options)
        reading: dict[str, Any] = {"weights": weights} | self._reading
        graph = graph_options.load_graph(self.input_name, **reading)
        if lanes and not generated:
            forecast.after_reading(self.app, self.options, graph, lanes)
        return graph
