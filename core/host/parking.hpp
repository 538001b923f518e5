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
    message.parked_stack = index / kStackLanes;
    message.parked_lane = index % kStackLanes;
  }
}

inline void park(Node& node, Heap& heap) {
  if (!node.parked.empty()) return;
  for (u32 accelerator = 0; accelerator < kNodeLanes / kAcceleratorLanes; ++accelerator) {
    const Stack& stack = node.stacks[accelerator / kStackAccelerators];
    for (u64 bits = stack.active[accelerator % kStackAccelerators]; bits; bits &= bits - 1) {
      park_lane(node, accelerator * kAcceleratorLanes + std::countr_zero(bits), heap);
    }
  }
}

inline void unpark(Node& node, Heap& heap) {
  for (; !node.parked.empty(); node.parked.pop(heap)) {
    const Message& message = node.parked.front();
    node.stacks[message.parked_stack].lanes[message.parked_lane].queue.push(message, heap);
  }
}

}  // namespace updown
