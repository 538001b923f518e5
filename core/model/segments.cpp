#include "model/segments.hpp"

#include <algorithm>
#include <bit>

namespace updown {

namespace {
constexpr u32 kNodeBits = 14;
// A request of 64 bytes then lies in at most two blocks.
constexpr u32 kMinBlockBits = 6;
}  // namespace

std::optional<Segment> Segment::make_private(u64 base, u64 physical, u64 bytes) {
  if (physical >= kOuterPrivateBit || bytes > kOuterPrivateBit - physical) return {};
  return Segment{base, bytes, physical | kPrivateBit, 63, 0};
}

std::optional<Segment> Segment::make_global(u64 base, u64 physical, u64 bytes, u32 block_bits,
                                            u32 node_bits, u64 node_bytes) {
  const u64 offset = physical % kMostNodeBytes;
  if (block_bits < kMinBlockBits || block_bits > kOuterOffsetBits || offset >= node_bytes ||
      node_bits > kNodeBits || physical >= kPrivateBit ||
      node_of_physical(physical) + (1 << node_bits) > 1 << kNodeBits) {
    return {};
  }
  // The segment ends where its nodes' memory does.
  const u64 room = node_bytes - offset;
  const u64 limit = node_bits == 0 ? room : room >> block_bits << block_bits << node_bits;
  return Segment{base, std::min(bytes, limit), physical, block_bits, u8(node_bits)};
}

std::optional<Segment> Segment::from_swizzle(u64 base, u64 outer, u64 bytes, u64 mask,
                                             u64 node_bytes) {
  const u32 block_bits = std::countr_one(mask);
  if (outer >= kOuterPrivateBit || block_bits == 64 || mask >> block_bits == 0) return {};
  const u32 node_bits = std::countr_zero(mask >> block_bits);
  const u32 reach = block_bits + node_bits + std::countr_one(mask >> block_bits >> node_bits);
  if (reach < 64) bytes = std::min(bytes, u64{1} << reach);
  return make_global(base, from_outer(outer), bytes, block_bits, node_bits, node_bytes);
}

SegmentTable::SegmentTable(std::vector<Segment> in_order) : segments_(std::move(in_order)) {
  count_guessable();
}

void SegmentTable::count_guessable() {
  constexpr size_t kMostGuessable = 64;
  for (guessable_ = 0; guessable_ < std::min(size(), kMostGuessable); ++guessable_) {
    const Segment& next = segments_[guessable_];
    const auto overlaps = [&](const Segment& earlier) {
      return earlier.holds(next.base, 1) || next.holds(earlier.base, 1);
    };
    if (std::any_of(segments_.begin(), segments_.begin() + guessable_, overlaps)) return;
  }
}

void SegmentTable::add(const Segment& segment) {
  segments_.insert(segment.is_private() ? segments_.begin() : segments_.end(), segment);
  count_guessable();
}

void SegmentTable::remove(u64 base, bool is_private) {
  const auto found = std::ranges::find_if(segments_, [&](const Segment& segment) {
    return segment.base == base && segment.is_private() == is_private;
  });
  if (found != segments_.end()) segments_.erase(found);
  count_guessable();
}

void SegmentTable::protect(u64 base) {
  for (Segment& each : segments_) each.read_only |= each.base == base;
}

}  // namespace updown
