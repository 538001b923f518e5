"""Compiles a program's handlers for this host, and loads them."""

import functools
import hashlib
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from updown import _core
from updown.isa.program import Program
from updown.jit import cache
from updown.jit.sites import Tracing


class NativeCode:
    """A program's handlers, which stay loaded as long as this object lives."""

    def __init__(self, program: Program, tracing: Tracing) -> None:
        key = _cache_key(program, tracing)
        code = cache.load(key)
        if code is None:
            code = _compile(program, tracing)
            cache.store(key, code)

        self._jit = llvm.create_lljit_compiler(_target_machine())
        library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
        for event in program.events:
            library.export_symbol(_symbol(event.address))
        self._library = library.link(self._jit, "program")
        self.handlers: list[tuple[int, int]] = [
            (event.address, self._library[_symbol(event.address)]) for event in program.events
        ]


def _symbol(label: int) -> str:
    return f"event_{label}"


@functools.cache
def _host() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _target_machine() -> Any:
    cpu, features = _host()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=2, reloc="pic", codemodel="small")


@functools.cache
def _toolchain_digest() -> bytes:
    """Everything but the program that decides the code, our own translator included."""
    digest = hashlib.sha256(repr((llvmlite.__version__, _host())).encode())
    package = Path(__file__).parent.parent
    sources = [*package.glob("isa/*.py"), *package.glob("jit/**/*.py")]
    for path in [Path(_core.__file__), *sorted(sources)]:
        digest.update(path.read_bytes())
    return digest.digest()


def _cache_key(program: Program, tracing: Tracing) -> str:
    code = [
        (section.address, [(each.opcode.name, each.operands) for each in section.instructions])
        for section in program.sections()
    ]
    described = repr((code, [event.entry for event in program.events], tracing))
    return hashlib.sha256(_toolchain_digest() + described.encode()).hexdigest()


def _compile(program: Program, tracing: Tracing) -> bytes:
    from updown.jit.translate import translate  # Not needed, and slow to import, once cached.

    machine = _target_machine()
    module = llvm.parse_assembly(translate(program, tracing, _symbol))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))
