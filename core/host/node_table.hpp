// A place for each node, which stays empty until the node is needed.
#pragma once

#include "model/channels.hpp"
#include "model/port.hpp"

namespace updown {

struct DestroyNode {
  void operator()(Node* node) const { node->~Node(); }
};

class NodeTable : public std::vector<std::unique_ptr<Node, DestroyNode>> {
 public:
  explicit NodeTable(World& world) : vector(world.config.nodes()), world_(world) {}

  Node& need(u32 id) { return (*this)[id] ? *(*this)[id] : create(id); }

  // Gives a message from the network to its node, which joins `woken` if it was quiet.
  void arrive(const Message& message, Heap& heap, std::vector<Node*>& woken) {
    Node& target = need(destination_node(message));
    announce_crossing(target, target.inbound[message.arrival_slot].push(message, heap));
    ++target.inbound_messages;
    if (!std::exchange(target.scheduled, true)) woken.push_back(&target);
  }

 private:
  [[gnu::noinline]] Node& create(u32 id) {
    (*this)[id].reset(new (world_.arena.take_zeroed(sizeof(Node))) Node(id, world_.config));
    return *(*this)[id];
  }

  World& world_;
};

}  // namespace updown
