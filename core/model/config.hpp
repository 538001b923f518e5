// The machine's shape and its settings.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <optional>
#include <vector>

#include "host/shares.hpp"
#include "model/dram_standard.hpp"

namespace updown {

constexpr u64 kBankSpacing = 1 << 16;  // Of addresses, however small the banks are.
constexpr u64 kFirstBankAddress = 0x200'0000'0000;
// Beyond this many nodes, saving a few hundred bytes a lane is worth some time.
constexpr u32 kManyNodes = 128;

// The host keeps a node's lanes in groups. No accelerator is larger than one.
constexpr u32 kGroupLanes = 256;
constexpr u32 kLeastAcceleratorLanes = 16;
constexpr u32 kMostNodeLanes = 16384;

// All of its counts are powers of two.
struct Shape {
  u32 accelerator_lanes, stack_accelerators, stacks;
  u64 bank_bytes, node_bytes;

  u32 node_lanes = accelerator_lanes * stack_accelerators * stacks;
  u32 node_bits = std::countr_zero(node_lanes);
  u32 groups = (node_lanes + kGroupLanes - 1) / kGroupLanes;

  u32 node_of(u32 lane) const { return lane >> node_bits; }
  u32 index_of(u32 lane) const { return lane & (node_lanes - 1); }  // Within its node.
  u32 first_of_accelerator(u32 lane) const { return lane & -accelerator_lanes; }
  u32 accelerator_in_group(u32 index) const {
    return index % kGroupLanes >> std::countr_zero(accelerator_lanes);
  }

  static constexpr u64 kInterleaveBytes = 4096;
  u32 stack_of(u64 physical) const { return physical / kInterleaveBytes & (stacks - 1); }
  u64 within_stack(u64 offset) const {
    const u64 turn = offset / kInterleaveBytes >> std::countr_zero(stacks);
    return turn * kInterleaveBytes + offset % kInterleaveBytes;
  }
};

// How much may wait at each place. See flow_control.hpp.
struct QueueLimits {
  u64 events, requests, remote_requests, port;
  bool events_overflow;

  bool any() const { return std::min({events, requests, remote_requests, port}) != kUnlimited; }
};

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

// What the host knows of the instruction at a site.
enum Role : std::uint16_t {
  kOwn = 1,         // It is the user's, or is inlined into a line that is.
  kRelaxed = 2,     // Its line says that it is unordered on purpose.
  kHeld = 4,        // Its thread is checked for relying on a word from one event to another.
  kTested = 8,      // A load, on whose value the next branch depends.
  kSwaps = 16,      // A compare-and-swap.
  kKeyed = 32,      // The entry of an event whose first operand is a key.
  kFrees = 64,      // A print that only gives a block of spMalloc to the bounds check,
  kTakes = 128,     // or takes one back.
  kKept = 256,      // A load, whose value a later event of its thread uses.
  kOnBehalf = 512,  // A library's request that counts as one of the line that asked for it.
};

// The tools that follow every message. See observe/follower.hpp.
struct Following {
  bool races = false, waits = false;
  bool accesses = false;             // Handlers note those of the scratchpad.
  std::vector<std::uint16_t> roles;  // By site. It is empty if no tool is on.
  // For a debug build, by site: the offset, size and stride of the variable to stay in, or zeros.
  std::vector<std::array<u32, 3>> extents;
  bool only_races = false;  // No other tool needs to see every request.
  size_t batch = 0;         // How many steps gather before those that no longer matter are dropped.

  bool any() const { return !roles.empty(); }
};

// What is recorded beyond the counters.
struct Detail {
  u32 code_words;                 // The program's length if it is profiled, or else 0.
  std::vector<u32> traced_lanes;  // In ascending order.
  u32 records_per_lane;
  Following following;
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
  u32 rank;  // Of MPI.
  u32 ranks;
  Topology topology;
  Detail detail;

  Shape shape{
      .accelerator_lanes = settings.number("lanes_per_accelerator"),
      .stack_accelerators = settings.number("accelerators_per_stack"),
      .stacks = settings.number("stacks_per_node"),
      .bank_bytes = u64{settings.number("scratchpad_kib")} << 10,
      .node_bytes = u64{settings.number("dram_gib_per_node")} << 30,
  };
  u32 dispatch_cycles = settings.number("dispatch_cycles");
  u64 window_picoseconds = kWindowCycles * 1'000'000 / settings.number("clock_mhz");
  std::optional<DramStandard> dram_standard = DramStandard::from(settings);  // Or else it is flat.
  QueueLimits limits{
      .events = settings.limit("event_queue_messages"),
      .requests = settings.limit("dram_queue_requests"),
      .remote_requests = settings.limit("remote_requests_per_node"),
      .port = settings.limit("port_queue_messages"),
      .events_overflow = settings.is_on("event_queue_overflow"),
  };
  u32 threads_per_lane = settings.number("threads_per_lane");
  u32 dram_windows = settings.windows("dram_latency_cycles");
  u32 link_windows = settings.windows("link_latency_cycles");
  // The least time from one node to another.
  u32 network_windows =
      topology.flat() ? settings.windows("network_latency_cycles") : 2 * link_windows;
  u64 channel_budget = dram_standard ? dram_standard->peak_bytes(window_picoseconds)
                                     : settings.budget("stack_gb_per_second");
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

  u32 node_count = shape.node_of(lanes - 1) + 1;
  Shares shares{node_count, ranks, !topology.flat()};  // See Routers::trade.

  u32 nodes() const { return node_count; }
  u32 rank_of(u32 node) const { return shares.rank_of(node); }
  bool owns(u32 node) const { return ranks == 1 || rank_of(node) == rank; }
};

}  // namespace updown
