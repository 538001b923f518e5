// A node's state. It is created when the first message for it arrives.
#pragma once

#include <memory>

#include "host/backlog.hpp"
#include "model/crossings.hpp"
#include "model/dram_model.hpp"
#include "model/jitter.hpp"
#include "model/lane.hpp"
#include "model/mechanisms.hpp"
#include "model/segments.hpp"

namespace updown {

// Keeps a busy stack's spent chunks for that stack, so that its queues stay within few host pages.
class ChunkStore {
 public:
  ChunkStore(FreeBlock*& spare, Heap& heap) : spare_(spare), heap_(heap) {}

  void* take(u32 size_class) {
    if (!spare_) return heap_.take(size_class);
    ASAN_UNPOISON_MEMORY_REGION(spare_, block_bytes(size_class));
    return std::exchange(spare_, spare_->next);
  }
  void release(void* chunk, [[maybe_unused]] u32 size_class) {
    spare_ = new (chunk) FreeBlock{spare_};
    ASAN_POISON_MEMORY_REGION(chunk, block_bytes(size_class));
  }
  void return_all() {
    while (spare_) heap_.release(take(kLaneChunkClass), kLaneChunkClass);
  }

 private:
  FreeBlock*& spare_;
  Heap& heap_;
};

// The unit that one host thread runs at a time.
struct Stack {
  Lane lanes[kStackLanes];
  u64 active[kStackAccelerators] = {};  // A bit for each lane that has events or an overhang.
  // Null until a lane edits its accelerator's table; the host's table applies until then.
  std::unique_ptr<SegmentTable> segments[kStackAccelerators];
  FreeBlock* spare_chunks = nullptr;
  StreamBuffer* stream_buffers = nullptr;

  bool idle() const { return !(active[0] | active[1] | active[2] | active[3]); }

  u32 active_lanes() const {
    u32 count = 0;
    for (u64 bits : active) count += bits ? std::popcount(bits) : 0;
    return count;
  }

  void enqueue(u32 index, const Message& message, Heap& heap) {
    ChunkStore chunks(spare_chunks, heap);
    lanes[index].queue.push(message, chunks);
    activate(index);
  }

  void activate(u32 index) {
    active[index / kAcceleratorLanes] |= u64{1} << index % kAcceleratorLanes;
  }
};

// Messages on their way to this rank's nodes, in a queue for each host thread that will move them.
class Departures {
 public:
  explicit Departures(const Config& config) : queues_(config.host_threads) {}

  Queue& to(u32 node) { return queues_[queues_.size() == 1 ? 0 : node % u32(queues_.size())]; }
  Queue take(u32 partition) { return std::exchange(queues_[partition], {}); }
  u64 length() const {
    u64 count = 0;
    for (const Queue& queue : queues_) count += queue.length();
    return count;
  }

 private:
  std::vector<Queue> queues_;
};

struct Node {
  Node(u32 node_id, const Config& config)
      : id(node_id),
        dram(make_dram_model(config)),
        outbound(config),
        inbound(config.network_windows),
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
  Backlog held;                // Over the injection budget, waiting to leave.
  Departures outbound;         // Left in this epoch.
  Queue for_other_ranks;       // Likewise.
  Queue for_routers;           // In place of those two, if the network is not flat.
  std::vector<Queue> inbound;  // By window of arrival modulo the network's latency.
  u64 inbound_messages = 0;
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
    return !inbound_messages && std::ranges::all_of(stacks, &Stack::idle) && !waiting_requests &&
           held.empty() && std::ranges::none_of(jitter, &Jitter::held);
  }
};

}  // namespace updown
