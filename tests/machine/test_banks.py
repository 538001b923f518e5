"""DRAM with banks: beside DRAMsim3, figure by figure, and in a machine.

dramsim3.json has the times of umd-memsys/DRAMsim3, commit 2981759, with HBM2_8Gb_x128.ini.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from dram_patterns import requests
from support import compile_text

from updown import InputError, Machine, MachineConfig
from updown.machine import dram_standards
from updown.machine.peaks import Peaks
from updown.studies.replay import replay

RECORDED = json.loads(Path(__file__).with_name("dramsim3.json").read_text())
HBM2 = MachineConfig(dram_model="hbm2")
# In hbm2, the bytes from a line to that of the next bank, bank group and row.
BANK, GROUP, ROW = 1 << 14, 1 << 16, 1 << 18
READ, WRITE = 0, 1


def time_of(rows, outstanding=None, **settings):
    trace = [np.array([(*row, 0)[:3] for row in rows], np.uint64)]
    return replay(trace, HBM2.replace(**settings), outstanding)["nanoseconds"]


@pytest.mark.parametrize("pattern", RECORDED, ids=lambda each: str(list(each.values())[:3]))
def test_a_pattern_takes_about_as_long_as_on_dramsim3(pattern):
    found = replay([requests(**pattern)], HBM2, pattern["outstanding"])
    assert 1 / 1.15 < found["nanoseconds"] / pattern["nanoseconds"] < 1.15
    assert found["row_hits"] + found["activations"] >= pattern["count"] - 8 * 8


ONE = [(0, READ)]
TWO_ROWS = [(0, READ), (ROW, READ)]
FIVE_BANKS = [(GROUP * (n % 4) + BANK * (n // 4), READ) for n in range(5)]
NINE_WRITES = [(64 * n, WRITE) for n in range(9)]  # Enough to begin a batch.


def test_a_read_takes_the_sum_of_its_steps():
    assert time_of(ONE) == 14 + 14 + 2 + 2  # Activation, read, burst and controller.
    assert time_of([*ONE, (64, READ, 100)]) == 100 + 14 + 2 + 2
    assert time_of([*ONE, (ROW, READ, 100)]) == 100 + 14 + 32
    assert time_of([(0, WRITE)]) == 2
    assert time_of([(0, WRITE), (0, READ)]) == 2  # It takes the data from the queue.


@pytest.mark.parametrize(
    ("name", "rows", "times"),
    [
        ("controller", ONE, 1),
        ("cl", ONE, 1),
        ("rcd", ONE, 1),
        ("rp", TWO_ROWS, 1),
        ("ras", TWO_ROWS, 1),
        ("rtp", [*ONE, (64, READ, 100), (ROW, READ, 101)], 1),
        ("ccd_long", [(0, READ), (64, READ), (128, READ)], 2),
        ("rrd_short", [(0, READ), (GROUP, READ)], 1),
        ("rrd_long", [(0, READ), (BANK, READ)], 1),
        ("faw", FIVE_BANKS, 1),
        ("rcd_write", [*NINE_WRITES, (ROW, READ, 1)], 1),
        ("cwl", [*NINE_WRITES, (ROW, READ, 1)], 1),
        ("wr", [*NINE_WRITES, (ROW, READ, 1)], 1),
        ("wtr_long", [*NINE_WRITES, (1024, READ, 20)], 1),
        ("wtr_short", [*NINE_WRITES, (GROUP, READ, 20)], 1),
        (
            "turnaround",
            [(1024, READ), *((a, WRITE, 15) for a, _ in NINE_WRITES), (ROW, READ, 16)],
            1,
        ),
        ("rfc", [(0, READ, 3950)], 1),
    ],
)
def test_each_time_delays_what_it_should(name, rows, times):
    key = f"dram_{name}_ns"
    longer = dram_standards.FIGURES[key][0] + 3
    assert time_of(rows, **{key: longer}) == time_of(rows) + 3 * times


def test_refresh_takes_its_share_of_the_time():
    stream = requests(100_000, stride=1)
    usual, frequent = (time_of(stream, dram_refi_ns=each) for each in (3900, 1950))
    assert usual / frequent == pytest.approx((1 - 300 / 1950) / (1 - 300 / 3900), abs=0.02)


@pytest.mark.parametrize(
    ("change", "pattern", "least", "most"),
    [
        ({"dram_channels": 4}, {"stride": 1}, 1.9, 2.1),
        ({"dram_clock_mhz": 500}, {"stride": 1}, 1.9, 2.1),
        ({"dram_bytes_per_clock": 16}, {"stride": 1}, 1.9, 2.1),
        ({"dram_burst_bytes": 128}, {"stride": 2}, 1.9, 2.1),
        ({"dram_row_bytes": 256}, {"stride": 2}, 1.8, 2.1),
        ({"dram_bank_groups": 1}, {"run": 1}, 1.5, 3),
        ({"dram_banks_per_group": 1}, {"run": 1}, 1.5, 3),
        ({"dram_hashing": True}, {"stride": 1024}, 0, 0.2),
        ({"dram_channel_queue": 1}, {"run": 16}, 2, 8),
        ({"dram_bank_queue": 1}, {"run": 16}, 1.03, 2),
    ],
    ids=str,
)
def test_each_part_of_the_organisation_has_its_effect(change, pattern, least, most):
    rows = requests(4000, **pattern)
    assert least < time_of(rows, **change) / time_of(rows) < most


@pytest.mark.parametrize(("model", "peak"), [("hbm2", 256), ("hbm2e", 460), ("hbm3e", 1200)])
def test_a_stream_nears_the_peak_and_random_reads_do_not(model, peak):
    config = MachineConfig(dram_model=model)
    assert Peaks(config, 2048).dram_bandwidth == pytest.approx(8e9 * peak, rel=0.01)
    stream, scattered = (replay([requests(**each)], config) for each in ({"stride": 1}, {"run": 1}))
    assert 0.8 * peak < stream["gb_per_second"] < peak
    assert 0.2 * peak < scattered["gb_per_second"] < 0.6 * peak


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"dram_refi_ns": 300}, "dram_refi_ns must be more than 4"),
        ({"dram_bank_groups": 32}, "at most 64, not 128"),
        ({"dram_bank_queue": 100}, "at most 1,024 requests"),
        ({"dram_burst_bytes": 48}, "a power of two from 8 to 256, or 'standard', not 48"),
        ({"dram_cl_ns": float("nan")}, "a number from 0 to 100,000"),
    ],
)
def test_an_impossible_stack_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        HBM2.replace(**settings)


@pytest.mark.parametrize("seed", range(20))
def test_any_stack_answers_any_trace_and_never_beats_its_peak(seed):
    random = np.random.default_rng(seed)
    figures = {
        key: float(random.choice([0, 0.7, 5, 30]))
        for key in dram_standards.FIGURES
        if key.endswith("_ns") and key != "dram_refi_ns"
    }
    figures |= {
        key: int(random.integers(1, 9)) for key in ("dram_bank_queue", "dram_channel_queue")
    }
    config = HBM2.replace(dram_refi_ns=700, dram_channels=2, dram_burst_bytes=16, **figures)
    lines = random.permutation(4096)[:2000] * random.choice([1, 33, 1024])
    rows = np.column_stack([64 * lines, random.random(2000) < 0.2 * (seed % 5), 0 * lines])
    found = replay([rows.astype(np.uint64)], config, [None, 1, 7][seed % 3])
    queued = 2 * (8 + 16 * 8)  # Writes are answered before they are done.
    assert found["nanoseconds"] >= 64 * (2000 - queued) / found["peak_gb_per_second"]


READER = """
#include <broadcast.udwh>
thread Reader : Broadcast {
    long left;
    event start(long* memory, long words, long mask, long lanes) {
        broadcast(evw_new(0, request), lanes, memory, words, mask, CCONT);
        yield_terminate;
    }
    event request(long first, long lanes, long* memory, long words, long mask) {
        left = 200;
        for (long i = 0; i < 200; i++) {
            long* line = memory + (hash(NETID * 200 + i) >> 16 & mask) * 64;
            if (words == 8) { send_dram_read(line, 8, got); } else { send_dram_read(line, 1, got); }
        }
    }
    event got() {
        if (--left == 0) {
            send_event(CCONT, 0, IGNRCONT);
            yield_terminate;
        }
    }
}
"""


def read_randomly(config, words=8, lines=1 << 24):
    machine = Machine(compile_text(READER), config=config)
    machine.call("Reader::start", machine.dram_malloc(64 * lines).address, words, lines - 1, 2048)
    return machine.stats


def test_a_machine_reads_at_random_as_fast_as_its_stacks_replay():
    stats, flat = read_randomly(HBM2), read_randomly(MachineConfig(stack_gb_per_second=256))
    assert stats.dram_bandwidth == pytest.approx(8 * 61.6e9, rel=0.1)
    assert flat.dram_bandwidth == pytest.approx(8 * 256e9, rel=0.1)
    assert stats.dram_row_hit_rate < 0.01
    assert stats.dram_activations >= 0.99 * stats.dram_reads
    assert stats.dram_bank_wait_cycles > 100 * stats.dram_reads
    assert flat.dram_activations == flat.dram_bank_wait_cycles == flat.dram_row_hits == 0


def test_open_rows_are_hit_and_a_short_read_takes_one_burst():
    config = MachineConfig(dram_model="hbm3e")
    assert read_randomly(config, lines=1 << 12).dram_row_hit_rate > 0.95
    for words, bursts in (1, 1), (8, 2):
        stats = read_randomly(config, words)
        assert stats.dram_bursts == pytest.approx(bursts * stats.dram_reads, rel=0.01)


def test_a_flat_stack_replays_at_its_budget_and_its_latency():
    flat = MachineConfig(stack_gb_per_second=256)
    for writes, rate in (0, 256), (100, 128):
        found = replay([requests(run=1, write_percent=writes)], flat)
        assert found["gb_per_second"] == pytest.approx(rate, rel=0.01)
    assert replay([requests(1000, run=1)], flat, 10)["nanoseconds"] == 100 * 100
