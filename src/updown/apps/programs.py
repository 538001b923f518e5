"""The applications' compiled programs, kept beside their native code: compiling takes seconds."""

import functools
import hashlib
import pickle
import sys
from pathlib import Path

from updown.isa.program import Program
from updown.jit import cache
from updown.lib import build

Defines = tuple[tuple[str, object], ...]

_PACKAGE = Path(__file__).parent.parent


@functools.lru_cache(maxsize=32)
def compile_cached(source: Path, defines: Defines, threads: int) -> Program:
    """The source may include only files of this package."""
    subject = package_digest(), sys.version, str(source), source.read_bytes(), defines, threads
    key = hashlib.sha256(pickle.dumps(subject)).hexdigest()
    if stored := cache.load(key):
        program: Program = pickle.loads(stored[0])
        return program
    # Per-thread scratchpad is laid out for every thread ID, since IDs rotate through them all.
    program = build.compile(source, defines=dict(defines), threads_per_lane=threads)
    cache.store(key, [pickle.dumps(program)])
    return program


@functools.cache
def package_digest(package: Path = _PACKAGE) -> str:
    """Of the names and contents of all its files."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*")):
        if "__pycache__" not in path.parts and path.is_file():
            digest.update(bytes(path.relative_to(package)))
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()
