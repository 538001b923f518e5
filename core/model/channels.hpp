// The DRAM channels of a node.
#pragma once

#include "host/worker.hpp"

namespace updown {

// Hands the requests that reach this node at the end of the window to its DRAM, or to jitter.
void accept_requests(Worker& worker, Traffic& traffic, Node& node);

// Whether any crossing read has to be announced. See crossings.hpp.
inline bool borrows_lines(const Config& config) {
  return config.edits_segments || config.ranks > 1;
}

// Tells a node of a read that crosses out of its block, if it has to fetch the rest beforehand.
// Returns false if that has yet to be done.
inline bool announce_crossing(Node& node, Message& message, const Config& config) {
  if (message.kind != Kind::Read || !message.target().shared) return true;
  Target& target = message.target();
  if (target.announced || !target.crosses) return true;
  if (!config.edits_segments && config.owns(node_of_physical(message.rest()))) return true;
  target.announced = true;
  return node.borrowed.announce(message);
}

// Whether the request may race with other nodes on the host. A private write reaches them sooner
// than any message, so by the first one it would be too late to stop them: reads count as well.
inline bool needs_turn(const Config& config, const Target& target) {
  return target.shared && target.physical & kPrivateBit && config.writes_dram;
}

}  // namespace updown
