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
  Listed() {}  // So that a list can grow without being written.
  Listed(const Message& message, u32 place)
      : bits_(reinterpret_cast<std::uintptr_t>(&message) << 16 | place) {}
  Message& message() const { return *reinterpret_cast<Message*>(bits_ >> 16); }
  u32 place() const { return bits_ & 0xFFFF; }

 private:
  u64 bits_;
};

using List = std::vector<Listed>;

// Prefetches the messages as it goes.
[[gnu::always_inline]] inline void for_each_listed(std::span<const Listed> list, auto visit) {
  constexpr size_t kAhead = 12;
  const Listed *at = list.data(), *const end = at + list.size();
  for (const Listed* const last = end - std::min(list.size(), kAhead); at != last; ++at) {
    prefetch(&at[kAhead].message());
    visit(*at);
  }
  for (; at != end; ++at) visit(*at);
}

// A message's rank says where it joins the order of delivery in its window of arrival: DRAM
// answers by stack, then everything else; within each, lower nodes, this node, higher nodes.
constexpr u32 kRankedStacks = 8;  // Any further ones share their ranks.
constexpr u8 answer_rank(u32 stack) { return 2 * (stack % kRankedStacks); }
constexpr u8 kSendRank = 2 * kRankedStacks;
constexpr u8 kFromHigherNode = 1;
constexpr u8 kRequestRank = kSendRank + 2;  // Sends are told apart once they have arrived.

// A node's lanes are run, and given their messages, in up to this many equal parts.
constexpr u32 kMostParts = 8;

// One source's messages, sorted by where they go next. Each list is in the order of sending.
class alignas(64) Source {
 public:
  void split(const Shape& shape, u32 parts) {
    parts_ = parts;
    part_bits_ = shape.node_bits - std::countr_zero(parts);
  }

  bool is_split() const { return parts_ > 1; }
  List& deliveries(u32 part) { return deliveries_[part].list; }
  List& requests() { return requests_; }
  List& departures() { return departures_; }
  // What flow control has yet to let pass, each with its sender for a place.
  List& offers() { return offers_; }

  // Empties a list of events that are all for this node.
  void take_deliveries(List& events) {
    if (events.empty()) return;
    if (parts_ == 1) {
      deliveries(0).insert(deliveries(0).end(), events.begin(), events.end());
    } else {
      for (u32 part = 0; part < parts_; ++part) prefetch_to_write(&deliveries(part));
      for (const Listed each : events) {
        prefetch_to_write(&deliveries(each.place() >> part_bits_).emplace_back(each) + 24);
      }
    }
    events.clear();
  }

 private:
  friend class Lister;

  // Each is emptied by another task.
  struct alignas(64) Part {
    List list;
  };

  Part deliveries_[kMostParts];
  List requests_, departures_, offers_;
  List unsplit_;  // Deliveries, until a Lister has finished.
  u32 parts_ = 0, part_bits_ = 0;
};

// Adds up to `most` messages to a source. It does not branch on where they go, which would be hard
// to predict: each is written to two lists, of which one grows.
class Lister {
 public:
  Lister(Source& source, const Shape& shape, u32 node, size_t most)
      : source_(source),
        near_list_(source.parts_ == 1 ? source.deliveries(0) : source.unsplit_),
        near_(make_room(near_list_, most)),
        requests_(make_room(source.requests_, most)),
        departures_(make_room(source.departures_, most)),
        node_bits_(shape.node_bits),
        index_mask_(shape.node_lanes - 1),
        node_(node) {}
  Lister(const Lister&) = delete;

  [[gnu::always_inline]] void finish() {
    near_list_.resize(near_ - near_list_.data());
    source_.requests_.resize(requests_ - source_.requests_.data());
    source_.departures_.resize(departures_ - source_.departures_.data());
    source_.take_deliveries(source_.unsplit_);
  }

  void add_answer(const Message& answer) {
    const u32 lane = lane_of(answer.event_word);
    add(near_, {answer, lane & index_mask_}, answer, lane >> node_bits_);
  }
  void add_event(Message& event) {
    add_answer(event);
    event.rank = kSendRank;
  }
  void add_request(Message& request, u32 home) {
    prefetch_to_write(requests_ + 32);
    add(requests_, {request, 0}, request, home);
    request.rank = kSendRank;
  }

 private:
  static Listed* make_room(List& list, size_t most) {
    list.resize(list.size() + most + 1);
    return &list.back() - most;
  }

  void add(Listed*& end, Listed if_near, const Message& message, u32 home) {
    *end = if_near;
    *departures_ = {message, home};
    const u64 leaves = opaque(u64{home != node_});
    end += leaves ^ 1;
    departures_ += leaves;
  }

  Source& source_;
  List& near_list_;
  Listed *near_, *requests_, *departures_;
  const u32 node_bits_, index_mask_, node_;
};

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
