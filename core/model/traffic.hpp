// The messages of one window on one node, on their way from where they arise to their queues.
#pragma once

#include <span>
#include <vector>

#include "host/queue.hpp"
#include "model/config.hpp"

namespace updown {

// A message with its next place, in one word: a lane of this node, or another node.
class Listed {
 public:
  Listed(const Message& message, u32 place)
      : bits_(reinterpret_cast<std::uintptr_t>(&message) << 16 | place) {}
  Message& message() const { return *reinterpret_cast<Message*>(bits_ >> 16); }
  u32 place() const { return bits_ & 0xFFFF; }

 private:
  u64 bits_;
};

using List = std::vector<Listed>;

// A node's lanes are run, and given their messages, in up to this many equal parts.
constexpr u32 kMostParts = 8;

// One source's messages, sorted by where they go next. Each list is in the order of sending.
class alignas(64) Source {
 public:
  void split(const Shape& shape, u32 parts) {
    node_bits_ = shape.node_bits;
    index_mask_ = shape.node_lanes - 1;
    part_bits_ = shape.node_bits - std::countr_zero(parts);
  }

  List& deliveries(u32 part) { return lists_[part]; }
  List& requests() { return lists_[kRequests]; }
  List& departures() { return lists_[kDepartures]; }
  // What flow control has yet to let pass, each with its sender for a place.
  List& offers() { return offers_; }

  // These two choose a list without a branch, which would be hard to predict.
  void route_event(const Message& event, u32 node) {
    const u32 lane = lane_of(event.event_word), home = lane >> node_bits_,
              index = lane & index_mask_;
    const u32 leaves = -u32{home != node};
    lists_[(index >> part_bits_ & ~leaves) | (kDepartures & leaves)].emplace_back(
        event, (index & ~leaves) | (home & leaves));
  }
  void route_request(const Message& request, u32 home, u32 node) {
    lists_[kRequests + (home != node)].emplace_back(request, home);
  }

  // Empties a list of events that are all for this node.
  void take_deliveries(List& events) {
    if (events.empty()) return;
    if (part_bits_ == node_bits_) {
      lists_[0].insert(lists_[0].end(), events.begin(), events.end());
    } else {
      for (const Listed each : events) lists_[each.place() >> part_bits_].push_back(each);
    }
    events.clear();
  }

 private:
  static constexpr u32 kRequests = kMostParts, kDepartures = kRequests + 1;

  List lists_[kDepartures + 1];
  u32 node_bits_ = 0, index_mask_ = 0, part_bits_ = 0;
  List offers_;
};

// A message's rank says where it joins the order of delivery in its window of arrival: DRAM
// answers by stack, then everything else; within each, lower nodes, this node, higher nodes.
constexpr u32 kRankedStacks = 8;  // Any further ones share their ranks.
constexpr u8 answer_rank(u32 stack) { return 2 * (stack % kRankedStacks); }
constexpr u8 kSendRank = 2 * kRankedStacks;
constexpr u8 kFromHigherNode = 1;
constexpr u8 kRequestRank = kSendRank + 2;  // Sends are told apart once they have arrived.

// Lanes run in ascending order within a source, and the sources are in the specification's order
// of delivery, so that order needs no sorting and does not depend on host threads.
class Traffic {
 public:
  // A lane sends at most once a cycle and a read takes 64 of its channel's budget, so the buffers
  // cannot overflow.
  explicit Traffic(const Config& config)
      : shape_(config.shape),
        outboxes_(8 * shape_.groups * kOutboxWords),
        released_(8 * shape_.groups * kOutboxWords),
        answers_(8 * shape_.stacks * (config.channel_budget / 64 + 2) * Message::kMaxWords) {
    split(1);
  }

  u32 parts() const { return parts_; }
  void split(u32 parts) {
    if (std::exchange(parts_, parts) == parts) return;
    for (Source& source : sources_) source.split(shape_, parts);
  }

  std::span<Source> sources() { return {sources_, parts_ + 2}; }
  Source& before_lanes() { return sources_[0]; }  // DRAM of any node, and then lower nodes' lanes.
  Source& lanes(u32 part) { return sources_[1 + part]; }
  Source& after_lanes() { return sources_[1 + parts_]; }  // Higher nodes' lanes.

  List arrivals[kRequestRank + 2];  // From other nodes, by rank.

  u64* outbox(u32 group) { return reinterpret_cast<u64*>(outboxes_.data()) + group * kOutboxWords; }
  u64* released() { return reinterpret_cast<u64*>(released_.data()); }  // From stalled lanes.
  u64* answers() { return reinterpret_cast<u64*>(answers_.data()); }

 private:
  static constexpr u64 kOutboxWords = (kGroupLanes * kWindowCycles + 8) * Message::kMaxWords;
  Source sources_[kMostParts + 2];
  const Shape& shape_;
  u32 parts_ = 0;
  Mapping outboxes_, released_, answers_;
};

}  // namespace updown
