// A node's state. It is created when the first message for it arrives.
#pragma once

#include <memory>

#include "host/backlog.hpp"
#include "host/mail.hpp"
#include "model/crossings.hpp"
#include "model/dram_model.hpp"
#include "model/flow_control.hpp"
#include "model/jitter.hpp"
#include "model/lane.hpp"
#include "model/mechanisms.hpp"
#include "model/segments.hpp"

namespace updown {

// The least that one host thread runs at a time. With a byte for each lane, it is quickly found.
struct alignas(kGroupLanes) LaneGroup {
  static constexpr u32 kWords = kGroupLanes / 64;

  u64 active[kWords] = {};   // A bit for each lane that has events or an overhang.
  u64 stalled[kWords] = {};  // And for each whose sends have been refused.
  Lane* lanes;
  StreamBuffer* stream_buffers = nullptr;
  bool has_own_segments = false;
  // Null until a lane edits its accelerator's table; the host's table applies until then.
  std::unique_ptr<SegmentTable> segments[kGroupLanes / kLeastAcceleratorLanes];

  bool idle() const { return !(active[0] | active[1] | active[2] | active[3]); }
  bool is_active(u32 index) const { return active[index / 64] >> index % 64 & 1; }

  u32 active_lanes() const {
    u32 count = 0;
    for (u64 bits : active) count += bits ? std::popcount(bits) : 0;
    return count;
  }

  void enqueue(u32 index, const Message& message, Heap& heap) {
    lanes[index].queue.push(message, heap);
    activate(index);
  }

  void activate(u32 index) { active[index / 64] |= u64{1} << index % 64; }
  void deactivate(u32 index) { active[index / 64] &= ~(u64{1} << index % 64); }
};

struct Node {
  Node(u32 node_id, const Config& config, Arena& arena)
      : lanes(reinterpret_cast<Lane*>(
            arena.take_zeroed(config.shape.groups * kGroupLanes * sizeof(Lane)))),
        groups(config.shape.groups),
        shape(config.shape),
        id(node_id),
        dram(make_dram_model(config)),
        flow(config.limits.any() ? std::make_unique<FlowControl>(config) : nullptr),
        borrowed(id),
        inbox(config),
        reduced_lanes(config.mechanisms.all() ? 0 : shape.node_lanes),
        peak_threads(config.detail.code_words ? shape.node_lanes : 0) {
    std::uninitialized_default_construct_n(lanes, groups.size() * kGroupLanes);
    for (LaneGroup& group : groups) group.lanes = lanes + (&group - groups.data()) * kGroupLanes;
    arena.charge(groups.size() * sizeof(LaneGroup));
    for (u32 place = 0; config.jitter_seed && place <= groups.size(); ++place) {
      jitter.emplace_back(*config.jitter_seed, id * (groups.size() + 1) + place);
    }
  }

  Lane* const lanes;
  std::vector<LaneGroup> groups;
  const Shape shape;
  const u32 id;
  u64 window = 0;  // The next one to run.
  bool scheduled = false;
  std::atomic<bool> faulted = false;
  const std::unique_ptr<DramModel> dram;
  const std::unique_ptr<FlowControl> flow;  // If any queue has a limit.
  u64 waiting_requests = 0;
  u64 private_requests = 0;  // Waiting, and liable to race with other nodes on the host.
  BorrowedLines borrowed;
  Backlog held;        // Over the injection budget, waiting to leave.
  u64 held_sends = 0;  // Those of them that lanes have sent.
  Queue for_routers;   // What has left in this epoch, if the network is not flat.
  Inbox inbox;
  Queue parked;                // See parking.hpp.
  std::vector<Jitter> jitter;  // If it is on: one for each group of lanes, then one for DRAM.
  std::vector<ReducedLane> reduced_lanes;  // If a mechanism is off.
  std::vector<u8> peak_threads;            // If there is a profile.

  Lane& lane(u32 index) { return lanes[index]; }
  u32 first_lane() const { return id << shape.node_bits; }

  u32 active_lanes() const {
    u32 count = 0;
    for (const LaneGroup& group : groups) count += group.idle() ? 0 : group.active_lanes();
    return count;
  }

  bool quiet() const {
    return inbox.empty() && std::ranges::all_of(groups, &LaneGroup::idle) && !waiting_requests &&
           held.empty() && std::ranges::none_of(jitter, &Jitter::held) && (!flow || flow->idle());
  }
};

}  // namespace updown
