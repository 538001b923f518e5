// What the whole machine does in each window, and what holds it back there.
#pragma once

#include "host/encoding.hpp"
#include "model/config.hpp"

namespace updown {

struct Sample {
  void add(const Sample& other);
  void put(Writer& writer) const;
  static Sample get(Reader& reader);

  // Sums.
  u64 busy_cycles = 0;
  u64 events = 0;
  u64 dram_bytes = 0;
  u64 dram_requests = 0;  // At the channels as the window began.
  u64 channel_budget_used = 0;
  u64 network_bytes = 0;
  u64 stalled_at_stacks = 0, stalled_at_port = 0;  // Lanes. The second has those without credits.
  // The longest queue of each kind, as the windows that it would take to work off.
  u64 lane_backlog = 0;
  u64 channel_backlog = 0;
  u64 network_backlog = 0;
};

// An epoch is shorter than this, so a window's sample can be found by its number alone.
constexpr u32 kEpochSamples = 256;

enum class Limit : u8 { Compute, Imbalance, Dram, Network, Latency };
constexpr u32 kLimits = 5;

Limit judge(const Sample& sample, const Config& config);

// A row for each stretch of windows. The stretches double whenever there would be too many.
class Timeline {
 public:
  // Busy cycles, events, DRAM bytes, DRAM requests and network bytes; then windows by their limit.
  using Row = std::array<u64, 5 + kLimits>;

  void add(u64 window, const Sample& sample, Limit limit);
  const std::vector<Row>& rows() const { return rows_; }
  u64 windows_per_row() const { return u64{1} << stretch_bits_; }
  void save(Writer& writer) const;
  void restore(Reader& reader);

 private:
  std::vector<Row> rows_;
  u32 stretch_bits_ = 0;
};

}  // namespace updown
