// Prefetching for lanes that are about to run. On a full node nothing of theirs is in cache, and
// each step leads to the next: messages, the threads' slots, the threads, their scratchpad. So the
// runner takes each step a lane or two before the next.
#pragma once

#include "lane.hpp"

namespace updown {

inline void prefetch_words(const u64* words, u64 count) {
  const u64* const end = words + std::min<u64>(count, 48) + 7;
  for (; words < end; words += 8) prefetch(words);
}

inline u32 expected_messages(const Lane& lane) {
  return std::min<u32>(lane.recent_messages + 1, lane.queue.length());
}

inline void prefetch_messages(const Lane& lane) {
  if (lane.queue.empty()) return;
  const u64* head = lane.queue.front().words();
  // If the tail is in another chunk, the difference is too large or wraps.
  prefetch_words(head, std::min<u64>(lane.queue.tail() - head, lane.recent_words + 12));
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

inline void prefetch_threads(const Lane& lane) {
  if (lane.threads.ids_used() == 0) return;
  LaneQueue::Cursor cursor(lane.queue);
  for (u32 count = expected_messages(lane); count > 0; --count) {
    const u8* thread = reinterpret_cast<const u8*>(likely_thread(lane, cursor.next()));
    prefetch(thread);
    prefetch(thread + 64);
  }
}

inline void prefetch_scratchpad(const Lane& lane, const Hint* hints) {
  if (lane.bank_bytes() == 0 || lane.threads.ids_used() == 0) return;
  LaneQueue::Cursor cursor(lane.queue);
  for (u32 count = expected_messages(lane); count > 0; --count) {
    const Message& message = cursor.next();
    const Hint hint = hints[label_of(message.event_word) / 4];
    u64 offset = hint.offset + (message.words()[hint.word] >> hint.shift & hint.mask) * hint.scale;
    if (hint.base) offset += likely_thread(lane, message)->general[hint.base - 1];
    const u8* place = lane.bank() + (offset & (lane.bank_bytes() - 1));
    prefetch(place);
    for (u32 line = 1; line < hint.lines; ++line) prefetch(place + 64 * line);
  }
}

}  // namespace updown
