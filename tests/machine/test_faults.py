import pytest
from support import assemble_text, run_assembly, run_source

from updown import Fault, Machine

NEW_THREAD = "evi X2 X16 255 4"


@pytest.mark.parametrize(
    ("code", "cycle", "message"),
    [
        ("movlr -8(X7) X16 0 8", 2, r"0x1fffffffff8 \(LMBASE-8\) leaves this accelerator's"),
        ("movir X16 0; movrl X16 0(X16) 0 1", 3, "at 0x0 leaves"),
        ("movir X16 64; sli X16 X16 16; add X7 X16 X16; cswpi X16 X16 0 0", 5, r"LMBASE\+4194304"),
        ("addi X7 X16 0; subi X7 X17 1; bcpylli X16 X17 9", 4, "LMBASE-1"),
        ("sendm X9 X2 X0 1 0", 2, "DRAM access at 0x1000000 is not within one allocation"),
        ("evi X2 X16 2048 8; sendr X16 X2 X0 X0", 3, "names lane 2,048, and the last is 2,047"),
        ("evi X2 X16 2048 8; sendm X8 X16 X0 1 0", 3, "names lane 2,048"),
        ("movir X16 -1; sri X16 X16 1; sendr X16 X2 X0 X0", 4, "is for IGNRCONT"),
        ("evi X2 X16 9 4; sendr X16 X2 X0 X0", 101, "thread 9 of lane 0, which is not alive"),
        ("addi X2 X16 4; sendr X16 X2 X0 X0", 101, "no event has its label 0x4"),
        ("movir X16 -1; sri X16 X16 32; sendr X16 X2 X0 X0", 101, "its label 0xfffff"),
        ("add X8 X9 X16; sendmr X16 X2 X0", 3, "0x7f1001000000 is not within one allocation"),
        ("add X8 X10 X16", 2, "did not arrive: the message has 2"),
        ("movir X16 3; bcpyol X8 X7 X16", 3, "did not arrive"),
        ("mod X9 X16 X16", 2, "division by zero"),
        ("movir X16 1; sli X16 X16 63; divi X16 X16 -1", 4, "most negative number"),
        ("add X8 X8 X7", 2, "X7 cannot be written"),
        ("movlr 0(X7) X16 1 8", 2, "X7 cannot be written"),
        ("movir X16 4095; instrans X8 X8 X9 X16 1 3", 3, "swizzle mask 0xfff"),
    ],
)
def test_a_fault_names_its_moment_and_its_line(code, cycle, message):
    lines = code.split("; ")
    with pytest.raises(Fault, match=message) as caught:
        run_assembly("\n".join(["event main::start:", *lines, "yield"]))
    fault = caught.value
    assert (fault.cycle, fault.lane) == (cycle, 0)
    assert (fault.file, fault.line, fault.source) == ("test.uds", len(lines) + 1, lines[-1])


def test_the_last_byte_of_the_pool_is_within_it():
    code = "event main::start:\nmovir X16 64\nsli X16 X16 16\nadd X7 X16 X16\n"
    code += "movrl X9 -4(X16) 0 4\nmovlr -1(X16) X17 0 1\nprint '%ld' X17\n"
    assert run_assembly(code + "yieldt").prints[0].text == "1"
    with pytest.raises(Fault):
        run_assembly(code + "movlr -1(X16) X17 0 2\nyieldt")


def test_running_off_the_end_of_an_event():
    with pytest.raises(Fault, match="past its last instruction"):
        run_assembly("event main::start:\nmovir X16 1\nevent next:\nyieldt")


@pytest.mark.parametrize(("preset", "limit"), [("updown", 128), ("fastsim", 255)])
def test_one_thread_too_many(preset, limit):
    machine = Machine(assemble_text("event idle:\nyield"), config=preset)
    for _ in range(limit):
        machine.send("idle", lane=3)
    machine.run()
    machine.send("idle", lane=3)
    with pytest.raises(Fault, match=f"from the host needs a new thread, and all {limit} threads"):
        machine.run()


def test_a_fault_points_into_udweave():
    source = """thread main {
        long share(long total, long parts) {
            return total / parts;
        }
        event start() { send_event(evw_new(70, work), 0, IGNRCONT); yield_terminate; }
        event work(long parts) { print("%ld", share(NETID, parts)); }
    }"""
    with pytest.raises(Fault) as caught:
        run_source(source)
    fault = caught.value
    assert (fault.lane, fault.thread, fault.event, fault.line) == (70, 0, "main::work", 3)
    assert "return total / parts;" in str(fault)


@pytest.mark.parametrize("nodes", [1, 3])
def test_the_first_of_many_faults_is_reported_at_any_thread_count(nodes):
    program = assemble_text(
        "event spin:\nloop: subi X16 X16 1\nbgt X16 X8 loop\nprint 'last'\ndivi X16 X16 0"
    )

    def outcome(threads):
        machine = Machine(program, nodes=nodes, threads=threads)
        for lane in range(0, machine.lanes, 3):
            machine.send("spin", -(150 + (lane * 7919 + 400) % 601), lane=lane)
        with pytest.raises(Fault) as caught:
            machine.run()
        with pytest.raises(Fault):
            machine.run()
        return str(caught.value), machine.prints

    assert outcome(1) == outcome(2) == outcome(5)


def test_max_cycles_ends_an_endless_loop():
    with pytest.raises(Fault, match="still running after 5,000 cycles"):
        run_assembly("event main::start:\nloop: jmp loop", max_cycles=5000)


def test_a_flood_of_messages_meets_the_memory_limit():
    code = f"event main::start:\n{NEW_THREAD}\nloop: sendr X16 X2 X0 X0\njmp loop"
    with pytest.raises(Fault, match="more than its limit of 32 MiB of host memory"):
        run_assembly(code, max_host_bytes=32 << 20)


def test_a_fault_that_a_lane_runs_ahead_into_waits_for_its_cycle():
    slow = "event slow:\n" + "fdiv.64 X16 X16 X16\n" * 100 + "divi X16 X16 0\n"
    program = assemble_text(slow + "event fast:\nbcpylli X8 X16 0\n")

    def fault_with(*events):
        machine = Machine(program)
        machine.send("slow")
        machine.run(cycles=300)
        for event in events:
            machine.send(event, lane=1)
        with pytest.raises(Fault) as caught:
            machine.run()
        return caught.value.event, caught.value.cycle

    assert fault_with() == ("slow", 802)
    assert fault_with("fast") == ("fast", 302)


def test_segment_tables_count_against_the_memory_limit():
    program = assemble_text("event add:\nloop: instrans X8 X8 X9 X0 0 3\njmp loop")
    machine = Machine(program, max_host_bytes=4 << 20)
    for lane in range(0, 2048, 64):
        machine.send("add", 0, 8, lane=lane)
    with pytest.raises(Fault, match="limit of 4 MiB"):
        machine.run()
    assert not machine.read_scratchpad(5, 0, 8192).any()


@pytest.mark.parametrize("culprit", [0, 1, 300, 699])
def test_a_bad_send_among_many_names_its_own_lane(culprit):
    code = "event send:\nevi X2 X16 255 4\nevlb X16 done\nev X16 X16 X8 X8 8\n"
    code += "sendr X16 X2 X0 X0\n" * 3 + "yieldt\nevent done:\nyieldt"
    machine = Machine(assemble_text(code))
    for lane in range(700):
        machine.send("send", 5000 if lane == culprit else lane, 0, lane=lane)
    with pytest.raises(Fault, match="names lane 5,000") as caught:
        machine.run()
    assert (caught.value.lane, caught.value.cycle) == (culprit, 5)
