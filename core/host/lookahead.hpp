// Prefetching for lanes that are about to run. On a full node nothing of theirs is in cache, and
// each step leads to the next: messages, the threads' slots, the threads, their scratchpad. So the
// runner takes each step a lane or two before the next.
#pragma once

#include "model/lane.hpp"

namespace updown {

inline void prefetch_words(const u64* words, u64 count) {
  const u64* const end = words + std::min<u64>(count, 48) + 7;
  for (; words < end; words += 8) prefetch(words);
}

inline u32 expected_messages(const Lane& lane) {
  // A lane with long events finishes one and starts one; with short ones the number varies more.
  const u32 recent = lane.recent_messages;
  return std::min(recent + (recent != 2), lane.queue.length());
}

inline void prefetch_messages(const Lane& lane) {
  if (lane.queue.empty()) return;
  const u64* head = lane.queue.front().words();
  // If the tail is in another chunk, the difference is too large or wraps.
  prefetch_words(head,
                 std::min<u64>(lane.queue.tail() - head, std::max<u32>(lane.recent_words, 12)));
}

inline void prefetch_slots(const Lane& lane) {
  if (lane.threads.ids_used() == 0) return;
  prefetch(lane.threads.next_free_id());
  LaneQueue::Cursor cursor(lane.queue);
  for (u32 count = expected_messages(lane); count > 0; --count) {
    if (const u64* chunk = cursor.chunk_ahead()) return prefetch_words(chunk, 8 * count);
    prefetch(lane.threads.slot_of(thread_of(cursor.next().event_word)));
  }
}

// These avoid branches, which the mix of new and live threads would defeat.
inline const Thread* likely_thread(const Lane& lane, const Message& message) {
  return or_else(lane.threads.guess(thread_of(message.event_word)), &kBlankThread);
}

inline void prefetch_hinted(const Lane& lane, const Message& message, const Hint& hint, u64 base) {
  const u64 index = message.words()[hint.word] >> hint.shift & hint.mask;
  const u8* place =
      lane.bank() + ((base + hint.offset + index * hint.scale) & (lane.bank_bytes() - 1));
  prefetch(place);
  if (hint.lines > 1) {
    prefetch(place + 64);
    prefetch(place + 64 * (hint.lines - 1));
  }
}

// Also prefetches the scratchpad where the message alone tells the place, and returns whether a
// thread's register is needed for any of the others.
inline bool prefetch_threads(const Lane& lane, const Hint* hints) {
  if (lane.threads.ids_used() == 0) return false;
  u32 bases = 0;
  LaneQueue::Cursor cursor(lane.queue);
  for (u32 count = expected_messages(lane); count > 0; --count) {
    const Message& message = cursor.next();
    const u8* thread = reinterpret_cast<const u8*>(likely_thread(lane, message));
    prefetch(thread);
    prefetch(thread + 64);
    const Hint& hint = hints[label_of(message.event_word) / 4];
    bases |= hint.base;
    if (lane.bank() && !hint.base) prefetch_hinted(lane, message, hint, 0);
  }
  return bases && lane.bank();
}

inline void prefetch_through_registers(const Lane& lane, const Hint* hints) {
  LaneQueue::Cursor cursor(lane.queue);
  for (u32 count = expected_messages(lane); count > 0; --count) {
    const Message& message = cursor.next();
    if (const Hint& hint = hints[label_of(message.event_word) / 4]; hint.base) {
      prefetch_hinted(lane, message, hint, likely_thread(lane, message)->general[hint.base - 1]);
    }
  }
}

}  // namespace updown
