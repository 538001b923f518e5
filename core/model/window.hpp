// One window on one node, in two phases. The tasks of a phase touch separate state, so any host
// threads may run them in any order.
#pragma once

#include "host/worker.hpp"

namespace updown {

// A phase has a task for the node's DRAM channels and network port, and one for each part of its
// lanes.
inline u32 phase_tasks(const Traffic& traffic) { return 1 + traffic.parts(); }

// Such a window is over before a team could start.
inline bool is_sparse(const Node& node) { return node.active_lanes() + node.waiting_requests < 96; }

// Lanes run and channels serve. What they send is only listed in `traffic`.
void run_phase(Worker& worker, Traffic& traffic, Node& node, u32 task);

// The listed messages join their queues.
void delivery_phase(Worker& worker, Traffic& traffic, Node& node, u32 task);

// Puts one message into the queue of its lane, which a send policy may choose.
void enqueue(Worker& worker, Node& node, const Message& message, bool from_afar);

void run_both_phases(Worker& worker, Node& node);  // The same, on one host thread.
void finish_window(Worker& worker, Node& node);

}  // namespace updown
