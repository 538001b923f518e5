"""From source files to a linked program, with our libraries on the include path."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from updown import weave
from updown.errors import InputError
from updown.files import MAX_SOURCE_BYTES, read_limited, read_source
from updown.isa import binary, efa, fastsim3, listing
from updown.isa.assembler import assemble
from updown.isa.disassembler import disassemble
from updown.isa.parser import SectionText
from updown.isa.program import Program
from updown.lib.tform.automaton import compile_transducer
from updown.lib.tform.transducer import Transducer
from updown.machine.config import ConfigSource, MachineConfig, whole_number
from updown.machine.fit import lanes_of
from updown.weave.driver import DEBUG_MACRO
from updown.weave.origin import SourceFile
from updown.weave.shape import Shape

PathLike = str | os.PathLike[str]

_LIBRARY_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Translation:
    """Sources as assembly text, not yet linked; or a program file, which is linked already."""

    content: list[SectionText] | Program
    thread_limit: int | None
    compiled: weave.Compiled | None = None

    def link(self) -> Program:
        if isinstance(self.content, Program):
            return self.content
        program = replace(assemble(self.content), thread_limit=self.thread_limit)
        return replace(program, interface=self.compiled.interface) if self.compiled else program

    def sections(self) -> list[SectionText]:
        return disassemble(self.content) if isinstance(self.content, Program) else self.content

    def assembly(self) -> str:
        return listing.write(self.sections(), self.thread_limit)

    def ir(self) -> str:
        if self.compiled is None:
            raise InputError("only UDWeave sources have an intermediate form")
        return self.compiled.ir


def translate(
    sources: Sequence[PathLike | SourceFile],
    include_dirs: Sequence[PathLike],
    defines: Mapping[str, object],
    config: MachineConfig,
    optimize: bool,
    warn: Callable[[str], None],
) -> Translation:
    given = [
        each if isinstance(each, SourceFile) else _as_text(each) or Path(each) for each in sources
    ]
    paths = [each for each in given if isinstance(each, Path)]
    if not given or "" in sources:
        raise InputError("no source file was given")
    if any(path.suffix.lower() == ".bin" for path in paths):
        if len(given) > 1:
            raise InputError("a .bin file is a whole program, and cannot be linked with others")
        data, origin = read_limited(paths[0], binary.MAX_FILE_BYTES), defines.get(fastsim3.MACRO)
        if origin not in (None, 0, 1, "0", "1"):
            raise InputError(f"define {fastsim3.MACRO} as 1 or 0, not as {origin!r:.40}")
        from_fastsim3 = None if origin is None else origin in (1, "1")
        program = binary.read(data, str(paths[0]), from_fastsim3, warn)
        return Translation(program, program.thread_limit)

    sections: list[SectionText] = []
    limits: list[int | None] = []
    compiled = None
    macros, transducers = _expand_defines(defines)
    listings = [path for path in paths if path.suffix.lower() == ".uds"]
    modules = [path for path in paths if path.suffix.lower() == ".py"]
    if udweave := [each for each in given if each not in (*listings, *modules)]:
        compiled = weave.compile_sources(
            udweave,
            include_dirs=[*map(Path, include_dirs), _LIBRARY_FOLDER],
            defines=macros,
            threads_per_lane=config.threads_per_lane,
            shape=shape_of(config),
            optimize=optimize,
            warn=warn,
        )
        sections += compiled.events
        limits.append(compiled.thread_limit)
    for path in listings:
        more, limit = listing.read(read_source(path), str(path))
        sections += more
        limits.append(limit)
    if modules:
        sections += efa.read(modules, [*map(Path, include_dirs)], warn)
    return Translation([*sections, *transducers], min(filter(None, limits), default=None), compiled)


def debug_macros(debug: bool) -> dict[str, str]:
    return {DEBUG_MACRO: "1"} if debug else {}


def shape_of(config: MachineConfig) -> Shape:
    return Shape(*lanes_of(config), config.scratchpad_kib << 10)


def _as_text(source: PathLike) -> SourceFile | None:
    is_text = isinstance(source, str) and ("\n" in source or ("{" in source and " " in source))
    if not is_text or os.path.lexists(source):
        return None
    if len(text := str(source)) > MAX_SOURCE_BYTES:
        raise InputError(
            f"the source text is larger than the limit of {MAX_SOURCE_BYTES >> 20} MiB"
        )
    return SourceFile("<text>", text.replace("\r\n", "\n").replace("\r", "\n"))


def _expand_defines(defines: Mapping[str, object]) -> tuple[dict[str, str], list[SectionText]]:
    """The macros, and the code of the transducers among them."""
    macros: dict[str, object] = {}
    sections: list[SectionText] = []
    for name, value in defines.items():
        if isinstance(value, Transducer):
            code, constants = compile_transducer(name, value)
            sections += code
            macros |= constants
        else:
            macros[name] = value
    return {name: str(value) for name, value in macros.items()}, sections


def compile(
    *sources: PathLike,
    include_dirs: PathLike | Sequence[PathLike] = (),
    defines: Mapping[str, object] | None = None,
    threads_per_lane: int = 128,
    optimize: bool = True,
    config: ConfigSource | None = None,
    debug: bool = False,
) -> Program:
    """Compile UDWeave and assembly (`.uds`) files, and link them by event name; or load a `.bin`.

    A source may also be UDWeave text itself, or one of the authors' linker modules (`.py`), which
    is run. `threads_per_lane` is how many copies of each `thread local` variable a bank holds. The
    compiler's warnings are Python warnings. A TFORM transducer among the `defines` is linked in
    under its name there. A `config` is the machine to compile for: its shape, and its threads in
    place of `threads_per_lane`. A machine checks the bounds of a `debug` build.
    """
    if isinstance(include_dirs, str | os.PathLike):
        include_dirs = [include_dirs]
    for path in (*sources, *include_dirs):
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"each source or folder is one path, not a {type(path).__name__}")
    if not isinstance(defines, Mapping | None):
        raise InputError(f"defines is a dict from names to values, not a {type(defines).__name__}")
    if config is None:
        threads = whole_number("threads_per_lane", threads_per_lane, 1, 255)
        config = MachineConfig(threads_per_lane=threads)
    machine = MachineConfig.load(config)
    macros = {**(defines or {}), **debug_macros(debug)}
    return translate(sources, include_dirs, macros, machine, optimize, warnings.warn).link()
