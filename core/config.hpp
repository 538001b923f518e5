// The machine's fixed shape and its settings.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "abi.hpp"

namespace updown {

constexpr i64 kWindowCycles = 100;
constexpr u32 kAcceleratorLanes = 64;
constexpr u32 kStackLanes = 256;
constexpr u32 kStackAccelerators = kStackLanes / kAcceleratorLanes;
constexpr u32 kNodeStacks = 8;
constexpr u32 kNodeLanes = kStackLanes * kNodeStacks;
constexpr u64 kBankBytes = 1 << 16;
constexpr u64 kPoolBytes = kBankBytes * kAcceleratorLanes;
constexpr u64 kFirstBankAddress = 0x200'0000'0000;
// Beyond this many nodes, saving a few hundred bytes a lane is worth some time.
constexpr u32 kManyNodes = 128;

// What a lane has. See mechanisms.hpp.
struct Mechanisms {
  bool split_transactions;
  bool multithreading;
  bool operand_registers;
  bool hardware_scheduling;
  u32 context_switch_cycles;
  u32 scheduling_cycles;

  bool all() const {
    return split_transactions && multithreading && operand_registers && hardware_scheduling;
  }
};

// The routers, of which a flat network has none.
struct Topology {
  std::vector<u32> first_links;  // Of each router in `neighbors`, and then their end.
  std::vector<u32> neighbors;
  std::vector<u32> node_routers;
  u32 link_windows;  // Half of Config::network_windows.
  u64 link_budget;   // Per window.

  bool flat() const { return neighbors.empty(); }
  u32 routers() const { return first_links.size() - 1; }
};

// What is recorded beyond the counters.
struct Detail {
  u32 code_words;                 // The program's length if it is profiled, or else 0.
  std::vector<u32> traced_lanes;  // In ascending order.
  u32 records_per_lane;
};

// The Python side has checked the ranges.
struct Config {
  u32 lanes;
  u32 threads_per_lane;
  u32 dram_windows;
  u32 network_windows;
  u64 channel_budget;    // Per window.
  u64 injection_budget;  // Per window.
  bool send_policies;
  std::optional<u64> jitter_seed;
  bool stream_buffers;             // The program uses them.
  bool writes_dram;                // It has an instruction that does.
  std::vector<u32> watched_lanes;  // In ascending order.
  u32 host_threads;
  u64 host_bytes;
  u32 rank;  // Of MPI. Each owns a run of nodes, which is empty for some if there are too few.
  u32 ranks;
  Mechanisms mechanisms;
  Topology topology;
  Detail detail;

  u32 nodes() const { return (lanes + kNodeLanes - 1) / kNodeLanes; }
  // A lane's segment may reach past the last node; the host finds that memory on the last rank.
  u32 rank_of(u32 node) const { return std::min<u64>(u64{node} * ranks / nodes(), ranks - 1); }
  bool owns(u32 node) const { return ranks == 1 || rank_of(node) == rank; }
};

}  // namespace updown
