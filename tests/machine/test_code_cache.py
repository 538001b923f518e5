import subprocess
import sys

import pytest
from support import assemble_text, run_assembly, run_program

from updown import Machine, MachineConfig
from updown.apps import programs
from updown.jit import native


def answer(value):
    text = f"event main::start:\nmovir X16 {value}\nprint '%ld' X16\nyieldt"
    return int(run_assembly(text).prints[0].text)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("UPDOWN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_program_is_translated_once(folder, monkeypatch):
    assert (answer(1), answer(2)) == (1, 2)
    monkeypatch.setattr(native, "_compile", None)
    assert (answer(1), answer(2)) == (1, 2)


def test_a_damaged_entry_is_replaced(folder):
    answer(3)
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(whole[:-9])
    assert answer(3) == 3
    assert entry.read_bytes() == whole


def test_a_cache_that_cannot_be_written_is_no_obstacle(folder):
    folder.write_text("a file is in the way")
    assert answer(4) == 4


def test_code_is_replaced_by_optimised_code_in_the_middle_of_an_event(folder, monkeypatch):
    text = """event main::start:
        addi X7 X18 0
        movir X17 5000
        loop: hash X17 X16
        movrl X16 0(X18) 0 8
        subi X17 X17 1
        bnei X17 0 loop
        print '%lx' X16
        yieldt"""
    monkeypatch.setattr(native, "_PATIENCE_SECONDS_PER_INSTRUCTION", 1e9)
    unbroken = run_assembly(text)

    monkeypatch.setattr(native, "_PATIENCE_SECONDS_PER_INSTRUCTION", 1e-12)
    machine = Machine(assemble_text(text))
    machine.send("main::start")
    machine.run(cycles=1000)
    assert len(list(folder.iterdir())) == 1
    machine.run()
    assert len(list(folder.iterdir())) == 2
    assert (machine.prints, machine.stats) == (unbroken.prints, unbroken.stats)


def test_an_applications_program_is_compiled_once_for_each_source_and_macros(folder, monkeypatch):
    def compiled(value):
        programs._held.clear()
        return programs.compile_cached(source, {"N": value}, MachineConfig())

    source = folder.with_name("main.udw")
    source.write_text('thread main { event start() { print("%ld", N); yield_terminate; } }')
    first, second = compiled(1), compiled(2)
    source.write_text(source.read_text().replace("N)", "N + 1)"))
    assert compiled(1) == second != first
    monkeypatch.setattr("updown.lib.build.translate", None)
    assert run_program(compiled(1)).prints[0].text == "2"


INTERRUPTED_WHILE_CLOSING = """
import signal, sys, updown
from llvmlite.binding import ModuleRef

def detach(module, usual=ModuleRef.detach):
    ModuleRef.detach = usual
    signal.raise_signal(signal.SIGINT)
    usual(module)

signal.signal(signal.SIGINT, signal.default_int_handler)
ModuleRef.detach = detach
program = updown.compile(sys.argv[1])
try:
    updown.Machine(program)
except KeyboardInterrupt:
    print("interrupted")
updown.Machine(program)
"""


def test_ctrl_c_while_llvm_frees_a_module_does_no_harm(folder, tmp_path):
    source = tmp_path / "empty.uds"
    source.write_text("event main::start:\nyieldt")
    command = [sys.executable, "-c", INTERRUPTED_WHILE_CLOSING, source]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "interrupted\n", "")
