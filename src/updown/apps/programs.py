"""The applications' compiled programs, kept beside their native code: compiling takes seconds."""

import functools
import hashlib
import pickle
import sys
import warnings
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from updown.errors import InputError
from updown.isa import efa, portable
from updown.isa.program import Program
from updown.jit import cache
from updown.lib import build
from updown.machine.checkpoints import FileName, carried_by
from updown.machine.config import MachineConfig
from updown.machine.tracking import digest_program
from updown.observe.places import GENERATED_FILE
from updown.weave.origin import SourceFile

if TYPE_CHECKING:
    from updown.kernels.writing import Written

_PACKAGE = Path(__file__).parent.parent
_MOST_HELD = 32


class _Entry(NamedTuple):
    program: Program
    files: dict[Path, bytes | None]  # The digests of the sources outside this package.
    warnings: list[str]


_held: dict[str, _Entry] = {}


def compile_cached(
    source: Path | SourceFile, defines: Mapping[str, object], config: MachineConfig
) -> Program:
    # A quoted #include may find a file in the working folder.
    folder = (
        Path.cwd() if isinstance(source, Path) and not source.is_relative_to(_PACKAGE) else None
    )
    text = source if isinstance(source, Path) else source.text
    machine = config.threads_per_lane, build.shape_of(config)
    subject = package_digest(), sys.version, text, folder, tuple(defines.items()), machine
    key = hashlib.sha256(pickle.dumps(subject)).hexdigest()
    entry = _held.pop(key, None) or next(map(pickle.loads, cache.load(key)), None)
    if isinstance(source, Path) and efa.is_module(source):
        entry = None  # What it imports may have changed.
    if not entry or any(_digest(path) != digest for path, digest in entry.files.items()):
        said: list[str] = []
        # Per-thread scratchpad is laid out for every thread ID, since IDs rotate through them all.
        translation = build.translate([source], [], defines, config, True, said.append)
        files = [source] if isinstance(source, Path) else []
        files += [*(translation.compiled.files if translation.compiled else ())]
        outside = {path: _digest(path) for path in files if not path.is_relative_to(_PACKAGE)}
        entry = _Entry(translation.link(), outside, said)
        cache.store(key, [pickle.dumps(entry)])
    _held[key] = entry
    if len(_held) > _MOST_HELD:
        del _held[next(iter(_held))]
    for message in entry.warnings:
        warnings.warn(message, stacklevel=1)
    return entry.program


def compile_kernels(
    written: "Written", defines: Mapping[str, object], config: MachineConfig
) -> Program:
    """Its faults and profiles name the lines of Python."""
    from updown.kernels import placing

    text = SourceFile(GENERATED_FILE, written.text)
    return placing.with_python_places(compile_cached(text, defines, config), written)


def program_to_resume(resume: FileName, current: Program) -> Program:
    """The one that the checkpoint carries, if a release has changed ours since it was saved."""
    stored = carried_by(resume, "code")
    if stored is None or carried_by(resume, "program") == digest_program(current):
        return current
    try:
        return portable.from_json(stored, str(resume))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, zlib.error):
        raise InputError(f"{resume} is damaged: its program cannot be read") from None


def _digest(path: Path) -> bytes | None:
    try:
        return hashlib.sha256(path.read_bytes()).digest()
    except OSError:
        return None


@functools.cache
def package_digest(package: Path = _PACKAGE) -> str:
    """Of the names and contents of all its files."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*")):
        if "__pycache__" not in path.parts and path.is_file():
            digest.update(bytes(path.relative_to(package)))
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()
