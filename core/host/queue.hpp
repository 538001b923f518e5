// A first-in, first-out queue of messages, in linked chunks.
#pragma once

#include <cstring>

#include "host/heap.hpp"
#include "host/packed_chunks.hpp"
#include "host/prefetch.hpp"

namespace updown {

// Copies in a few fixed sizes, which is faster than an exact copy. Both ends need this many words
// of slack after the message.
constexpr u32 kCopySlackWords = 6;

inline void copy_message(u64* to, const Message& message, u64 size) {
  const u64* from = message.words();
  std::memcpy(to, from, 6 * 8);
  if (size > 6) std::memcpy(to + 6, from + 6, (Message::kMaxWords - 6) * 8);
}

// For a walk through a node's queue, which is faster than the host's own prefetching gets going.
inline void prefetch_following(const Message& message) {
  prefetch(message.words() + 64);
  prefetch(message.words() + 72);
}

// With `kPacks`, a queue that grows beyond its heap's plain messages packs all further chunks but
// its last. It unpacks one for each that it has used up, so its first chunks are always plain.
template <u32 kChunkClass, bool kPacks = false>
class ChunkedQueue {
 public:
  bool empty() const { return !length_; }
  u32 length() const { return length_; }
  Message& front() const { return as_message(head_); }
  Message* first() const { return reinterpret_cast<Message*>(head_); }  // Null or junk if empty.
  const u64* head() const { return head_; }
  const u64* tail() const { return tail_; }

  void for_each(auto visit) const {
    for (u64* at = head_; at != tail_; at += as_message(at).size) {
      if (as_message(at).kind == Kind::Link) {
        at = next_chunk(at);
        if (has_gap() && at == last_chunk()) gap()->packed.for_each(visit);
      }
      visit(as_message(at));
    }
  }

  Message& push(const Message& message, Heap& heap) {
    const u64 size = message.size;
    u64* const place = append(size, heap);
    copy_message(place, message, size);
    return as_message(place);
  }

  // Fails if it would need another chunk.
  bool try_push(const Message& message) {
    const u64 size = message.size;
    if (!has_room(size)) return false;
    copy_message(take_room(size), message, size);
    return true;
  }

  // Makes room for a message, which the caller writes.
  u64* append(u64 size, Heap& heap) {
    if (!has_room(size)) [[unlikely]]
      add_chunk(heap);
    return take_room(size);
  }

  void pop(Heap& heap) {
    pass(front(), heap);
    release_if_empty(heap);
  }

  // Like pop, but the last chunk stays, so one of the two functions that end in _if_empty must
  // precede the next push. Returns where the next message is.
  Message* pass(Message& first, Heap& heap) {
    u64* const next = head_ = first.words() + first.size;
    if (--length_ == 0 || as_message(next).kind != Kind::Link) [[likely]]
      return &as_message(next);
    leave_chunk(heap);
    return &front();
  }

  // Pops messages for as long as `take` accepts them.
  void pop_while(Heap& heap, auto take) {
    u64* at = head_;
    u32 left = length_;
    while (left) {
      const u32 size = as_message(at).size;
      if (!take(as_message(at))) break;
      at += size;
      if (--left && as_message(at).kind == Kind::Link) [[unlikely]] {
        head_ = at;
        leave_chunk(heap);
        at = head_;
      }
    }
    head_ = at;
    length_ = left;
    release_if_empty(heap);
  }

  void release_if_empty(Heap& heap) {
    if (length_ || !head_) return;
    heap.release(last_chunk(), kChunkClass);
    *this = {};
  }

  // Keeping the chunk spares the next push a branch that the host could not predict.
  void rewind_if_empty() {
    if (length_ || !head_) return;
    head_ = tail_ = last_chunk();
    room_ = kChunkWords;
  }

 private:
  static constexpr u32 kChunkWords = block_bytes(kChunkClass) / 8;
  // Room for a link, for the overrun of a copy, and for a handler's blind read of operand 8.
  static constexpr u32 kReservedWords = 7;
  static_assert(kReservedWords > kCopySlackWords);

  bool has_room(u64 size) const { return room_ >= size + kReservedWords; }
  u64* take_room(u64 size) {
    u64* const place = tail_;
    tail_ = place + size;
    room_ -= size;
    ++length_;
    if constexpr (kChunkWords > 256) prefetch(place + 24);
    return place;
  }

  static Message& as_message(u64* words) { return *reinterpret_cast<Message*>(words); }
  static u64* next_chunk(u64* link) { return as_message(link).next_chunk; }

  static void link(u64* end, u32 room, u64* next) {
    Message& message = as_message(end);
    message.kind = Kind::Link;
    message.size = room;
    message.event_word = kNoContinuation;  // So that prefetching finds no thread and no hint.
    message.next_chunk = next;
  }

  // What lies between the plain chunks and the last one, whose last word points here.
  struct Gap {
    u64* last_link;
    PackedChunks packed;
  };

  u64* last_chunk() const { return tail_ + room_ - kChunkWords; }
  bool has_gap() const { return kPacks && has_gap_; }
  Gap*& gap() const { return *reinterpret_cast<Gap**>(tail_ + room_ - 1); }

  void leave_chunk(Heap& heap) {
    u64* const spent = head_ + front().size - kChunkWords;
    head_ = next_chunk(head_);
    if (has_gap()) [[unlikely]]
      return refill(spent, heap);
    heap.release(spent, kChunkClass);
  }

  void add_chunk(Heap& heap) {
    if (kPacks && (length_ >= heap.plain_messages || has_gap_)) [[unlikely]] {
      return pack_last_chunk(heap);
    }
    prefetch(heap.upcoming(kChunkClass));
    u64* chunk = static_cast<u64*>(heap.take(kChunkClass));
    if (!head_) {
      head_ = chunk;
    } else {
      link(tail_, room_, chunk);
    }
    tail_ = chunk;
    room_ = kChunkWords;
  }

  [[gnu::noinline]] void pack_last_chunk(Heap& heap) {
    u64* chunk = last_chunk();
    if (has_gap_) {
      gap()->packed.push(chunk, tail_, heap);
    } else {
      chunk = static_cast<u64*>(heap.take(kChunkClass));
      link(tail_, room_, chunk);
      chunk[kChunkWords - 1] = reinterpret_cast<u64>(new (heap.take(kChunkClass)) Gap{tail_, {}});
      has_gap_ = true;
    }
    tail_ = chunk;
    room_ = kChunkWords;
  }

  [[gnu::noinline]] void refill(u64* spent, Heap& heap) {
    Gap* const middle = gap();
    if (middle->packed.empty()) {
      heap.release(middle, kChunkClass);
      heap.release(spent, kChunkClass);
      has_gap_ = false;
      return;
    }
    u64* const end = middle->packed.pop(spent, heap);
    link(end, spent + kChunkWords - end, last_chunk());
    as_message(std::exchange(middle->last_link, end)).next_chunk = spent;
  }

  u64* head_ = nullptr;
  u64* tail_ = nullptr;
  std::uint16_t room_ = 0;
  bool has_gap_ = false;
  u32 length_ = 0;
};

// There are millions of lanes, so theirs are small. A node's few queues are long, and are read
// faster in chunks that the host's own prefetching can follow.
using LaneQueue = ChunkedQueue<kLaneChunkClass, true>;
using Queue = ChunkedQueue<kNodeChunkClass>;

// Room for one message of any size, for building it outside a queue.
struct MessageBuffer {
  Message message{};
  u64 body[Message::kMaxWords - Message::kHeaderWords]{};
};

}  // namespace updown
