// The totals of a machine. observe/stats.py says what each means.
#pragma once

#include <utility>

#include "observe/timeline.hpp"

namespace updown {

// Checkpoints hold them in this order, so a new one goes at the end.
#define UPDOWN_COUNTERS(COUNTER)  \
  COUNTER(busy_cycles)            \
  COUNTER(instructions)           \
  COUNTER(events)                 \
  COUNTER(threads)                \
  COUNTER(dram_reads)             \
  COUNTER(dram_writes)            \
  COUNTER(dram_bytes)             \
  COUNTER(network_messages)       \
  COUNTER(network_bytes)          \
  COUNTER(dram_request_cycles)    \
  COUNTER(network_wait_cycles)    \
  COUNTER(network_hops)           \
  COUNTER(compute_bound_cycles)   \
  COUNTER(imbalance_bound_cycles) \
  COUNTER(dram_bound_cycles)      \
  COUNTER(network_bound_cycles)   \
  COUNTER(latency_bound_cycles)   \
  COUNTER(scratchpad_accesses)    \
  COUNTER(stall_cycles)           \
  COUNTER(dram_bursts)            \
  COUNTER(dram_activations)       \
  COUNTER(dram_row_hits)          \
  COUNTER(dram_bank_wait_cycles)

struct Counters {
  u64 last_cycle = 0;
#define UPDOWN_FIELD(name) u64 name = 0;
  UPDOWN_COUNTERS(UPDOWN_FIELD)
};

#define UPDOWN_NAMED(name) {#name, &Counters::name},
constexpr std::pair<const char*, u64 Counters::*> kSummedCounters[] = {
    UPDOWN_COUNTERS(UPDOWN_NAMED)};

constexpr u64 Counters::* kCyclesByLimit[kLimits] = {
    &Counters::compute_bound_cycles, &Counters::imbalance_bound_cycles,
    &Counters::dram_bound_cycles, &Counters::network_bound_cycles, &Counters::latency_bound_cycles};

}  // namespace updown
