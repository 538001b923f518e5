// What lies between the nodes' ports. A model is called once an epoch, not for each message.
#pragma once

#include "host/node_table.hpp"
#include "host/peers.hpp"
#include "host/team.hpp"

namespace updown {

// The windows that all nodes have just run.
struct Epoch {
  u64 first_window, end_window;
  u64 bundles;         // About as many as this rank has to move.
  bool crosses_ranks;  // Any rank has a message for another.
  Team* team;
};

class Network {
 public:
  using Workers = std::span<const std::unique_ptr<Worker>>;

  virtual ~Network() = default;

  // Whether it keeps no message from one epoch to the next.
  virtual bool empty() const { return true; }
  // Takes what the `scheduled` nodes have sent, and lets arrive what is due. Returns the nodes
  // that this wakes. These three are collective.
  virtual std::vector<Node*> carry(const Epoch& epoch, std::span<Node* const> scheduled) = 0;
  virtual void save(Writer&) const {}
  virtual void restore(Reader&) {}
};

std::unique_ptr<Network> make_flat_network(NodeTable&, Network::Workers, const Peers&);
std::unique_ptr<Network> make_routers(NodeTable&, Network::Workers, const Peers&);

}  // namespace updown
