// A node's state. It is created when the first message for it arrives.
#pragma once

#include <memory>

#include "host/backlog.hpp"
#include "host/mail.hpp"
#include "model/crossings.hpp"
#include "model/dram_model.hpp"
#include "model/jitter.hpp"
#include "model/lane.hpp"
#include "model/mechanisms.hpp"
#include "model/segments.hpp"

namespace updown {

// The least that one host thread runs at a time.
struct Stack {
  Lane lanes[kStackLanes];
  u64 active[kStackAccelerators] = {};  // A bit for each lane that has events or an overhang.
  // Null until a lane edits its accelerator's table; the host's table applies until then.
  std::unique_ptr<SegmentTable> segments[kStackAccelerators];
  StreamBuffer* stream_buffers = nullptr;

  bool idle() const { return !(active[0] | active[1] | active[2] | active[3]); }

  u32 active_lanes() const {
    u32 count = 0;
    for (u64 bits : active) count += bits ? std::popcount(bits) : 0;
    return count;
  }

  void enqueue(u32 index, const Message& message, Heap& heap) {
    lanes[index].queue.push(message, heap);
    activate(index);
  }

  void activate(u32 index) {
    active[index / kAcceleratorLanes] |= u64{1} << index % kAcceleratorLanes;
  }
};

struct Node {
  Node(u32 node_id, const Config& config)
      : id(node_id),
        dram(make_dram_model(config)),
        inbox(config),
        reduced_lanes(config.mechanisms.all() ? 0 : kNodeLanes),
        peak_threads(config.detail.code_words ? kNodeLanes : 0) {
    for (u32 place = 0; config.jitter_seed && place <= kNodeStacks; ++place) {
      jitter.emplace_back(*config.jitter_seed, id * (kNodeStacks + 1) + place);
    }
  }

  Stack stacks[kNodeStacks];
  const u32 id;
  u64 window = 0;  // The next one to run.
  bool scheduled = false;
  std::atomic<bool> faulted = false;
  const std::unique_ptr<DramModel> dram;
  u64 waiting_requests = 0;
  u64 private_requests = 0;  // Waiting, and liable to race with other nodes on the host.
  BorrowedLines borrowed;
  Backlog held;       // Over the injection budget, waiting to leave.
  Queue for_routers;  // What has left in this epoch, if the network is not flat.
  Inbox inbox;
  Queue parked;                // See parking.hpp.
  std::vector<Jitter> jitter;  // If it is on: one for each stack's lanes, then one for DRAM.
  std::vector<ReducedLane> reduced_lanes;  // If a mechanism is off.
  std::vector<u8> peak_threads;            // If there is a profile.

  Lane& lane(u32 index) { return stacks[index / kStackLanes].lanes[index % kStackLanes]; }

  u32 active_lanes() const {
    u32 count = 0;
    for (const Stack& stack : stacks) count += stack.idle() ? 0 : stack.active_lanes();
    return count;
  }

  bool quiet() const {
    return inbox.empty() && std::ranges::all_of(stacks, &Stack::idle) && !waiting_requests &&
           held.empty() && std::ranges::none_of(jitter, &Jitter::held);
  }
};

}  // namespace updown
