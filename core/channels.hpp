// The DRAM channels of a node.
#pragma once

#include "worker.hpp"

namespace updown {

// Serves the requests that are due, within each channel's budget, and lists the answers together
// with those that arrive from other nodes.
void serve_channels(Worker& worker, Traffic& traffic, Node& node);

// Queues the requests that reach this node at the end of the window.
void accept_requests(Worker& worker, Traffic& traffic, Node& node);

}  // namespace updown
