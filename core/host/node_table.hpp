// A place for each node, which stays empty until the node is needed.
#pragma once

#include "model/channels.hpp"
#include "model/port.hpp"

namespace updown {

inline void receive(Node& node, const Bundle& bundle, u32 last_slot, const Config& config) {
  node.inbox.add(bundle, last_slot);
  if (!bundle.has_crossing || !borrows_lines(config)) return;
  bundle.for_each([&](Message& message) { announce_crossing(node, message, config); });
}

struct DestroyNode {
  void operator()(Node* node) const { node->~Node(); }
};

class NodeTable : public std::vector<std::unique_ptr<Node, DestroyNode>> {
 public:
  explicit NodeTable(World& world) : vector(world.config.nodes()), world_(world) {}

  Node& need(u32 id) { return (*this)[id] ? *(*this)[id] : create(id); }

  // Gives bundles to their nodes, which join `woken` if they were quiet. None in the same chunks
  // arrives later than one latency after `last_window`.
  void arrive(std::span<const Bundle> bundles, u64 last_window, std::vector<Node*>& woken) {
    const u32 last_slot = last_window % world_.config.network_windows;
    for (const Bundle& bundle : bundles) {
      Node& target = need(bundle.destination);
      receive(target, bundle, last_slot, world_.config);
      if (!std::exchange(target.scheduled, true)) woken.push_back(&target);
    }
  }

 private:
  [[gnu::noinline]] Node& create(u32 id) {
    (*this)[id].reset(new (world_.arena.take_zeroed(sizeof(Node)))
                          Node(id, world_.config, world_.arena));
    return *(*this)[id];
  }

  World& world_;
};

}  // namespace updown
