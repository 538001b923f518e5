// Address translation: the table of segments that each accelerator has.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/abi.hpp"

namespace updown {

// A physical address is a node in bits 52:39 and an offset below, or has kPrivateBit set.
constexpr u32 kNodeOffsetBits = 39;
constexpr u64 kMostNodeBytes = u64{1} << kNodeOffsetBits;
constexpr u64 kPrivateBit = u64{1} << 53;
constexpr u32 node_of_physical(u64 physical) { return physical >> kNodeOffsetBits; }

// Programs, Python and checkpoints have the node in bits 50:37, and bit 51 for private memory. Bits
// 53:52 extend the offset.
constexpr u32 kOuterOffsetBits = 37;
constexpr u64 kOuterPrivateBit = u64{1} << 51;

constexpr u64 from_outer(u64 outer) {
  const u64 low = outer % kOuterPrivateBit;
  if (outer & kOuterPrivateBit) return low | kPrivateBit;
  return low >> kOuterOffsetBits << kNodeOffsetBits | (outer >> 52 & 3) << kOuterOffsetBits |
         low % (u64{1} << kOuterOffsetBits);
}

constexpr u64 to_outer(u64 physical) {
  if (physical & kPrivateBit) return physical % kOuterPrivateBit | kOuterPrivateBit;
  return u64{node_of_physical(physical)} << kOuterOffsetBits |
         (physical >> kOuterOffsetBits & 3) << 52 | physical % (u64{1} << kOuterOffsetBits);
}

struct Segment {
  u64 base;
  u64 bytes;
  u64 physical;
  u32 block_bits;  // Blocks of 2^block_bits bytes are dealt to 2^node_bits nodes.
  u8 node_bits;
  bool read_only = false;  // For lanes.

  static std::optional<Segment> make_private(u64 base, u64 physical, u64 bytes);
  static std::optional<Segment> make_global(u64 base, u64 physical, u64 bytes, u32 block_bits,
                                            u32 node_bits, u64 node_bytes = kMostNodeBytes);
  static std::optional<Segment> from_swizzle(u64 base, u64 outer, u64 bytes, u64 mask,
                                             u64 node_bytes);

  bool is_private() const { return physical & kPrivateBit; }
  bool holds(u64 address, u64 length) const {
    return address - base < bytes && length <= bytes - (address - base);
  }
  u64 bytes_into_block(u64 address) const {
    return (address - base) & ((u64{1} << block_bits) - 1);
  }
  u64 bytes_to_block_end(u64 address) const {
    return (u64{1} << block_bits) - bytes_into_block(address);
  }
  u64 translate(u64 address) const {
    const u64 distance = address - base;
    const u64 block = distance >> block_bits;
    const u64 node = block & ((u64{1} << node_bits) - 1);
    const u64 offset = (block >> node_bits << block_bits) + (distance - (block << block_bits));
    return physical + (node << kNodeOffsetBits) + offset;
  }
  // The inverse of translate, for a global segment.
  u64 address_of(u64 translated) const {
    const u64 distance = translated - physical;
    const u64 node = distance >> kNodeOffsetBits, offset = distance - (node << kNodeOffsetBits);
    const u64 round = offset >> block_bits;
    return base + ((round << node_bits | node) << block_bits) + (offset - (round << block_bits));
  }
};

class SegmentTable {
 public:
  SegmentTable() = default;
  explicit SegmentTable(std::vector<Segment> in_order);

  const Segment* find(u64 address, u64 length) const {
    for (const Segment& segment : segments_) {
      if (segment.holds(address, length)) return &segment;
    }
    return nullptr;
  }
  // The same, but it first tries the place where the caller last found one.
  const Segment* find(u64 address, u64 length, u8& guess) const {
    if (guess < guessable_ && segments_[guess].holds(address, length)) return &segments_[guess];
    const Segment* found = find(address, length);
    if (found) guess = found - segments_.data();
    return found;
  }
  std::span<const Segment> guessable() const { return {segments_.data(), guessable_}; }
  const std::vector<Segment>& segments() const { return segments_; }
  size_t size() const { return segments_.size(); }
  size_t bytes() const { return segments_.capacity() * sizeof(Segment); }
  void add(const Segment& segment);
  void remove(u64 base, bool is_private);
  void protect(u64 base);

 private:
  void count_guessable();

  std::vector<Segment> segments_;  // Private ones, newest first; then global ones, oldest first.
  u32 guessable_ = 0;              // How many of the first ones have no address in common.
};

}  // namespace updown
