// Makes a node small while the host runs thousands of others.
//
// A lane's queue takes a whole chunk for one message, and on a huge machine every lane may have one
// at the same moment. So between its turns a node keeps the short queues' messages in one dense
// queue. Their lanes stay marked as active.
#pragma once

#include "model/node.hpp"

namespace updown {

constexpr u32 kMostParkedMessages = 4;

inline void park_lane(Node& node, u32 index, Heap& heap) {
  LaneQueue& queue = node.lane(index).queue;
  if (queue.length() > kMostParkedMessages) return;
  node.lane(index).enter_paused_thread(heap);
  // A send policy may have chosen another lane than the message names.
  for (; !queue.empty(); queue.pop(heap)) {
    Message& message = node.parked.push(queue.front(), heap);
    message.parked_group = index / kGroupLanes;
    message.parked_lane = index % kGroupLanes;
  }
}

inline void park(Node& node, Heap& heap) {
  if (!node.parked.empty()) return;
  for (u32 first = 0; first < node.shape.node_lanes; first += 64) {
    const LaneGroup& group = node.groups[first / kGroupLanes];
    for (u64 bits = group.active[first % kGroupLanes / 64]; bits; bits &= bits - 1) {
      park_lane(node, first + std::countr_zero(bits), heap);
    }
  }
}

inline void unpark(Node& node, Heap& heap) {
  for (; !node.parked.empty(); node.parked.pop(heap)) {
    const Message& message = node.parked.front();
    node.groups[message.parked_group].lanes[message.parked_lane].queue.push(message, heap);
  }
}

}  // namespace updown
