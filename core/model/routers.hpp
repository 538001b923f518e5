// A network of routers and links, in place of the flat one. It knows no particular topology.
//
// Messages move hop by hop, a window at a time. Each rank has a run of the routers, and each router
// meets its messages in an order that depends on simulated state alone.
#pragma once

#include <map>

#include "model/network.hpp"

namespace updown {

class Routers final : public Network {
 public:
  Routers(NodeTable& nodes, Worker& worker, const Peers& peers);

  bool empty() const override { return at_routers_.empty() && at_nodes_.empty(); }
  std::vector<Node*> carry(const Epoch& epoch, std::span<Node* const> scheduled) override;
  void save(Writer& writer) const override;
  void restore(Reader& reader) override;

 private:
  struct Packet {
    Message* message;
    u32 place;  // A router, or kAtNode.
    u32 node;   // Its destination.
    u64 bytes;
  };
  using Calendar = std::map<u64, std::vector<Packet>>;
  static constexpr u32 kAtNode = ~0u;

  // Takes what the nodes, in ascending order, sent in this window, and moves everything on. What
  // reaches a node two links' time later arrives.
  void step(u64 window, std::span<Node* const> nodes, std::vector<Node*>& woken);
  u32 rank_of_router(u32 router) const;
  u32 rank_of(const Packet& packet) const;
  void put_packet(Writer& writer, const Packet& packet, u64 arrival) const;
  std::pair<u64, Packet> get_packet(Reader& reader);
  void schedule(const Packet& packet, u64 arrival);
  Packet make_packet(const Message& message, u32 place);
  void forward(Packet packet, u64 window);
  u32 choose_link(const Packet& packet, u64 window);
  const std::vector<u8>& distances_to(u32 router);
  u32 draw(u32 router, u32 limit);
  void post(const Packet& packet, u64 arrival);
  void trade();

  NodeTable& nodes_;
  Worker& worker_;
  const Peers& peers_;
  const Config& config_;
  const Topology& topology_;
  Calendar at_routers_, at_nodes_;              // By window of arrival.
  std::vector<std::pair<u64, Packet>> posted_;  // For this rank, since the last trade.
  std::vector<Writer> outgoing_;
  // A link is a queue, kept as the window in which it falls idle and the bytes that it sends there.
  struct Link {
    u64 window = 0, bytes = 0;
  };
  std::vector<Link> links_, links_to_nodes_;
  u64 latest_departure_ = 0;
  std::vector<u64> random_states_;
  std::vector<std::vector<u8>> distances_;  // Filled in for a destination when first needed.
};

}  // namespace updown
