// A first-in, first-out queue of messages, in linked chunks. An empty one holds no memory.
#pragma once

#include <cstring>

#include "heap.hpp"
#include "prefetch.hpp"

namespace updown {

// Copies in a few fixed sizes, which is faster than an exact copy. Both ends need this many words
// of slack after the message.
constexpr u32 kCopySlackWords = 6;

inline void copy_message(u64* to, const Message& message) {
  const u64* from = message.words();
  const u32 size = message.size;
  std::memcpy(to, from, 5 * 8);
  if (size > 5) {
    to[5] = from[5];
    if (size > 6) std::memcpy(to + 6, from + 6, (Message::kMaxWords - 6) * 8);
  }
}

// For a walk through a node's queue, which is faster than the host's own prefetching gets going.
inline void prefetch_following(const Message& message) {
  prefetch(message.words() + 64);
  prefetch(message.words() + 72);
}

template <u32 kChunkClass>
class ChunkedQueue {
 public:
  // Walks the messages without taking them.
  class Cursor {
   public:
    explicit Cursor(const ChunkedQueue& queue) : at_(queue.head_), end_(queue.tail_) {}
    bool done() const { return at_ == end_; }
    // The chunk that the next message is in, if that is not the last one's.
    const u64* chunk_ahead() const {
      return as_message(at_).kind == Kind::Link ? next_chunk(at_) : nullptr;
    }
    Message& next() {
      if (as_message(at_).kind == Kind::Link) at_ = next_chunk(at_);
      Message& message = as_message(at_);
      at_ += message.size;
      return message;
    }

   private:
    u64* at_;
    u64* end_;
  };

  bool empty() const { return !head_; }
  u32 length() const { return length_; }
  Message& front() const { return as_message(head_); }
  const u64* tail() const { return tail_; }

  void for_each(auto visit) const {
    for (Cursor cursor(*this); !cursor.done();) visit(cursor.next());
  }

  Message& push(const Message& message, auto& heap) {
    const u32 size = message.size;
    if (room_ < size + kReservedWords) add_chunk(heap);
    u64* place = tail_;
    tail_ += size;
    room_ -= size;
    ++length_;
    copy_message(place, message);
    if constexpr (kChunkWords > 256) prefetch(place + 24);
    return as_message(place);
  }

  void pop(auto& heap) {
    head_ += front().size;
    if (--length_ == 0) {
      heap.release(tail_ + room_ - kChunkWords, kChunkClass);
      *this = {};
    } else if (front().kind == Kind::Link) {
      u64* spent = head_ + front().size - kChunkWords;
      head_ = next_chunk(head_);
      heap.release(spent, kChunkClass);
    }
  }

 private:
  static constexpr u32 kChunkWords = block_bytes(kChunkClass) / 8;
  // Room for a link, for the overrun of a copy, and for a handler's blind read of operand 8.
  static constexpr u32 kReservedWords = 7;
  static_assert(kReservedWords >= kCopySlackWords);

  static Message& as_message(u64* words) { return *reinterpret_cast<Message*>(words); }
  static u64* next_chunk(u64* link) { return reinterpret_cast<u64*>(as_message(link).event_word); }

  void add_chunk(auto& heap) {
    u64* chunk = static_cast<u64*>(heap.take(kChunkClass));
    if (empty()) {
      head_ = chunk;
    } else {
      Message& link = as_message(tail_);
      link.kind = Kind::Link;
      link.size = room_;
      link.event_word = reinterpret_cast<u64>(chunk);
    }
    tail_ = chunk;
    room_ = kChunkWords;
  }

  u64* head_ = nullptr;
  u64* tail_ = nullptr;
  u32 room_ = 0;
  u32 length_ = 0;
};

// There are millions of lanes, so theirs are small. A node's few queues are long, and are read
// faster in chunks that the host's own prefetching can follow.
constexpr u32 kLaneChunkClass = 3;
using LaneQueue = ChunkedQueue<kLaneChunkClass>;
using Queue = ChunkedQueue<kNodeChunkClass>;

// Room for one message of any size, for building it outside a queue.
struct MessageBuffer {
  Message message{};
  u64 body[Message::kMaxWords - Message::kHeaderWords]{};
};

}  // namespace updown
