// A queue that packs its messages once it is long, for a port or a channel that cannot keep up.
//
// Hundreds of millions of messages may wait at such places, but they have few shapes, and differ
// from the last of their shape in few bytes. Only those bytes are kept: a third of the whole.
#pragma once

#include <functional>
#include <memory>

#include "host/queue.hpp"
#include "model/segments.hpp"

namespace updown {

class PackedQueue {
 public:
  u64 length() const { return length_; }
  // The table only helps to shorten requests; it may have changed since they were sent.
  void push(const Message& message, const SegmentTable& segments, Heap& heap);
  void move_to(Queue& queue, u64 count, Heap& heap);

  void for_each(const std::function<void(const Message&)>& visit) const;

 private:
  static constexpr u32 kShapes = 16;

  // Both ends see the same messages, so both know the last of each shape.
  struct End {
    bool is_at_chunk_end() const;
    u8*& next_chunk() const { return *reinterpret_cast<u8**>(chunk); }
    void enter(u8* next);
    void unpack(auto make_room);

    u8* chunk = nullptr;
    u8* at = nullptr;
    u64 shapes[kShapes] = {};
    Segment segments[kShapes] = {};  // For the shapes whose targets follow from their addresses.
    MessageBuffer last[kShapes];
  };

  u32 put_shape(const Message& message, const SegmentTable& segments);

  End head_, tail_;
  u8 places_[64] = {};  // Where a shape with each hash was last.
  u32 next_replaced_ = 0;
  u64 length_ = 0;
};

class Backlog {
 public:
  bool empty() const { return plain_.empty() && !packed_length_; }
  u64 length() const { return plain_.length() + packed_length_; }

  // The short way, which fails once in a while, and always while messages are being packed.
  bool try_push(const Message& message) { return !packed_length_ && plain_.try_push(message); }

  void push(const Message& message, const SegmentTable& segments, Heap& heap) {
    if (!packed_length_ && plain_.length() < heap.plain_backlog) [[likely]] {
      plain_.push(message, heap);
      return;
    }
    if (!packed_) packed_ = std::make_unique<PackedQueue>();
    packed_->push(message, segments, heap);
    ++packed_length_;
  }

  void prefetch_front() const {
    if (!plain_.empty()) prefetch_words(plain_.front().words(), 16);
  }

  // The first messages, to be taken from there: all of them, or at least this many.
  Queue& ready(u64 count, Heap& heap) {
    if (packed_length_ && plain_.length() < count) [[unlikely]] {
      packed_->move_to(plain_, std::min(packed_length_, count - plain_.length()), heap);
      packed_length_ = packed_->length();
    }
    return plain_;
  }

  void for_each(auto visit) const {
    plain_.for_each(visit);
    if (packed_length_) packed_->for_each(visit);
  }

 private:
  Queue plain_;
  u64 packed_length_ = 0;
  std::unique_ptr<PackedQueue> packed_;
};

}  // namespace updown
