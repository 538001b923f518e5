// A debug build's checks of the scratchpad.
#pragma once

#include <optional>

#include "observe/by_lane.hpp"

namespace updown {

class Bounds {
 public:
  explicit Bounds(const Config& config)
      : following_(config.detail.following), freed_(config.nodes() * config.shape.node_lanes) {}

  void mark(u32 lane, u32 offset, u32 bytes, bool is_freed) {
    std::vector<bool>& freed = freed_[lane];
    const u32 end = std::min<u64>(offset + bytes + 7, kBankSpacing) / 8;
    freed.resize(std::max<size_t>(freed.size(), end));
    std::fill(freed.begin() + offset / 8, freed.begin() + end, is_freed);
  }

  // What is wrong with an access to the bank of `owner`, with the fault's detail.
  std::optional<std::pair<Reason, u64>> check(u32 owner, u32 offset, u32 bytes, u32 site,
                                              u32 thread) {
    const auto [start, size, stride] = following_.extents[site];
    // Another lane's copy of a variable is as good as this one's.
    const u64 into = (offset - start - thread * stride) % kBankSpacing;
    if (size && into + bytes > size) return {{Reason::OutOfBounds, into}};
    const std::vector<bool>& freed = freed_[owner];
    for (u32 word = offset / 8; 8 * word < offset + bytes && word < freed.size(); ++word) {
      if (freed[word]) return {{Reason::Freed, offset}};
    }
    return {};
  }

 private:
  const Following& following_;
  ByLane<std::vector<bool>> freed_;  // By word.
};

}  // namespace updown
