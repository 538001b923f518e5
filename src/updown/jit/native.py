"""Compiles a program's handlers for this host, and loads them.

Optimising takes three times as long as translating, which a short run never repays. So a program
starts on unoptimised code, and is optimised once it has run for a while. Both versions resume at
the same sites, so one can replace the other in the middle of an event.
"""

import functools
import hashlib
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from updown import _core
from updown.isa.program import Program
from updown.jit import cache
from updown.jit.hints import scratchpad_hint
from updown.jit.interrupts import deferring_interrupts
from updown.jit.sites import Probes

# About a tenth of what optimising costs: the result is cached, so later runs gain from it too.
_PATIENCE_SECONDS_PER_INSTRUCTION = 1e-4


class NativeCode:
    """A program's handlers, which stay loaded as long as this object lives."""

    def __init__(self, program: Program, probes: Probes) -> None:
        self._program, self._probes = program, probes
        self._key = _cache_key(program, self._probes)
        # JITLink keeps an object's sections together. The older linker maps each by itself, and
        # aborts the process if simulated memory has come to lie between them, 2 GiB apart.
        with deferring_interrupts():
            machine = _target_machine(optimized=False)
            self._jit = llvm.create_lljit_compiler(machine, use_jit_link=True)
        self._libraries: list[Any] = []
        self.handlers: list[tuple[int, int, _core.Hint]] = []

        size = sum(len(section.instructions) for section in program.sections())
        self._patience = size * _PATIENCE_SECONDS_PER_INSTRUCTION
        self._optimized = False
        if cached := cache.load(self._key_for(optimized=True)):
            self._optimized = True
            self._load(cached)
        elif not self.improve(0.0):
            self._load(cache.load(self._key_for(optimized=False)) or self._build(optimized=False))

    def improve(self, seconds_run: float) -> bool:
        """Optimise if the program has run long enough; return whether `handlers` has changed."""
        if self._optimized or seconds_run < self._patience:
            return False
        self._load(self._build(optimized=True))
        self._optimized = True
        return True

    def _key_for(self, *, optimized: bool) -> str:
        return f"{self._key}{int(optimized)}"

    def _build(self, *, optimized: bool) -> list[bytes]:
        objects = _compile(self._program, self._probes, optimized)
        cache.store(self._key_for(optimized=optimized), objects)
        return objects

    @deferring_interrupts()
    def _load(self, objects: list[bytes]) -> None:
        builder = llvm.JITLibraryBuilder().add_current_process()
        for image in objects:
            builder.add_object_img(image)
        for event in self._program.events:
            builder.export_symbol(_symbol(event.address))
        library = builder.link(self._jit, f"program{len(self._libraries)}")
        self._libraries.append(library)
        self.handlers = [
            (event.address, library[_symbol(event.address)], scratchpad_hint(event))
            for event in self._program.events
        ]


def _symbol(label: int) -> str:
    return f"event_{label}"


@functools.cache
@deferring_interrupts()
def _host() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


@deferring_interrupts()
def _target_machine(*, optimized: bool) -> Any:
    cpu, features = _host()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    level = 2 if optimized else 0
    return target.create_target_machine(cpu, features, opt=level, reloc="pic", codemodel="small")


@functools.cache
def _toolchain_digest() -> bytes:
    """Everything but the program that decides the code, our own translator included."""
    digest = hashlib.sha256(repr((llvmlite.__version__, _host())).encode())
    package = Path(__file__).parent.parent
    sources = [*package.glob("isa/*.py"), *package.glob("jit/**/*.py")]
    for path in [Path(_core.__file__), *sorted(sources)]:
        digest.update(path.read_bytes())
    return digest.digest()


def _cache_key(program: Program, probes: Probes) -> str:
    code = [
        (section.address, [(each.opcode.name, each.operands) for each in section.instructions])
        for section in program.sections()
    ]
    described = repr((code, [event.entry for event in program.events], probes))
    return hashlib.sha256(_toolchain_digest() + described.encode()).hexdigest()


def _compile(program: Program, probes: Probes, optimized: bool) -> list[bytes]:
    from updown.jit.translate import translate  # Not needed, and slow to import, once cached.

    machine = _target_machine(optimized=optimized)
    modules = translate(program, probes, _symbol, optimized)
    return [_emit(text, machine, optimized) for text in modules]


@deferring_interrupts()
def _emit(text: str, machine: Any, optimized: bool) -> bytes:
    with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        _run_passes(module, machine, optimized)
        return bytes(machine.emit_object(module))


def _run_passes(module: Any, machine: Any, optimized: bool) -> None:
    with llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(2)) as builder:
        passes = builder.getModulePassManager() if optimized else llvm.ModulePassManager()
        if not optimized:
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
        with passes:
            passes.run(module, builder)
