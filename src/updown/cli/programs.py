"""`updown exec` and `updown compile`."""

import gc
import re
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from updown.cli import display, outputs, results
from updown.cli.debug_options import fail_on_races
from updown.cli.groups import Json, panel
from updown.cli.simulation import Simulation
from updown.errors import InputError
from updown.files import write_atomically

if TYPE_CHECKING:
    from updown.lib.build import Translation
    from updown.machine.config import MachineConfig
    from updown.machine.output import Print
    from updown.machine.run import Run
    from updown.weave.origin import SourceFile

_option = panel("Compiling")

Sources = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="UDWeave (.udw), assembly (.uds) or linker modules (.py); or one .bin.",
    ),
]


def _warn(message: str) -> None:
    print(message, file=sys.stderr)


@dataclass(frozen=True)
class Compiling:
    include_dirs: Annotated[
        list[Path] | None,
        _option("-I", "DIR", "Look here for #include files and modules' imports."),
    ] = None
    defines: Annotated[list[str] | None, _option("-D", "NAME[=VALUE]", "Define a macro.")] = None
    level: Annotated[int, _option("-O", "0|1", "-O0 turns off the optimiser.", min=0, max=1)] = 1

    @property
    def macros(self) -> dict[str, str]:
        macros = {}
        for name, equals, value in (each.partition("=") for each in self.defines or []):
            if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
                raise typer.BadParameter(f"'{name}' is not a macro's name", param_hint="-D")
            macros[name] = value if equals else "1"
        return macros

    def translate(
        self,
        sources: "Sequence[Path | SourceFile]",
        config: "MachineConfig",
        warn: Callable[[str], None] = _warn,
    ) -> "Translation":
        from updown.lib.build import translate

        return translate(
            sources, self.include_dirs or [], self.macros, config, self.level > 0, warn
        )


class Emit(StrEnum):
    UDWEAVE = "udweave"
    IR = "ir"
    ASM = "asm"
    BIN = "bin"


class LogFormat(StrEnum):
    PLAIN = "plain"
    FASTSIM = "fastsim"


def _operand(text: str) -> int | float:
    if re.fullmatch(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text):
        return float(text)
    try:
        value = int(text, 10 if text.lstrip("+-").isdigit() else 0)
    except ValueError:
        raise typer.BadParameter(f"'{text}' is not an integer") from None
    if not -(2**63) <= value < 2**64:
        raise typer.BadParameter(f"{text} does not fit in 64 bits")
    return value


def _show(line: "Print") -> None:
    print(line.cycle, line.lane, line.text)


def execute(
    sources: Sources,
    *,
    entry: Annotated[
        str, typer.Option(metavar="EVENT", help="The first event: a name or a symbol ID.")
    ] = "main::start",
    arguments: Annotated[
        list[int] | None,
        typer.Option(
            "--arg",
            metavar="N",
            parser=_operand,
            help="An operand of the first event; with a decimal point, a real. Without any, it gets"
            " the address and size of 16 MiB of zeroed DRAM.",
        ),
    ] = None,
    json: Json = False,
    log_format: Annotated[
        LogFormat, typer.Option(help="How printed lines look; fastsim is [BASIM_PRINT].")
    ] = LogFormat.PLAIN,
    perflog: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the performance log here.")
    ] = None,
    simulation: Simulation,
    compiling: Compiling,
) -> None:
    """Run a program of your own, printing its lines as CYCLE LANE TEXT and then its counters."""
    started = time.perf_counter()
    from updown.apps import provenance
    from updown.lib.build import debug_macros
    from updown.machine.checkpoints import Checkpoints
    from updown.machine.entry import declared_nodes, start_program
    from updown.machine.machine import CheckpointedMachine
    from updown.machine.output import fastsim_line
    from updown.machine.run import naming_races, record_run

    if (shape := simulation.shape).nodes is None and shape.lanes is None:
        simulation = replace(simulation, shape=replace(shape, nodes=declared_nodes(sources[0])))
    options = simulation.resolve(sources, "--perflog", perflog)
    saves = [options.pop(name) for name in ("checkpoint", "checkpoint_every", "resume")]
    debugging = debug_macros(options.pop("debug"))
    compiling = replace(compiling, defines=[*(compiling.defines or []), *debugging])
    show = _show if log_format is LogFormat.PLAIN else lambda line: print(fastsim_line(line))
    options["on_print"] = None if json else show
    with display.progress("compiling") as options["on_progress"]:
        program = compiling.translate(sources, options["config"]).link()
        checkpoints = Checkpoints(*saves) if any(saves) else None
        with checkpoints.covering({"application": "exec"}) if checkpoints else nullcontext():
            machine = CheckpointedMachine(program, checkpoints, **options)
            start_program(machine, int(entry) if entry.isdecimal() else entry, arguments or [])
            try:
                with naming_races(machine):
                    machine.run()
            finally:
                if perflog:
                    machine.write_perflog(perflog)
            waiting = machine.describe_waiting_threads()
            finished = record_run(machine, "exec", time.perf_counter() - started)

    if waiting:
        _warn(f"warning: the machine went quiet with threads still alive\n{waiting}")
    chosen = {"entry": entry, "arguments": arguments or [], "optimize": compiling.level > 0}
    origin = provenance.describe(finished, sources, compiling.macros, options=chosen)
    finished = replace(finished, provenance=origin)
    try:
        simulation.profiling.write_files(finished, " ".join(map(str, sources)))
    finally:  # The results are worth having even if a file cannot be written.
        _show_results(finished, json, simulation.profiling.is_shown)
    fail_on_races(finished)


def _show_results(finished: "Run", json: bool, with_profile: bool) -> None:
    if json:
        display.print_json(finished.to_dict())
        return
    stats = finished.stats
    print(
        f"instructions={stats.instructions} busy_cycles={stats.busy_cycles}"
        f" events={stats.events} threads={stats.threads}",
        flush=True,
    )
    _warn(results.summary(finished, [], with_profile))


def _kernels_in(sources: list[Path], config: "MachineConfig") -> "SourceFile | None":
    """The UDWeave of an application's kernels, if the source is FILE.py or FILE.py:NAME."""
    from updown.apps import catalogue
    from updown.isa import efa
    from updown.weave.origin import SourceFile

    name = str(sources[0])
    if len(sources) > 1 or not catalogue.split_file_name(name) or efa.is_module(sources[0]):
        return None
    if not (application := catalogue.find(name)).kernels:
        raise InputError(f"{name} has no kernels; compile its UDWeave file instead")
    return SourceFile("<kernels>", application._write_kernels(config).text)


def compile_sources(
    sources: Sources,
    *,
    output: Annotated[
        Path | None,
        typer.Option("-o", metavar="FILE", help="Write here instead of to standard output."),
    ] = None,
    emit: Annotated[
        Emit | None,
        typer.Option(
            help="What to produce: asm, unless -o names a .bin. Kernels give udweave too."
        ),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only report errors; link and write nothing.")
    ] = False,
    json: Annotated[
        bool, typer.Option("--json", help="Print the events, warnings and output as JSON.")
    ] = False,
    compiling: Compiling,
    threads_per_lane: Annotated[
        int,
        _option("--threads-per-lane", "N", "Copies of each thread local variable.", min=1, max=255),
    ] = 128,
    machine: Annotated[
        str | None,
        _option("--machine", "PRESET|FILE", "Compile for its shape, and its threads instead."),
    ] = None,
) -> None:
    """Compile and link programs, or disassemble a .bin."""
    from updown.isa import binary
    from updown.isa.parser import EventText
    from updown.machine.config import MachineConfig

    outputs.check_outputs(sources, {"-o": None if check else output})
    emit = emit or (Emit.BIN if output and output.suffix.lower() == ".bin" else Emit.ASM)
    if emit is Emit.BIN and not output and not check:
        raise typer.BadParameter("a binary needs a file: add -o FILE.bin", param_hint="--emit")
    gc.disable()  # The process ends with this command, and all it builds is in use until then.
    warnings: list[str] = []
    config = MachineConfig.load(machine or MachineConfig(threads_per_lane=threads_per_lane))
    kernels = _kernels_in(sources, config)
    if emit is Emit.UDWEAVE and not kernels:
        raise typer.BadParameter("only a .py file of kernels gives UDWeave", param_hint="--emit")
    translation = compiling.translate(
        [kernels] if kernels else sources, config, warnings.append if json else _warn
    )
    text = None
    if not check:
        program = translation.link()
        if kernels and emit is Emit.UDWEAVE:
            text = kernels.text
        elif emit is not Emit.BIN:
            text = translation.ir() if emit is Emit.IR else translation.assembly()
        if output:
            write_atomically(output, binary.write(program) if text is None else text.encode())
    if json:
        events = [each.name for each in translation.sections() if isinstance(each, EventText)]
        report = {"events": events, "warnings": warnings, "output": None if output else text}
        display.print_json(report)
    elif text is not None and not output:
        print(text, end="")
