"""`updown exec` and `updown compile`."""

import gc
import json as json_module
import re
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli import display, machine_options, outputs
from updown.cli.checkpoint_options import Saving
from updown.cli.profile_options import Profiling
from updown.files import write_atomically

if TYPE_CHECKING:
    from updown.lib.build import Translation
    from updown.machine.output import Print
    from updown.machine.run import Run

_PANEL = "Compiling"

Sources = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="UDWeave (.udw) or assembly (.uds) files, or one .bin."),
]
IncludeDirs = Annotated[
    list[Path] | None,
    typer.Option("-I", metavar="DIR", help="Look here for #include files.", rich_help_panel=_PANEL),
]
Defines = Annotated[
    list[str] | None,
    typer.Option("-D", metavar="NAME[=VALUE]", help="Define a macro.", rich_help_panel=_PANEL),
]
Level = Annotated[
    int,
    typer.Option(
        "-O",
        min=0,
        max=1,
        metavar="0|1",
        help="-O0 turns off the optimiser.",
        rich_help_panel=_PANEL,
    ),
]


class Emit(StrEnum):
    IR = "ir"
    ASM = "asm"
    BIN = "bin"


class LogFormat(StrEnum):
    PLAIN = "plain"
    FASTSIM = "fastsim"


def _warn(message: str) -> None:
    print(message, file=sys.stderr)


def _translate(
    sources: list[Path],
    include_dirs: list[Path] | None,
    defines: list[str] | None,
    threads_per_lane: int,
    level: int,
    warn: Callable[[str], None] = _warn,
) -> "Translation":
    from updown.lib import build

    macros = {}
    for define in defines or []:
        name, equals, value = define.partition("=")
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise typer.BadParameter(f"'{name}' is not a macro's name", param_hint="-D")
        macros[name] = value if equals else "1"
    return build.translate(sources, include_dirs or [], macros, threads_per_lane, level > 0, warn)


def _operand(text: str) -> int:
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
            help="An operand of the first event. Without any, it gets the address and size of"
            " 16 MiB of zeroed DRAM.",
        ),
    ] = None,
    json: machine_options.Json = False,
    log_format: Annotated[
        LogFormat, typer.Option(help="How printed lines look; fastsim is [BASIM_PRINT].")
    ] = LogFormat.PLAIN,
    perflog: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the performance log here.")
    ] = None,
    shape: machine_options.Shape,
    host: machine_options.Host,
    watching: machine_options.Watching,
    profiling: Profiling,
    saving: Saving,
    include_dirs: IncludeDirs = None,
    defines: Defines = None,
    level: Level = 1,
) -> None:
    """Run a program of your own, printing its lines as CYCLE LANE TEXT and then its counters."""
    started = time.perf_counter()
    from updown.apps import provenance
    from updown.machine.checkpoints import Checkpoints
    from updown.machine.entry import declared_nodes, start_program
    from updown.machine.machine import CheckpointedMachine
    from updown.machine.output import fastsim_line
    from updown.machine.run import record_run

    if shape.nodes is None and shape.lanes is None:
        shape = replace(shape, nodes=declared_nodes(sources[0]))
    lanes, config = shape.resolve()
    options: dict[str, Any] = {"lanes": lanes, "config": config}
    options |= {**host.resolve(), **watching.resolve(), **profiling.resolve(lanes)}
    options |= saving.resolve(perflog, profiling)
    saves = [options.pop(name) for name in ("checkpoint", "checkpoint_every", "resume")]
    inputs = [*sources, Path(shape.preset), saving.checkpoint, saving.resume]
    outputs.check_outputs(inputs, {"--perflog": perflog, **profiling.outputs})
    show = _show if log_format is LogFormat.PLAIN else lambda line: print(fastsim_line(line))
    options["on_print"] = None if json else show
    with display.progress("compiling") as options["on_progress"]:
        program = _translate(sources, include_dirs, defines, config.threads_per_lane, level).link()
        checkpoints = Checkpoints(*saves) if any(saves) else None
        with checkpoints.covering({"application": "exec"}) if checkpoints else nullcontext():
            machine = CheckpointedMachine(program, checkpoints, **options)
            start_program(machine, int(entry) if entry.isdecimal() else entry, arguments or [])
            try:
                machine.run()
            finally:
                if perflog:
                    machine.write_perflog(perflog)
            waiting = machine.describe_waiting_threads()
            finished = record_run(machine, "exec", time.perf_counter() - started)

    if waiting:
        _warn(f"warning: the machine went quiet with threads still alive\n{waiting}")
    macros = dict(each.partition("=")[::2] for each in defines or [])
    chosen = {"entry": entry, "arguments": arguments or [], "optimize": level > 0}
    origin = provenance.describe(finished, sources, macros, options=chosen)
    finished = replace(finished, provenance=origin)
    try:
        profiling.write_files(finished, " ".join(map(str, sources)))
    finally:  # The results are worth having even if a file cannot be written.
        _show_results(finished, json, profiling)


def _show_results(finished: "Run", json: bool, profiling: Profiling) -> None:
    if json:
        print(display.as_json(finished))
        return
    stats = finished.stats
    print(
        f"instructions={stats.instructions} busy_cycles={stats.busy_cycles}"
        f" events={stats.events} threads={stats.threads}",
        flush=True,
    )
    _warn(display.summary(finished, [], profiling.stats or profiling.profile))


def compile_sources(
    sources: Sources,
    output: Annotated[
        Path | None,
        typer.Option("-o", metavar="FILE", help="Write here instead of to standard output."),
    ] = None,
    emit: Annotated[
        Emit | None, typer.Option(help="What to produce: asm, unless -o names a .bin.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only report errors; link and write nothing.")
    ] = False,
    json: Annotated[
        bool, typer.Option("--json", help="Print the events, warnings and output as JSON.")
    ] = False,
    include_dirs: IncludeDirs = None,
    defines: Defines = None,
    level: Level = 1,
    threads_per_lane: Annotated[
        int,
        typer.Option(
            min=1,
            max=255,
            metavar="N",
            help="Copies of each thread local variable.",
            rich_help_panel=_PANEL,
        ),
    ] = 128,
) -> None:
    """Compile and link programs, or disassemble a .bin."""
    from updown.isa import binary
    from updown.isa.parser import EventText

    outputs.check_outputs(sources, {"-o": None if check else output})
    emit = emit or (Emit.BIN if output and output.suffix.lower() == ".bin" else Emit.ASM)
    if emit is Emit.BIN and not output and not check:
        raise typer.BadParameter("a binary needs a file: add -o FILE.bin", param_hint="--emit")
    gc.disable()  # The process ends with this command, and all it builds is in use until then.
    warnings: list[str] = []
    translation = _translate(
        sources, include_dirs, defines, threads_per_lane, level, warnings.append if json else _warn
    )
    text = None
    if not check:
        program = translation.link()
        if emit is not Emit.BIN:
            text = translation.ir() if emit is Emit.IR else translation.assembly()
        if output:
            write_atomically(output, binary.write(program) if text is None else text.encode())
    if json:
        events = [each.name for each in translation.sections() if isinstance(each, EventText)]
        report = {"events": events, "warnings": warnings, "output": None if output else text}
        print(json_module.dumps(report, indent=2))
    elif text is not None and not output:
        print(text, end="")
