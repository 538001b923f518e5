// Send policies: the choice of a lane, within the named accelerator, by the length of its queue.
#pragma once

#include "model/node.hpp"

namespace updown {

// The index within the node of the lane that takes the message. Only the first `node_lanes` of the
// node's lanes exist.
inline u32 apply_policy(Node& node, u64 event_word, u32 node_lanes) {
  struct Policy {
    u32 first, end;
    bool longest;
  };
  constexpr Policy kPolicies[8] = {{0, 0, false}, {0, 64, false}, {0, 32, false}, {32, 64, false},
                                   {0, 32, true}, {32, 64, true}, {0, 64, true},  {0, 0, false}};
  const Policy& policy = kPolicies[event_word >> 59 & 7];
  u32 chosen = lane_of(event_word) % kNodeLanes;
  const u32 accelerator = chosen / kAcceleratorLanes * kAcceleratorLanes;
  const u32 end = std::min(accelerator + policy.end, node_lanes);
  u32 best = policy.longest ? 0 : ~0u;
  for (u32 index = accelerator + policy.first; index < end; ++index) {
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
