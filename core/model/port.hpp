// A node's port to the network, with its budget. Beyond it lies network.hpp.
#pragma once

#include "host/worker.hpp"

namespace updown {

inline bool is_request(const Message& message) {
  return (message.kind == Kind::Read) | (message.kind == Kind::Write);
}

inline u32 destination_node(const Message& message, const Shape& shape) {
  return is_request(message) ? node_of_physical(message.target().physical)
                             : shape.node_of(lane_of(message.event_word));
}

inline u64 wire_bytes(const Message& message) {
  return 16 + 8 * message.data_words * (message.kind != Kind::Read);
}

// Lists the messages that arrive at the end of this window. They stay in the node's inbox until
// release_arrivals. Returns whether there are any.
bool sort_arrivals(Traffic& traffic, Node& node);
void release_arrivals(Worker& worker, Node& node);

// Counts the messages that wait to leave as a window ends.
void note_held(Worker& worker, Node& node);

// Lets leave what was held back and then what this window has sent, as far as the budget goes.
void inject(Worker& worker, Traffic& traffic, Node& node);

}  // namespace updown
