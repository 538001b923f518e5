#include "host/lookahead.hpp"

namespace updown {

namespace {

void prefetch_lines(const u8* first, u64 lines) {
  for (; lines; lines &= lines - 1) prefetch(first + 64 * size_t(std::countr_zero(lines)));
}

}  // namespace

void Lookahead::take_steps(u32 batch) {
  if (batch < batches_) prefetch_scratchpad(events_[batch % 3]);
  if (++batch < batches_) prefetch_threads(events_[batch % 3]);
  if (++batch < batches_) prefetch_slots(events_[batch % 3]);
  if (++batch < batches_) prefetch_messages(lanes_of(batch), events_[batch % 3]);
  if (++batch < batches_) {
    const Lane* const lanes = lanes_;
    for (const size_t index : lanes_of(batch)) prefetch(lanes + index);
  }
}

inline std::span<const std::uint16_t> Lookahead::lanes_of(u32 batch) const {
  const auto rest = agenda_.subspan(batch * batch_lanes_);
  return rest.first(std::min<size_t>(rest.size(), batch_lanes_));
}

// Lists the first event of each lane.
inline void Lookahead::prefetch_messages(std::span<const std::uint16_t> batch,
                                         Events& events) const {
  const Lane* const lanes = lanes_;
  const u32 depth = depth_;
  Event* end = events.list;
  for (const size_t index : batch) {
    const Lane& lane = lanes[index];
    const u32 length = lane.queue.length();
    if (!length) [[unlikely]]
      continue;
    const u8* const head = reinterpret_cast<const u8*>(lane.queue.head());
    // If the tail is in another chunk, the difference is too large or wraps.
    const size_t bytes = reinterpret_cast<const u8*>(lane.queue.tail()) - head;
    const size_t last = std::min<size_t>(bytes - 1, 128);
    end->lane = &lane;
    end->message = reinterpret_cast<const Message*>(head);
    end++->messages = std::min(length, depth);
    prefetch(lane.threads.next_free_id());
    for (const size_t at : {size_t{0}, last / 2, last}) prefetch(head + at);
  }
  events.list_end = depth ? end : events.list;
}

// Each event adds the next of its lane to the end of the list. Links are listed too.
inline void Lookahead::prefetch_slots(Events& events) {
  Event *event = events.list, *end = events.list_end;
  const auto visit = [&](bool may_be_paused) __attribute__((always_inline)) {
    const Lane& lane = *event->lane;
    const Message& message = *event->message;
    const bool is_link = !may_be_paused && message.kind == Kind::Link;
    const u64 more = event->messages - !is_link;
    Thread* const* slot = lane.threads.slot_of(thread_of(message.event_word));
    if (may_be_paused) slot = choose(lane.resume_site != kNoSite, &message.paused_thread, slot);
    prefetch(event++->slot = slot);
    const u64* next = message.words() + message.size;
    if (!may_be_paused) next = choose<const u64>(is_link, message.next_chunk, next);
    const u64 goes_on = opaque(u64{more != 0});
    prefetch(next);
    prefetch(next + 8 * goes_on);
    end->lane = &lane;
    end->message = reinterpret_cast<const Message*>(next);
    end->messages = more;
    end += goes_on;
  };
  for (const Event* const firsts_end = end; event != firsts_end;) visit(true);
  while (event != end) visit(false);
  events.list_end = end;
}

// Keeps only the events that have more to prefetch.
inline void Lookahead::prefetch_threads(Events& events) const {
  const Hint* const hints = hints_;
  Event* end = events.list;
  for (const Event& event : events) {
    const Thread* const thread = or_else(*event.slot, &kBlankThread);
    const Hint& hint = hints[label_of(event.message->event_word) / 4];
    const Lane& lane = *event.lane;
    end->message = event.message;
    end->lane = &lane;
    end->thread = thread;
    end->hint = &hint;
    end += hint.lines != 0;
    const u8* const bytes = reinterpret_cast<const u8*>(thread);
    for (const size_t at : {u8{0}, u8{64}, hint.last_register}) prefetch(bytes + at);
    if (hint.fixed_lines) prefetch_lines(lane.bank(), hint.fixed_lines);
  }
  events.list_end = end;
}

inline void Lookahead::prefetch_scratchpad(Events& events) {
  for (const Event& event : events) {
    const Hint& hint = *event.hint;
    const u32 index = event.message->words()[hint.word] >> hint.shift & hint.mask;
    const u32 base = (&event.thread->continuation)[hint.base] & -u32{hint.base != 0};
    const u32 offset = (base + hint.offset + index * hint.scale) & event.lane->bank_mask();
    prefetch_lines(event.lane->bank() + offset, hint.lines);
  }
}

}  // namespace updown
