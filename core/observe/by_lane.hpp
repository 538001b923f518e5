// A value for each lane, which takes memory only for the groups of lanes that are used.
#pragma once

#include <memory>

#include "model/config.hpp"

namespace updown {

template <typename Value>
class ByLane {
 public:
  explicit ByLane(u32 lanes) : groups_((lanes + kGroupLanes - 1) / kGroupLanes) {}

  Value& operator[](u32 lane) {
    auto& group = groups_[lane / kGroupLanes];
    if (!group) group = std::make_unique<Value[]>(kGroupLanes);
    return group[lane % kGroupLanes];
  }

  void for_each(auto visit) const {
    for (const auto& group : groups_) {
      for (u32 index = 0; group && index < kGroupLanes; ++index) visit(group[index]);
    }
  }

 private:
  std::vector<std::unique_ptr<Value[]>> groups_;
};

}  // namespace updown
