"""Modules in the form of the authors' linker, written for these tests."""

import pytest
from support import assemble_text, run_program

import updown
from updown.isa import binary

HEAD = "from linker.EFAProgram import efaProgram, EFAProgram\n"
SCALER = """
from factors import FACTOR

def reply(event: EFAProgram.Transition, register):
    event.writeAction(f"sendr_reply {register} {register} X17")
    event.writeAction("yield_terminate")

@efaProgram
def scaler(efa):
    print("this is no part of the answer")
    state = efa.State()
    efa.add_initId(state.state_id)
    event = state.writeTransition("eventCarry", state, state, "Scaler::scale")
    event.writeAction(f"muli X8 X16 {FACTOR}")
    reply(event, "X16")
"""
CALLER = """
extern event Scaler::scale();
thread main {
    event start() {
        await send_event(evw_new(1, Scaler::scale), 6) -> (long scaled);
        print("%ld", scaled);
        yield_terminate;
    }
}
"""
LINKED = """
from EFA_v2 import EFA, State, Transition

def main():
    efa, state = EFA([]), State()
    efa.add_state(state)
    efa.add_name(0, "main__start")
    efa.add_name(1, "main__done")
    start = state.writeTransition("eventCarry", state, state, 0)
    start.writeAction("again: evi X2 X16 1 1")
    start.writeAction("bnei X8 0 again")
    state.writeTransition("eventCarry", state, state, 1).writeAction("yieldt")
    return efa
"""


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    return write


def generator(*lines):
    return HEAD + "@efaProgram\ndef events(efa):\n" + "".join(f"    {line}\n" for line in lines)


def test_a_module_links_with_udweave(write):
    folder = write("helpers/factors.py", "FACTOR = 7").parent
    sources = write("caller.udw", CALLER), write("scaler.py", HEAD + SCALER)
    program = updown.compile(*sources, include_dirs=folder)
    assert [line.text for line in run_program(program).prints] == ["42"]


def test_a_linked_program_keeps_its_numbers_and_names(write):
    expected = assemble_text(
        "event main::start:\nagain: evi X2 X16 main::done 1\nbnei X8 0 again\n"
        "event main::done:\nyieldt"
    )
    assert binary.write(updown.compile(write("app_exe.py", LINKED))) == binary.write(expected)


def test_an_event_that_is_written_again_keeps_its_place(write):
    first = generator("efa.writeEvent('T::a').writeAction('yield')", "efa.writeEvent('T::b')")
    second = generator("efa.writeEvent('T__a').writeAction('yieldt')")
    with pytest.warns(UserWarning, match=r"second.py:4:1: warning: this replaces .*first.py:4"):
        program = updown.compile(write("first.py", first), write("second.py", second))
    assert [event.name for event in program.events] == ["T__a", "T::b"]
    assert program.events[0].instructions[0].opcode.name == "yieldt"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (generator("1 / 0"), "m.py:4:1: error: ZeroDivisionError"),
        (generator("pass", "if"), "m.py:5:1: error: SyntaxError"),
        (HEAD + SCALER, "m.py:3:1: error: there is no Python module 'factors'; .* -I"),
        (generator("efa.writeEvent('e').writeAction('jump 3')"), "m.py:4:1: .* 'jump'\n +jump 3"),
        (generator("efa.writeEvent('a b')"), "m.py:4:1: error: 'a b' is not an event's name"),
        (generator("efa.addStaticData('x', 8)"), "m.py:4:1: .*'addStaticData' is not supported"),
        (generator("efa.writeTransition('basic', None, None, 1)"), "only 'eventCarry'"),
        (generator("import os; os._exit(3)"), "stopped with status 3"),
        (generator("pass"), "writes no event"),
        ("print(1)", "no linker module"),
    ],
)
def test_a_mistake_is_placed(write, text, message):
    with pytest.raises(updown.UpDownError, match=message):
        updown.compile(write("m.py", text))
