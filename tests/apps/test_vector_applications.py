"""Sort and normalize against Python's own arithmetic, and their checks against wrong answers."""

import math

import numpy as np
import pytest
from shapes import assert_clean_end, on_every_shape

import updown
from updown import CheckError, InputError, Machine, MachineConfig
from updown.apps import normalize, sort
from updown.apps.normalize.check import check_normalized
from updown.apps.sort.check import check_sorted

JITTER = MachineConfig(jitter=1)


@on_every_shape
def test_sort(lanes):
    rng = np.random.default_rng(lanes)
    reals = [*rng.normal(size=2000), math.inf, -math.inf, 0.0, -0.0, 5e-324, -5e-324]
    for values in (rng.integers(-(2**63), 2**63, 3001).tolist(), reals, [-2.5] * 500, []):
        run = sort(values, lanes=lanes, config=JITTER)
        assert run.checked
        assert run.values["value"].tolist() == sorted(values)
        assert run.result == {
            "count": len(values),
            "min": min(values, default=None),
            "max": max(values, default=None),
        }


@on_every_shape
def test_normalize(lanes):
    rng = np.random.default_rng(lanes)
    for values in (rng.integers(-9, 99, 3 * lanes + 1000), rng.random(1001), [3] * lanes, [-4]):
        run = normalize(values, lanes=lanes, config=JITTER)
        total = math.fsum(values)
        assert run.checked
        assert run.result == {"count": len(values), "sum": pytest.approx(total, rel=1e-13)}
        np.testing.assert_allclose(run.values["value"], np.divide(values, total), rtol=1e-13)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([], "it is empty"),
        ([2, -2], "its sum is 0"),
        ([1e308, 1e308], "its sum is inf"),
        ([math.inf, -math.inf], "its sum is nan"),
    ],
)
def test_a_sum_that_cannot_divide(values, cause):
    with pytest.raises(InputError, match=f"cannot normalize the vector: {cause}"):
        normalize(values, lanes=77)


@pytest.mark.parametrize("count", [513, 2048, 70_001])
@pytest.mark.parametrize("machine", [{"nodes": 3}, {"nodes": 4}, {"lanes": 2049}], ids=str)
def test_normalize_follows_blocks_that_are_dealt_unevenly(count, machine):
    values = np.arange(1, count + 1)
    run = normalize(values, block_size=4096, config=JITTER, threads=1, **machine)
    assert run.checked and run.result["sum"] == count * (count + 1) // 2


def test_local_shares_keep_the_vector_off_the_network():
    values = np.ones(1 << 17)
    local, equal = (normalize(values, nodes=2, method=method) for method in ("local", "equal"))
    assert local.stats.network_bytes < 1000 and equal.stats.network_bytes > values.nbytes
    assert local.cycles < equal.cycles


@pytest.mark.parametrize("spread", [1, 5, 2**40])
def test_a_team_sorts_sooner_than_a_leader(spread):
    values = np.random.default_rng(1).integers(0, spread, 100_000)
    team, leader = (sort(values, lanes=70, config=JITTER, method=m) for m in ("team", "leader"))
    assert team.checked and leader.checked and team.cycles < leader.cycles


def test_teams_do_not_race():
    values = np.random.default_rng(2).integers(0, 10**6, 20_000)
    assert not sort(values, lanes=40, races=True, debug=True).races


def test_normalize_needs_one_thread_and_the_bottom_of_a_bank():
    config = MachineConfig(threads_per_lane=1)
    machine = Machine(
        updown.compile(normalize.file.with_name("normalize.udw")), lanes=64, config=config
    )
    vector = machine.dram_malloc(np.ones(6400))
    machine.call("Normalize::run", vector.address, len(vector), 64)
    assert_clean_end(machine)
    assert set(vector.read()) == {1 / 6400}
    for lane in range(64):
        assert 0 < 8 * np.flatnonzero(machine.read_scratchpad(lane, 0, 8192))[-1] < 768


@pytest.mark.parametrize("application", [sort, normalize])
def test_placement_changes_the_traffic_and_not_the_answer(application):
    values = np.arange(1500, 0, -1)
    near, dealt = (
        application(values, nodes=2, check=False, memory_nodes=nodes, block_size=4096)
        for nodes in (1, 2)
    )
    assert np.array_equal(near.values["value"], dealt.values["value"])
    assert near.stats.network_bytes != dealt.stats.network_bytes
    assert not near.checked
    with pytest.raises(InputError, match="power of two"):
        application(values, block_size=5000)


def test_the_checks_catch_wrong_answers():
    values = np.array([3, 1, 4])
    with pytest.raises(CheckError, match="element 1"):
        check_sorted(values, np.array([1, 1, 4]))
    with pytest.raises(CheckError, match="the sum"):
        check_normalized(values, 8.000001, values / 8.000001)
    with pytest.raises(CheckError, match="element 2"):
        check_normalized(values, 8.0, np.array([3, 1, 5]) / 8)
