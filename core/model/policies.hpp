// Send policies: the choice of a lane, within the named accelerator, by the length of its queue.
#pragma once

#include "model/node.hpp"

namespace updown {

// The index within the node of the lane that takes the message. Only the first `node_lanes` of the
// node's lanes exist.
inline u32 apply_policy(Node& node, u64 event_word, u32 node_lanes) {
  struct Policy {
    u32 first, end;  // In halves of the accelerator.
    bool longest;
  };
  constexpr Policy kPolicies[8] = {{0, 0, false}, {0, 2, false}, {0, 1, false}, {1, 2, false},
                                   {0, 1, true},  {1, 2, true},  {0, 2, true},  {0, 0, false}};
  const Policy& policy = kPolicies[event_word >> 59 & 7];
  const Shape& shape = node.shape;
  u32 chosen = shape.index_of(lane_of(event_word));
  const u32 accelerator = shape.first_of_accelerator(chosen), half = shape.accelerator_lanes / 2;
  const u32 end = std::min(accelerator + policy.end * half, node_lanes);
  u32 best = policy.longest ? 0 : ~0u;
  for (u32 index = accelerator + policy.first * half; index < end; ++index) {
    u32 length = node.lane(index).events_unfinished();
    if (!node.reduced_lanes.empty()) length += node.reduced_lanes[index].waiting();
    if (policy.longest ? length > best : length < best) {
      best = length;
      chosen = index;
    }
  }
  return chosen;
}

}  // namespace updown
