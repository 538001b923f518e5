// Prefetching for lanes that are about to run. On a busy machine nothing of theirs is in cache, and
// each step leads to the next: messages, the threads' slots, the threads, their scratchpad.
//
// Each step is taken for a batch of lanes, one batch before the next step. In such short loops the
// host overlaps its walks through the page tables, and no branch depends on a single lane.
#pragma once

#include <span>

#include "model/lane.hpp"

namespace updown {

class Lookahead {
 public:
  // The agenda has indices of `lanes`, and the hints are by label / 4. It covers the first `depth`
  // events of each lane; with none, only the first lines of its queue.
  Lookahead(const Lane* lanes, std::span<const std::uint16_t> agenda, const Hint* hints, u32 depth)
      : lanes_(lanes),
        agenda_(agenda),
        hints_(hints),
        depth_(depth),
        // Long events use many lines each, and more at once would only wait for each other.
        batch_lanes_(depth == 2 ? kMostBatchLanes / 2 : kMostBatchLanes),
        batches_(agenda.size() < (depth ? kLeastLanes : kLeastLanesInCache)
                     ? 0
                     : (agenda.size() - 1) / batch_lanes_ + 1) {
    for (u32 batch = -4; batches_ && batch != 0; ++batch) take_steps(batch);
  }

  u32 batch_lanes() const { return batch_lanes_; }
  // Before this batch runs.
  void advance(u32 batch) {
    if (batches_) take_steps(batch);
  }

  // For lanes that have lately run so many events in so many cycles. One more is usually paused.
  static u32 depth_for(u64 events, u64 busy_cycles) {
    const u64 halves = 2 * kWindowCycles * events / (busy_cycles + 1);
    return std::clamp<u64>((halves + 3) / 2, 2, kMostDepth);
  }

 private:
  static constexpr u32 kMostBatchLanes = 16, kMostDepth = 12;
  static constexpr u32 kLeastLanes = 6, kLeastLanesInCache = 64;  // Fewer do not repay the start.

  struct Event {
    const Lane* lane;
    const Message* message;
    union {
      u64 messages;  // From this one on.
      Thread* const* slot;
      const Thread* thread;
    };
    const Hint* hint;
  };

  struct Events {
    Event* begin() { return list; }
    Event* end() { return list_end; }

    Event list[2 * kMostBatchLanes * kMostDepth + 1];  // A link may precede each.
    Event* list_end;
  };

  void take_steps(u32 batch);
  std::span<const std::uint16_t> lanes_of(u32 batch) const;
  void prefetch_messages(std::span<const std::uint16_t> batch, Events& events) const;
  static void prefetch_slots(Events& events);
  void prefetch_threads(Events& events) const;
  static void prefetch_scratchpad(Events& events);

  const Lane* const lanes_;
  const std::span<const std::uint16_t> agenda_;
  const Hint* const hints_;
  const u32 depth_, batch_lanes_, batches_;
  Events events_[3];
};

}  // namespace updown
