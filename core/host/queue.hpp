// A first-in, first-out queue of messages, in linked chunks. An empty one holds no memory.
#pragma once

#include <cstring>

#include "host/heap.hpp"
#include "host/packed_chunks.hpp"
#include "host/prefetch.hpp"

namespace updown {

// Copies in a few fixed sizes, which is faster than an exact copy. Both ends need this many words
// of slack after the message.
constexpr u32 kCopySlackWords = 6;

inline void copy_message(u64* to, const Message& message) {
  const u64* from = message.words();
  const u32 size = message.size;
  std::memcpy(to, from, 6 * 8);
  if (size > 6) std::memcpy(to + 6, from + 6, (Message::kMaxWords - 6) * 8);
}

// For a walk through a node's queue, which is faster than the host's own prefetching gets going.
inline void prefetch_following(const Message& message) {
  prefetch(message.words() + 64);
  prefetch(message.words() + 72);
}

// With `kPacks`, a queue that grows beyond its heap's plain messages packs all further chunks but
// its last. It unpacks one for each that it has used up, so its first kSureMessages are always
// plain.
constexpr u32 kSureMessages = 64;

template <u32 kChunkClass, bool kPacks = false>
class ChunkedQueue {
 public:
  // Walks the messages without taking them, but passes over the packed ones.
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
  const u64* head() const { return head_; }
  const u64* tail() const { return tail_; }

  void for_each(auto visit) const {
    for (Cursor cursor(*this); !cursor.done();) {
      if (has_gap() && cursor.chunk_ahead() == last_chunk()) gap()->packed.for_each(visit);
      visit(cursor.next());
    }
  }

  Message& push(const Message& message, Heap& heap) {
    u64* const place = append(message.size, heap);
    copy_message(place, message);
    return as_message(place);
  }

  // Makes room for a message, which the caller writes.
  u64* append(u32 size, Heap& heap) {
    if (room_ < size + kReservedWords) add_chunk(heap);
    u64* place = tail_;
    tail_ += size;
    room_ -= size;
    ++length_;
    if constexpr (kChunkWords > 256) prefetch(place + 24);
    return place;
  }

  void pop(Heap& heap) {
    head_ += front().size;
    if (--length_ == 0) {
      heap.release(last_chunk(), kChunkClass);
      *this = {};
    } else if (front().kind == Kind::Link) {
      u64* spent = head_ + front().size - kChunkWords;
      head_ = next_chunk(head_);
      if (has_gap()) [[unlikely]]
        return refill(spent, heap);
      heap.release(spent, kChunkClass);
    }
  }

 private:
  static constexpr u32 kChunkWords = block_bytes(kChunkClass) / 8;
  // Room for a link, for the overrun of a copy, and for a handler's blind read of operand 8.
  static constexpr u32 kReservedWords = 7;
  static_assert(kReservedWords > kCopySlackWords);

  static Message& as_message(u64* words) { return *reinterpret_cast<Message*>(words); }
  static u64* next_chunk(u64* link) { return reinterpret_cast<u64*>(as_message(link).event_word); }

  static void link(u64* end, u32 room, u64* next) {
    Message& message = as_message(end);
    message.kind = Kind::Link;
    message.size = room;
    message.event_word = reinterpret_cast<u64>(next);
  }

  // What lies between the plain chunks and the last one, whose last word points here.
  struct Gap {
    u64* last_link;
    PackedChunks packed;
  };

  u64* last_chunk() const { return tail_ + room_ - kChunkWords; }
  bool has_gap() const { return kPacks && has_gap_; }
  Gap*& gap() const { return *reinterpret_cast<Gap**>(tail_ + room_ - 1); }

  void add_chunk(Heap& heap) {
    if (kPacks && (length_ >= heap.plain_messages || has_gap_)) [[unlikely]] {
      return pack_last_chunk(heap);
    }
    prefetch(heap.upcoming(kChunkClass));
    u64* chunk = static_cast<u64*>(heap.take(kChunkClass));
    if (empty()) {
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
    as_message(std::exchange(middle->last_link, end)).event_word = reinterpret_cast<u64>(spent);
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
