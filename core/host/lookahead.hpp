// Prefetching for lanes that are about to run. On a busy machine nothing of theirs is in cache, and
// each step leads to the next: messages, the threads' slots, the threads, their scratchpad. So the
// runner takes each step a few lanes before the next.
//
// It covers only a lane's first messages, and hardly branches. A loop over all that may run costs
// more in instructions and in mispredictions than it saves in misses.
#pragma once

#include <span>

#include "model/node.hpp"

namespace updown {

class Lookahead {
 public:
  // The lanes are by their index in the node, and the hints by label / 4.
  Lookahead(Node& node, std::span<const std::uint16_t> lanes, const Hint* hints)
      : groups_(node.groups.data()), lanes_(lanes.data()), count_(lanes.size()), hints_(hints) {
    for (u32 position = -kLead; count_ && position != 0; ++position) advance(position);
  }

  // Before the lane at this position runs.
  [[gnu::always_inline]] void advance(u32 at) {
    if (at + kLead < count_)
      prefetch(plan(at + kLead).lane = &lane_among(groups_, lanes_[at + kLead]));
    if (at + 8 < count_) prefetch_messages(plan(at + 8));
    if (at + 6 < count_) prefetch_slots(plan(at + 6));
    if (at + 4 < count_) prefetch_threads(plan(at + 4));
    if (at + 2 < count_) prefetch_scratchpad(plan(at + 2));
  }

 private:
  static constexpr u32 kLead = 12, kPlans = 16;

  struct Event {
    const Message* message;
    const Thread* thread;
    const Hint* hint;
  };

  struct alignas(64) Plan {
    const Lane* lane;
    Event first, second;  // They are the same if there is only one.
  };

  Plan& plan(u32 position) { return plans_[position % kPlans]; }

  [[gnu::always_inline]] static void prefetch_messages(Plan& plan) {
    static constexpr MessageBuffer kNone;
    const LaneQueue& queue = plan.lane->queue;
    plan.first.message = choose<const Message>(queue.empty(), &kNone.message, queue.first());
    const u64* const head = plan.first.message->words();
    // If the tail is in another chunk, the difference is too large or wraps.
    const u64 words = queue.tail() - queue.head();
    prefetch(head);
    for (const u64 word : {8, 16, 24}) prefetch(head + opaque(std::min(opaque(words), word)));
    prefetch(plan.lane->threads.next_free_id());
  }

  [[gnu::always_inline]] static void prefetch_slots(Plan& plan) {
    const Lane& lane = *plan.lane;
    const Message* const first = plan.first.message;
    const auto* second = reinterpret_cast<const Message*>(first->words() + first->size);
    second = choose(lane.queue.length() > 1, second, first);
    prefetch(lane.threads.slot_of(thread_of(first->event_word)));
    prefetch(lane.threads.slot_of(thread_of(second->event_word)));
    const auto* const linked = reinterpret_cast<const Message*>(second->event_word);
    prefetch(plan.second.message = choose(second->kind == Kind::Link, linked, second));
  }

  [[gnu::always_inline]] void prefetch_threads(Plan& plan) const {
    const Lane& lane = *plan.lane;
    const auto slot_of = [&](const Event& event) {
      return lane.threads.slot_of(thread_of(event.message->event_word));
    };
    Thread* const* const paused = &plan.first.message->paused_thread;
    prefetch_thread(plan.first, *choose(lane.resume_site != kNoSite, paused, slot_of(plan.first)));
    prefetch_thread(plan.second, *slot_of(plan.second));
    prefetch_lines(lane.bank(), plan.first.hint->fixed_lines | plan.second.hint->fixed_lines);
  }

  [[gnu::always_inline]] void prefetch_thread(Event& event, const Thread* thread) const {
    event.thread = or_else(thread, &kBlankThread);
    event.hint = &hints_[label_of(event.message->event_word) / 4];
    const u8* const bytes = reinterpret_cast<const u8*>(event.thread);
    prefetch(bytes);
    prefetch(bytes + 64);
    prefetch(bytes + event.hint->last_register);
  }

  [[gnu::always_inline]] static void prefetch_scratchpad(const Plan& plan) {
    prefetch_scratchpad(*plan.lane, plan.first);
    prefetch_scratchpad(*plan.lane, plan.second);
  }

  [[gnu::always_inline]] static void prefetch_scratchpad(const Lane& lane, const Event& event) {
    const Hint& hint = *event.hint;
    const u64 index = event.message->words()[hint.word] >> hint.shift & hint.mask;
    const u64 base = (&event.thread->continuation)[hint.base] & -u64{hint.base != 0};
    const u8* const first =
        lane.bank() + ((base + hint.offset + index * hint.scale) & lane.bank_mask());
    prefetch(choose<const void>(hint.lines, first, &hint));
    prefetch_lines(first, hint.lines & ~u64{1});
  }

  static void prefetch_lines(const u8* first, u64 lines) {
    for (; lines; lines &= lines - 1) prefetch(first + 64 * std::countr_zero(lines));
  }

  LaneGroup* const groups_;
  const std::uint16_t* const lanes_;
  const u32 count_;
  const Hint* const hints_;
  Plan plans_[kPlans];
};

}  // namespace updown
