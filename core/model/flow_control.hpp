// Finite queues, for one node. Between a window's two phases it decides which sends may pass.
//
// A lane's sends pass in order. Once one is refused, that and the later ones stay with the lane,
// which stalls until all have gone. Lanes that wait for the same thing get it in turn.
//
// A request takes a place at a stack of its own node, or else one of the node's credits, and its
// answer gives that back. An event needs room at its lane. What leaves the node needs room at the
// port. Answers, and what has crossed the network, are never refused; so only lanes can deadlock.
#pragma once

#include <deque>
#include <map>

#include "host/encoding.hpp"
#include "model/traffic.hpp"

namespace updown {

struct Node;
struct Worker;

class FlowControl {
 public:
  explicit FlowControl(const Config& config);

  bool idle() const { return waiters_.empty(); }
  void free_places(u32 stack, u64 count) { places_[stack] -= count; }
  // Lists what passes among the first part's sends.
  void admit(Worker& worker, Traffic& traffic, Node& node);

  void save(Writer& writer) const;
  void restore(Reader& reader, Worker& worker, Node& node);

 private:
  class Admission;

  // What refuses a message: one of these, plus the number of the stack or the lane.
  using Obstacle = u32;
  enum : Obstacle { kNothing, kPort, kCredits, kStack, kLane = 1 << 8 };

  struct Sender {
    LaneQueue refused;
    Obstacle obstacle = kNothing;
    u32 jammed_windows = 0;  // For which it has been full itself, and refused by one lane.
  };

  void stall(Node& node, u32 index, Obstacle obstacle);

  std::vector<Sender> senders_;
  std::vector<u32> arriving_;  // For each lane, in this window.
  std::map<Obstacle, std::deque<std::uint16_t>> waiters_;
  std::vector<u64> places_;  // Taken, at each stack.
  u64 credits_ = 0;          // Likewise.
  // Between windows, the lanes that are full. Within one, also those that get a message.
  std::vector<std::uint16_t> watched_;
};

}  // namespace updown
