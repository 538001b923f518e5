// The machine's fixed shape and its settings.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/abi.hpp"

namespace updown {

constexpr i64 kWindowCycles = 100;
constexpr u64 kGigahertz = 2;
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

  bool flat() const { return neighbors.empty(); }
  u32 routers() const { return first_links.size() - 1; }
};

// What is recorded beyond the counters.
struct Detail {
  u32 code_words;                 // The program's length if it is profiled, or else 0.
  std::vector<u32> traced_lanes;  // In ascending order.
  u32 records_per_lane;
};

// By their names in machine/config.py, which has checked them.
struct Settings {
  Settings(std::map<std::string, std::optional<u64>> given) : values(std::move(given)) {}

  std::map<std::string, std::optional<u64>> values;

  u32 number(const char* name) const { return values.at(name).value(); }
  bool is_on(const char* name) const { return number(name); }
  u32 windows(const char* cycles) const { return number(cycles) / kWindowCycles; }
  // Bytes in a window.
  u64 budget(const char* gb_per_second) const {
    const auto rate = values.at(gb_per_second);
    return rate ? *rate * kWindowCycles / kGigahertz : u64{1} << 62;
  }
};

struct Config {
  Settings settings;
  u32 lanes;
  bool stream_buffers;             // The program uses them.
  bool writes_dram;                // It has an instruction that does.
  bool edits_segments;             // Likewise.
  std::vector<u32> watched_lanes;  // In ascending order.
  u32 host_threads;
  u64 host_bytes;
  u32 rank;  // Of MPI. Each owns a run of nodes, which is empty for some if there are too few.
  u32 ranks;
  Topology topology;
  Detail detail;

  u32 threads_per_lane = settings.number("threads_per_lane");
  u32 dram_windows = settings.windows("dram_latency_cycles");
  u32 link_windows = settings.windows("link_latency_cycles");
  // The least time from one node to another.
  u32 network_windows =
      topology.flat() ? settings.windows("network_latency_cycles") : 2 * link_windows;
  u64 channel_budget = settings.budget("stack_gb_per_second");
  u64 injection_budget = settings.budget("injection_gb_per_second");
  u64 link_budget = settings.budget("link_gb_per_second");
  bool send_policies = settings.is_on("send_policies");
  std::optional<u64> jitter_seed = settings.values.at("jitter");
  Mechanisms mechanisms{
      .split_transactions = settings.is_on("split_transactions"),
      .multithreading = settings.is_on("multithreading"),
      .operand_registers = settings.is_on("operand_registers"),
      .hardware_scheduling = settings.is_on("hardware_scheduling"),
      .context_switch_cycles = settings.number("context_switch_cycles"),
      .scheduling_cycles = settings.number("scheduling_cycles"),
  };

  u32 nodes() const { return (lanes + kNodeLanes - 1) / kNodeLanes; }
  // A lane's segment may reach past the last node; the host finds that memory on the last rank.
  u32 rank_of(u32 node) const { return std::min<u64>(u64{node} * ranks / nodes(), ranks - 1); }
  bool owns(u32 node) const { return ranks == 1 || rank_of(node) == rank; }
};

}  // namespace updown
