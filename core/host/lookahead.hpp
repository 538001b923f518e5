// Prefetching for lanes that are about to run. On a busy machine nothing of theirs is in cache, and
// each step leads to the next: messages, the threads' slots, the threads, their scratchpad. So the
// runner takes each step a few lanes before the next.
#pragma once

#include <span>

#include "model/node.hpp"

namespace updown {

class Lookahead {
 public:
  // The lanes are by their index in the node, and the hints by label / 4.
  Lookahead(Node& node, std::span<const std::uint16_t> lanes, const Hint* hints)
      : node_(node), lanes_(lanes.data()), count_(lanes.size()), hints_(hints) {
    for (u32 position = -kLead; count_ && position != 0; ++position) advance(position);
  }

  // Before the lane at this position runs.
  [[gnu::always_inline]] void advance(u32 at) {
    if (at + kLead < count_) prefetch(plan(at + kLead).lane = &node_.lane(lanes_[at + kLead]));
    // The first touch of a page takes long, and the host overlaps only those that come together.
    for (u32 each = at + 9; at % kBurst == 0 && each != at + 9 + kBurst; ++each) {
      if (each < count_) prefetch_messages(plan(each));
    }
    if (at + 6 < count_) prefetch_slots(plan(at + 6));
    if (at + 4 < count_) prefetch_threads(plan(at + 4));
    if (at + 2 < count_) prefetch_scratchpad(plan(at + 2));
  }

 private:
  static constexpr u32 kBurst = 4, kLead = 16 + kBurst, kPlans = 32;
  static constexpr u32 kMostMessages = 24;
  static_assert(kMostMessages < kSureMessages && kLead < kPlans);

  // A place in a bank, but for a register that is still to be read.
  struct Access {
    const u64* base;
    u64 offset;
    u64 lines;
  };

  struct Plan {
    const Lane* lane;
    u32 messages;  // That it is expected to run.
    u32 accesses;  // Where its own end.
  };

  Plan& plan(u32 position) { return plans_[position % kPlans]; }

  // A lane that was kept busy gets through about as many as before. Of any other little is known.
  [[gnu::always_inline]] static void prefetch_messages(Plan& plan) {
    const Lane& lane = *plan.lane;
    const u32 recent = lane.recent_messages;
    const u32 likely = std::max(recent + recent * 3 / 8, lane.full_windows ? 2u : 8u);
    plan.messages = std::min({likely, lane.queue.length(), kMostMessages});
    const u64* const head = or_else(lane.queue.head(), &lane);
    // If the tail is in another chunk, the difference is too large or wraps.
    const u64 words = std::min<u64>(lane.queue.tail() - lane.queue.head(), 8 * plan.messages + 8);
    prefetch(head);
    prefetch(head + std::min<u64>(words, 8));
    prefetch(head + std::min<u64>(words, 16));
    if (words > 16) prefetch_words(head + 16, words - 15);
    prefetch(lane.threads.next_free_id());
  }

  [[gnu::always_inline]] static void prefetch_slots(const Plan& plan) {
    const Lane& lane = *plan.lane;
    LaneQueue::Cursor cursor(lane.queue);
    for (u32 count = plan.messages; count > 0; --count) {
      if (const u64* chunk = cursor.chunk_ahead()) return prefetch_words(chunk, 6 * count + 6);
      prefetch(lane.threads.slot_of(thread_of(cursor.next().event_word)));
    }
  }

  // This avoids branches, which the mix of new and live threads would defeat.
  [[gnu::always_inline]] void prefetch_threads(Plan& plan) {
    static constexpr u64 kZero = 0;
    const Lane& lane = *plan.lane;
    u64 fixed_lines = 0;
    u32 end = accesses_end_;
    bool is_paused = lane.resume_site != kNoSite;
    LaneQueue::Cursor cursor(lane.queue);
    for (u32 count = plan.messages; count > 0; --count) {
      const Message& message = cursor.next();
      Thread* const* const slot = choose(std::exchange(is_paused, false), &message.paused_thread,
                                         lane.threads.slot_of(thread_of(message.event_word)));
      const Thread* const thread = or_else(*slot, &kBlankThread);
      const Hint& hint = hints_[label_of(message.event_word) / 4];
      const u8* const bytes = reinterpret_cast<const u8*>(thread);
      prefetch(bytes);
      prefetch(bytes + 64);
      prefetch(bytes + hint.last_register);
      fixed_lines |= hint.fixed_lines;
      const u64 index = message.words()[hint.word] >> hint.shift & hint.mask;
      accesses_[end % kAccesses] = {choose(hint.base, &thread->continuation + hint.base, &kZero),
                                    hint.offset + index * hint.scale, hint.lines};
      end += hint.lines != 0;
    }
    plan.accesses = accesses_end_ = end;
    prefetch_lines(lane.bank(), fixed_lines);
  }

  [[gnu::always_inline]] void prefetch_scratchpad(const Plan& plan) {
    const Lane& lane = *plan.lane;
    for (u32 at = std::exchange(accesses_done_, plan.accesses); at != plan.accesses; ++at) {
      const Access& access = accesses_[at % kAccesses];
      prefetch_lines(lane.bank() + ((*access.base + access.offset) & lane.bank_mask()),
                     access.lines);
    }
  }

  static void prefetch_lines(const u8* first, u64 lines) {
    for (; lines; lines &= lines - 1) prefetch(first + 64 * std::countr_zero(lines));
  }

  static constexpr u32 kAccesses = 128;  // More than three lanes can have.

  Node& node_;
  const std::uint16_t* const lanes_;
  const u32 count_;
  const Hint* const hints_;
  u32 accesses_done_ = 0, accesses_end_ = 0;
  Plan plans_[kPlans];
  Access accesses_[kAccesses];
};

}  // namespace updown
