// The messages of one window on one node, on their way from where they arise to their queues.
#pragma once

#include <vector>

#include "host/queue.hpp"
#include "model/config.hpp"

namespace updown {

struct Delivery {
  const Message* message;
  u32 lane;  // Within its stack.
};

// One source's messages, sorted by where they go next. Each list is in the order of sending.
struct alignas(64) Source {
  std::vector<Delivery> deliveries[kNodeStacks];
  std::vector<Message*> requests;
  std::vector<Message*> departures;

  void deliver(const Message& message) {
    const u32 lane = lane_of(message.event_word) % kNodeLanes;
    deliveries[lane / kStackLanes].push_back({&message, lane % kStackLanes});
  }

  void route_event(Message& message, u32 node) {
    if (lane_of(message.event_word) / kNodeLanes == node) {
      deliver(message);
    } else {
      departures.push_back(&message);
    }
  }
};

// Lanes run in ascending order within a source, and the sources are in the specification's order
// of delivery, so that order needs no sorting and does not depend on host threads.
class Traffic {
 public:
  // A lane sends at most once a cycle and a read takes 64 of its channel's budget, so the buffers
  // cannot overflow.
  explicit Traffic(const Config& config)
      : outboxes_(8 * kNodeStacks * kOutboxWords),
        answers_(8 * kNodeStacks * (config.channel_budget / 64 + 2) * Message::kMaxWords) {}

  Source sources[kNodeStacks + 3];
  Source& dram() { return sources[0]; }
  Source& lower_nodes() { return sources[1]; }
  Source& stack(u32 index) { return sources[2 + index]; }
  Source& higher_nodes() { return sources[kNodeStacks + 2]; }

  // DRAM answers from other nodes, by rank.
  std::vector<const Message*> remote_answers[2 * kNodeStacks];

  u64* outbox(u32 index) { return reinterpret_cast<u64*>(outboxes_.data()) + index * kOutboxWords; }
  u64* answers() { return reinterpret_cast<u64*>(answers_.data()); }

 private:
  static constexpr u64 kOutboxWords = (kStackLanes * kWindowCycles + 8) * Message::kMaxWords;
  Mapping outboxes_;
  Mapping answers_;
};

}  // namespace updown
