// A stack of DRAM with banks, as data. machine/dram_standards.py explains each figure.
#pragma once

#include <bit>

#include "model/settings.hpp"

namespace updown {

using Picoseconds = u64;

struct DramStandard {
  static std::optional<DramStandard> from(const Settings& settings) {
    if (!settings.values.contains("dram_burst_ps")) return {};
    return DramStandard{settings};
  }

  explicit DramStandard(const Settings& given)
      : channel_bits(bits(given, "dram_channels")),
        group_bits(bits(given, "dram_bank_groups")),
        bank_bits(bits(given, "dram_banks_per_group")),
        row_bits(bits(given, "dram_row_bytes")),
        burst_bits(bits(given, "dram_burst_bytes")),
        hashes(given.is_on("dram_hashing")),
        channel_queue(given.number("dram_channel_queue")),
        bank_queue(given.number("dram_bank_queue")),
        clock(given.number("dram_clock_ps")),
        burst(given.number("dram_burst_ps")),
        controller(given.number("dram_controller_ps")),
        cl(given.number("dram_cl_ps")),
        cwl(given.number("dram_cwl_ps")),
        rcd{given.number("dram_rcd_ps"), given.number("dram_rcd_write_ps")},
        rp(given.number("dram_rp_ps")),
        ras(given.number("dram_ras_ps")),
        rtp(given.number("dram_rtp_ps")),
        wr(given.number("dram_wr_ps")),
        ccd_long(std::max<Picoseconds>(given.number("dram_ccd_long_ps"), burst)),
        rrd_short(given.number("dram_rrd_short_ps")),
        rrd_long(given.number("dram_rrd_long_ps")),
        faw(given.number("dram_faw_ps")),
        wtr_short(given.number("dram_wtr_short_ps")),
        wtr_long(given.number("dram_wtr_long_ps")),
        turnaround(given.number("dram_turnaround_ps")),
        rfc(given.number("dram_rfc_ps")),
        refi(given.number("dram_refi_ps")) {}

  struct Place {
    u32 channel, bank, row;
  };

  // From the low bits up, an address has its column, channel, bank, bank group and row.
  Place locate(u64 address) const {
    const u64 rest = address >> row_bits;
    const u32 row = rest >> (channel_bits + bank_bits + group_bits);
    const u64 mixed = rest ^ (hashes ? row * 0x9E37'79B9'7F4A'7C15 >> 40 : 0);
    return {u32(mixed & (channels() - 1)), u32(mixed >> channel_bits & (banks() - 1)), row};
  }

  u32 bursts_of(u64 address, u64 bytes) const {
    return ((address + bytes - 1) >> burst_bits) - (address >> burst_bits) + 1;
  }
  u32 channels() const { return 1 << channel_bits; }
  u32 banks() const { return 1 << (group_bits + bank_bits); }  // Of a channel; at most 64.
  u64 peak_bytes(Picoseconds time) const {
    return ((time << (channel_bits + burst_bits)) + burst - 1) / burst;
  }

  u32 channel_bits, group_bits, bank_bits, row_bits, burst_bits;
  bool hashes;
  u32 channel_queue, bank_queue;
  Picoseconds clock, burst, controller, cl, cwl;
  Picoseconds rcd[2];  // For reads, and for writes.
  Picoseconds rp, ras, rtp, wr, ccd_long, rrd_short, rrd_long, faw;
  Picoseconds wtr_short, wtr_long, turnaround, rfc, refi;

 private:
  static u32 bits(const Settings& given, const char* name) {
    return std::countr_zero(given.number(name));
  }
};

}  // namespace updown
