"""Debug builds, watched memory, and the user's line in a library's fault."""

import numpy as np
import pytest
from support import compile_text, run_program
from typer.testing import CliRunner

import updown
from updown.cli.commands import app


def in_main(body, declarations="", before=""):
    return f"""{before}
thread main {{
    {declarations}
    event start(long* dram, long bytes) {{
        long two = bytes >> 23;
        {body}
        yield_terminate;
    }}
}}"""


ARRAYS = "local long low[2], small[4], high[4]; local int halves[6];"


@pytest.mark.parametrize(
    ("template", "inside", "outside", "message"),
    [
        ("small[{}] = 1;", "two + 1", "two + 2", "index 4 is outside small, which has 4 elements"),
        ('print("%ld", small[{}]);', "two - 2", "two - 3", "index -1 is outside small"),
        ("halves[{}] = 1;", "two + 3", "two + 4", "index 6 is outside halves"),
        ("long* local p = small; p[{}] = 1;", "two", "3 * two", "index 6 is outside small"),
        ("long own[3]; own[{}] = 1;", "two", "two + 1", "index 3 is outside own"),
        ("for (long i = 0; i < {}; i++) {{ small[i] = i; }}", "2 * two", "3 * two", "index 4"),
        (
            "await send_dram_write(dram, &small[{}], 2);",
            "two",
            "two + 1",
            r"small\[3\] on runs past",
        ),
    ],
)
def test_an_index_outside_an_array_faults_in_a_debug_build(template, inside, outside, message):
    touch = "low[0] = high[0] = small[0] = 0;"
    wrong, right = (in_main(touch + template.format(each), ARRAYS) for each in (outside, inside))
    run_program(compile_text(wrong), lanes=1)
    run_program(compile_text(right, debug=True), lanes=1)
    with pytest.raises(updown.Fault, match=message) as fault:
        run_program(compile_text(wrong, debug=True), lanes=1)
    assert fault.value.line == 6


def test_freed_memory_faults_until_it_is_taken_again():
    start = """long* local block = sp_malloc(32); long* local next = sp_malloc(32);
        block[two] = 1; sp_free(block, 32); next[0] = 2;"""
    read, header = 'print("%ld", block[two]);', "#include <sp_malloc.udwh>"
    again = compile_text(in_main(f"{start} sp_malloc(32); {read}", "", header), debug=True)
    assert [each.text for each in run_program(again, lanes=1).prints] == ["1"]
    with pytest.raises(updown.Fault, match="block that sp_free has taken back"):
        run_program(compile_text(in_main(start + read, "", header), debug=True), lanes=1)


@pytest.mark.parametrize("index", [10, 1200, 100_000])
def test_an_index_beyond_an_allocation_does_not_reach_the_next(index):
    text = in_main("await send_dram_write(&dram[bytes], 1);")
    machine = updown.Machine(compile_text(text, debug=True), lanes=1)
    first, _ = machine.dram_malloc(80), machine.dram_malloc(1 << 20)
    machine.send("main::start", first.address, index)
    with pytest.raises(updown.Fault, match="not within one allocation"):
        machine.run()


@pytest.mark.parametrize("call", ["write(dram, 1", "write(dram, 1, 2", "read(dram, 1"])
def test_dram_needs_a_continuation(call):
    with pytest.raises(updown.CompileError, match=r"test.udw:6:.*cannot be IGNRCONT"):
        compile_text(in_main(f"send_dram_{call}, IGNRCONT);"))


def test_a_fault_in_an_inlined_library_shows_the_call():
    text = in_main("sp_malloc(two << 13);", before="#include <sp_malloc.udwh>")
    with pytest.raises(updown.Fault, match=r"(?s)sp_malloc.udwh.*test.udw:6:\d+: note: in the lib"):
        run_program(compile_text(text), lanes=1)


def test_a_fault_in_a_librarys_event_shows_the_line_that_led_there():
    text = """#include <frontier.udwh>
    thread Job : Frontier {
        void frontier_visit(long a, long b, long c) { kv_map_return(); }
        void kv_reduce(long key, long a, long b) { kv_reduce_return(); }
    }
    thread main { event start() {
        await frontier_seed(evw_new(0, Job::frontier_start), 4096 + 20, 1, 2, 3);
        yield_terminate;
    } }"""
    with pytest.raises(updown.Fault, match=r"(?s)frontier.udwh.*With --debug"):
        run_program(compile_text(text), lanes=1)
    with pytest.raises(updown.Fault, match=r"(?s)frontier.udwh.*test.udw:7:\d+: note: after a mes"):
        run_program(compile_text(text, debug=True), lanes=1)


WATCHED = """thread main {
    local long seen[4];
    event start(long* counts) {
        await send_dram_write(&counts[2], 5);
        await send_dram_write(&counts[3], 6);
        await send_dram_read(counts, 3) -> (long a, long b, long c);
        seen[NETID & 1] = c;
        yield_terminate;
    }
}"""


def watch(*places):
    machine = updown.Machine(compile_text(WATCHED), lanes=8, watch_memory=places)
    totals = machine.dram_malloc(np.zeros(4, np.int64))
    machine.send("main::start", totals.address, lane=5)
    machine.run()
    updown.Run.from_machine(machine)
    assert {each.lane for each in machine.trace} <= {5}
    return [each.text.split() for each in machine.trace], totals.address


def test_watched_memory_lists_each_access():
    lines, address = watch("totals[2]")
    assert [(each[0], each[1], each[2]) for each in lines] == [
        ("writes", "totals[2]", "test.udw:4"),
        ("reads", "totals[2]", "test.udw:6"),
    ]
    assert watch("counts[2]")[0] == watch(address + 16)[0] == watch(hex(address + 16))[0] == lines
    assert len(watch("totals")[0]) == 3
    assert [each[:2] for each in watch("seen[1]", "seen[0]")[0]] == [["writes", "seen[1]"]]


@pytest.mark.parametrize(
    ("place", "warning"), [("total", "did you mean 'totals'"), ("totals[4]", "has 4 elements")]
)
def test_what_cannot_be_watched_is_said(place, warning):
    with pytest.warns(UserWarning, match=warning):
        assert watch(place)[0] == []


def test_the_commands(tmp_path):
    (source := tmp_path / "w.udw").write_text(WATCHED)
    done = CliRunner().invoke(app, ["exec", str(source), "--watch-memory", "counts[3]"])
    assert (done.exit_code, done.stderr.count("writes counts[3]")) == (0, 1)
    done = CliRunner().invoke(app, ["exec", str(source), "--watch-memory", "a[b]"])
    assert (done.exit_code, "is not ARRAY" in done.stderr) == (2, True)
    source.write_text(WATCHED.replace("NETID & 1", "c"))
    done = CliRunner().invoke(app, ["exec", str(source), "--debug"])
    assert "the index 5 is outside seen" in str(done.exception) + done.stderr


def test_a_spilled_value_is_not_taken_for_part_of_the_array_that_it_goes_to():
    numbers = range(20)
    program = updown.compile(
        f"""local long given[20], kept[20];
        thread main {{ event start() {{
            for (long i = 0; i < 20; i++) {{ given[i] = i; }}
            {"".join(f"long v{i} = given[{i}];" for i in numbers)}
            for (long i = 0; i < 20; i++) {{ given[i] = 0; }}
            {"".join(f"kept[{i}] = v{i};" for i in numbers)}
            send_event(CCONT, kept[19], IGNRCONT);
            yield_terminate;
        }} }}""",
        debug=True,
    )
    assert updown.Machine(program, lanes=1).call("main::start")[0] == 19
