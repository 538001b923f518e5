// A packed message is a byte with its shape's place and its rank, and then its words. Each word is
// the exclusive or with that of the shape's last message. A shape is described when it takes its
// place.
#include "host/backlog.hpp"

#include <algorithm>

#include "host/packing.hpp"

namespace updown {

namespace {

// In place of half the rank. At a port that is even and small, and at a channel it means nothing.
constexpr u32 kNewShape = 15;
// In a header's first word: the rank, and the byte before it, which means nothing here.
constexpr u32 kRankShift = 24;
constexpr u64 kVaryingBits = 0xFFFF'0000;
constexpr u64 kHasNoTarget = 0x1'0000;  // In a shape: its segment gives the target.
// An event word's label seldom varies within a shape, so it is turned to the top.
constexpr int kLabelBits = 24;
constexpr size_t kMostBytes = 2 + 8 + sizeof(Segment) + 9 * Message::kMaxWords;

bool has_plain_target(const Message& message) {
  if (message.kind != Kind::Read && message.kind != Kind::Write) return false;
  const Target& target = message.target();
  return !target.crosses && !target.shared && !target.announced && !target.leads_block;
}

template <typename Value>
void put(u8*& at, const Value& value) {
  std::memcpy(at, &value, sizeof value);
  at += sizeof value;
}

template <typename Value>
void get(u8*& at, Value& value) {
  std::memcpy(&value, at, sizeof value);
  at += sizeof value;
}

u32 first_body_word(u64 shape) {
  return shape & kHasNoTarget ? Message::kRequestWords : Message::kHeaderWords;
}

}  // namespace

bool PackedQueue::End::is_at_chunk_end() const {
  return !chunk || at + kMostBytes > chunk + block_bytes(kNodeChunkClass);
}

void PackedQueue::End::enter(u8* next) {
  chunk = next;
  at = next + sizeof(u8*);
}

// Returns the shape's place.
[[gnu::always_inline]] inline u32 PackedQueue::put_shape(const Message& message,
                                                         const SegmentTable& segments) {
  u64 shape = message.words()[0] & ~kVaryingBits;
  const auto leads_to_target = [&](const Segment& segment) {
    return segment.translate(message.address) == message.target().physical;
  };
  u8& guess = places_[shape * 0x9E37'79B9'7F4A'7C15 >> 58];
  const auto put_place = [&](u32 place) {
    guess = place;
    put<u8>(tail_.at, place << 4 | std::min<u32>(message.rank / 2, kNewShape - 1));
    return place;
  };
  const Segment* segment = nullptr;
  if (has_plain_target(message)) {
    const auto fits = [&](u32 place) {
      return tail_.shapes[place] == (shape | kHasNoTarget) &&
             leads_to_target(tail_.segments[place]);
    };
    if (fits(guess)) return put_place(guess);
    for (u32 place = 0; place < kShapes; ++place) {
      if (fits(place)) return put_place(place);
    }
    segment = segments.find(message.address, 1);
    if (segment && leads_to_target(*segment)) shape |= kHasNoTarget;
  }
  if (tail_.shapes[guess] == shape && !(shape & kHasNoTarget)) return put_place(guess);
  for (u32 place = 0; place < kShapes && !(shape & kHasNoTarget); ++place) {
    if (tail_.shapes[place] == shape) return put_place(place);
  }
  const u32 place = next_replaced_++ % kShapes;
  put<u8>(tail_.at, place << 4 | kNewShape);
  put(tail_.at, tail_.shapes[place] = shape);
  tail_.last[place] = {};
  if (shape & kHasNoTarget) put(tail_.at, tail_.segments[place] = *segment);
  return put_place(place);
}

void PackedQueue::push(const Message& message, const SegmentTable& segments, Heap& heap) {
  if (tail_.is_at_chunk_end()) {
    u8* chunk = static_cast<u8*>(heap.take(kNodeChunkClass));
    if (tail_.chunk) {
      tail_.next_chunk() = chunk;
    } else {
      head_.enter(chunk);
    }
    tail_.enter(chunk);
  }
  ++length_;
  const u32 place = put_shape(message, segments), size = message.size;
  const u64* const words = message.words();
  u64* const last = tail_.last[place].message.words();
  const auto change = [&](u32 index) {
    return std::exchange(last[index], words[index]) ^ words[index];
  };
  u8* at = tail_.at;
  put_pair(at, std::rotr(change(1), kLabelBits), change(2));
  for (u32 index = first_body_word(tail_.shapes[place]); index < size; index += 2) {
    put_pair(at, change(index), index + 1 < size ? change(index + 1) : 0);
  }
  tail_.at = at;
  prefetch(at + 128);
}

// Writes the next message to the place that `make_room` gives for its size.
inline void PackedQueue::End::unpack(auto make_room) {
  u8* from = at;
  const u32 place = *from >> 4;
  if (*from % 16 == kNewShape) [[unlikely]] {
    get(++from, shapes[place]);
    last[place] = {};
    if (shapes[place] & kHasNoTarget) get(from, segments[place]);
  }
  const u64 shape = shapes[place];
  const u32 size = u8(shape >> 8);
  u64* const words = make_room(size);
  u64* const before = last[place].message.words();
  words[0] = (shape & ~kHasNoTarget) | u64{*from++ % 16u * 2} << kRankShift;
  const auto [event_change, address_change] = get_pair(from);
  words[1] = before[1] ^= std::rotl(event_change, kLabelBits);
  const u64 address = words[2] = before[2] ^= address_change;
  for (u32 index = first_body_word(shape); index < size; index += 2) {
    const auto [first, second] = get_pair(from);
    words[index] = before[index] ^= first;
    if (index + 1 < size) words[index + 1] = before[index + 1] ^= second;
  }
  if (shape & kHasNoTarget) {
    Message& request = *reinterpret_cast<Message*>(words);
    request.target() = Target(segments[place].translate(address), 8 * request.data_words);
  }
  at = from;
  prefetch(from + 256);
}

void PackedQueue::for_each(const std::function<void(const Message&)>& visit) const {
  End end = head_;
  MessageBuffer buffer;
  for (u64 count = 0; count < length_; ++count) {
    if (end.is_at_chunk_end()) end.enter(end.next_chunk());
    end.unpack([&](u32) { return buffer.message.words(); });
    visit(buffer.message);
  }
}

void PackedQueue::move_to(Queue& queue, u64 count, Heap& heap) {
  for (length_ -= count; count > 0; --count) {
    if (head_.is_at_chunk_end()) {
      u8* const spent = head_.chunk;
      head_.enter(head_.next_chunk());
      heap.release(spent, kNodeChunkClass);
    }
    head_.unpack([&](u32 size) { return queue.append(size, heap); });
  }
}

}  // namespace updown
