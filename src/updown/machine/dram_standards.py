"""The stacks of DRAM that have banks, as a table. A machine's settings may override any figure.

hbm2   The stack of DRAMsim3's HBM2_8Gb_x128.ini (umd-memsys/DRAMsim3, commit 2981759).
hbm2e  The architecture paper's 460 GB/s. Its pseudo-channels and times are those that Ramulator 2.1
       (CMU-SAFARI/ramulator2, commit c5b1c3a) gives HBM2 at 2 Gb/s a pin, with 8 Gb for each.
hbm3e  The 1,200 GB/s of the later papers. Its organisation and times are those that Ramulator 2.1
       gives HBM3 at 6.4 Gb/s a pin, with eight dies of 16 Gb.

For the last two it is assumed that faster pins leave the times in nanoseconds as they are. A figure
in `Assumed` has no source at all.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from updown.errors import InputError

MODELS = ("hbm2", "hbm2e", "hbm3e")
_MOST_BANKS, _MOST_PLACES = 64, 1024
_LONGEST_REQUEST_BYTES = 64


class Assumed(NamedTuple):
    value: float


FIGURES: dict[str, tuple[float | Assumed, ...]] = {
    "dram_channels": (8, 16, 32),
    "dram_bank_groups": (4, 4, 8),
    "dram_banks_per_group": (4, 4, 4),
    "dram_row_bytes": (2048, 1024, 1024),
    "dram_burst_bytes": (64, 32, 32),
    "dram_clock_mhz": (1000, 1800, 2344),
    "dram_bytes_per_clock": (32, 16, 16),
    "dram_hashing": (False, Assumed(True), Assumed(True)),
    "dram_channel_queue": (32, Assumed(32), Assumed(32)),
    "dram_bank_queue": (8, Assumed(8), Assumed(8)),
    "dram_controller_ns": (2, Assumed(2), Assumed(2)),
    "dram_cl_ns": (14, 14, 12.5),
    "dram_cwl_ns": (4, 5, 6.25),
    "dram_rcd_ns": (14, 14, 19.375),
    "dram_rcd_write_ns": (14, 12, 9.375),
    "dram_rp_ns": (14, 14, 16.25),
    "dram_ras_ns": (34, 34, 28.125),
    "dram_rtp_ns": (6, 5, 5.625),
    "dram_wr_ns": (16, 16, 20.625),
    "dram_ccd_long_ns": (2, 2.222, 1.706),  # For the last two it is two bursts, at any rate.
    "dram_rrd_short_ns": (4, 4, 2.5),
    "dram_rrd_long_ns": (6, 4, 3.125),
    "dram_faw_ns": (30, 15, 15),
    "dram_wtr_short_ns": (6, 6, 4.375),
    "dram_wtr_long_ns": (8, 8, 6.25),
    "dram_turnaround_ns": (2, Assumed(2), 5),
    "dram_rfc_ns": (260, 350, 350),
    "dram_refi_ns": (3900, 3900, 3900),
}


def figures_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `dram_model`, but for the settings that are not None."""
    column = MODELS.index(settings["dram_model"])
    listed = {key: row[column] for key, row in FIGURES.items()}
    standard = {k: each.value if isinstance(each, Assumed) else each for k, each in listed.items()}
    return {key: each if settings[key] is None else settings[key] for key, each in standard.items()}


def burst_ns(figures: Mapping[str, Any]) -> float:
    clocks = figures["dram_burst_bytes"] / figures["dram_bytes_per_clock"]
    return float(clocks * 1000 / figures["dram_clock_mhz"])


def bytes_per_second(figures: Mapping[str, Any]) -> int:
    """A stack's peak."""
    width = figures["dram_channels"] * figures["dram_bytes_per_clock"]
    return int(width * figures["dram_clock_mhz"] * 10**6)


def check(figures: Mapping[str, Any]) -> None:
    if (banks := figures["dram_bank_groups"] * figures["dram_banks_per_group"]) > _MOST_BANKS:
        raise InputError(
            f"dram_bank_groups times dram_banks_per_group is at most {_MOST_BANKS}, not {banks}"
        )
    places = banks * figures["dram_bank_queue"] + 2 * figures["dram_channel_queue"]
    if places > _MOST_PLACES:
        raise InputError(
            f"a channel's queues hold at most {_MOST_PLACES:,} requests, and dram_bank_queue for"
            f" each bank and twice dram_channel_queue make {places:,}"
        )
    times = [each for key, each in figures.items() if key.endswith("_ns") and key != "dram_refi_ns"]
    bursts = _LONGEST_REQUEST_BYTES // figures["dram_burst_bytes"] + 2
    least = sum(times) + bursts * max(burst_ns(figures), figures["dram_ccd_long_ns"])
    if figures["dram_refi_ns"] <= least:
        raise InputError(
            f"dram_refi_ns must be more than {least:,.0f} with these times,"
            " or a request might never fit between two refreshes"
        )
