// Holds messages back by a few windows at random, to shake out a program's ordering bugs.
#pragma once

#include "host/queue.hpp"
#include "model/random.hpp"

namespace updown {

// One for each place where messages arrive. They arrive there in a fixed order, so the delays
// depend on the seed alone.
class Jitter {
 public:
  Jitter(u64 seed, u64 place) : state_(mix(mix(seed) + place)) {}

  u64 held() const { return held_; }

  // Whether the message was taken, to be released in a later window.
  bool hold(const Message& message, u64 window, Heap& heap) {
    const u64 draw = next_random(state_);
    if (draw >> 63) return false;
    hold_until(window + 1 + draw % (kSlots - 1), message, heap);
    return true;
  }

  void hold_until(u64 window, const Message& message, Heap& heap) {
    wheel_[window % kSlots].push(message, heap);
    ++held_;
  }

  // For snapshots. Each message comes with a window that hold_until takes for its own.
  u64 state() const { return state_; }
  void set_state(u64 state) { state_ = state; }
  void for_each_held(auto visit) const {
    for (u32 slot = 0; slot < kSlots; ++slot) {
      wheel_[slot].for_each([&](const Message& message) { visit(slot, message); });
    }
  }

  template <typename Take>
  void release(u64 window, Heap& heap, Take take) {
    for (LaneQueue& due = wheel_[window % kSlots]; !due.empty(); due.pop(heap), --held_) {
      take(due.front());
    }
  }

 private:
  static constexpr u32 kSlots = 8;

  LaneQueue wheel_[kSlots];
  u64 state_;
  u64 held_ = 0;
};

}  // namespace updown
