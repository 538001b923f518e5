// A node's port to the network, with its budget. Beyond it lies network.hpp.
#pragma once

#include "host/worker.hpp"

namespace updown {

// A message's rank says where it joins the order of delivery in its window of arrival: DRAM
// answers by stack, then everything else; within each, lower nodes, this node, higher nodes.
constexpr u8 answer_rank(u32 stack) { return 2 * stack; }
constexpr u8 kSendRank = 2 * kNodeStacks;
constexpr u8 kFromHigherNode = 1;

inline bool is_request(const Message& message) {
  return message.kind == Kind::Read || message.kind == Kind::Write;
}

inline u32 destination_node(const Message& message) {
  return is_request(message) ? node_of_physical(message.target().physical)
                             : lane_of(message.event_word) / kNodeLanes;
}

inline u64 wire_bytes(const Message& message) {
  return 16 + (message.kind == Kind::Read ? 0 : 8 * message.data_words);
}

// Lists the messages that arrive at the end of this window. They stay in the node's inbound queue
// until release_arrivals. Returns whether there are any.
bool sort_arrivals(Traffic& traffic, Node& node);
void release_arrivals(Worker& worker, Node& node);

// Counts the messages that wait to leave as a window ends.
void note_held(Worker& worker, Node& node);

// Lets leave what was held back and then what this window has sent, as far as the budget goes.
class Injector {
 public:
  Injector(Worker& worker, Node& node);
  ~Injector();
  void send(std::vector<Message*>& departures, bool are_answers);

 private:
  bool leave(Message& message);

  Worker& worker_;
  Node& node_;
  u64 budget_;
  // The wheel is as long as the latency, so a message arrives in the slot of its departure.
  const u8 slot_;
};

}  // namespace updown
