#include "model/routers.hpp"

#include "host/snapshot.hpp"
#include "model/port.hpp"

namespace updown {

namespace {

constexpr u32 kPacketClass = size_class_for(sizeof(MessageBuffer));
constexpr u32 kDetourTries = 5;
constexpr u32 kLinksToNode = 2;
constexpr u8 kUnreached = 255;

template <typename Calendar>
auto take_due(Calendar& calendar, u64 window) {
  auto entry = calendar.extract(window);
  return entry ? std::move(entry.mapped()) : typename Calendar::mapped_type();
}

}  // namespace

Routers::Routers(NodeTable& nodes, Worker& worker, const Peers& peers)
    : nodes_(nodes),
      worker_(worker),
      peers_(peers),
      config_(worker.world.config),
      topology_(config_.topology),
      outgoing_(config_.ranks),
      links_(topology_.neighbors.size()),
      links_to_nodes_(config_.nodes()),
      random_states_(topology_.routers()),
      distances_(topology_.routers()) {
  u64 router = 0;
  for (u64& state : random_states_) state = mix(++router);
}

std::unique_ptr<Network> make_routers(NodeTable& nodes, Network::Workers workers,
                                      const Peers& peers) {
  return std::make_unique<Routers>(nodes, *workers[0], peers);
}

std::vector<Node*> Routers::carry(const Epoch& epoch, std::span<Node* const> scheduled) {
  std::vector<Node*> woken;
  for (u64 window = epoch.first_window; window < epoch.end_window; ++window)
    step(window, scheduled, woken);
  return woken;
}

void Routers::step(u64 window, std::span<Node* const> nodes, std::vector<Node*>& woken) {
  // The injection limit stands for a node's own links, so nothing waits on the way to its router.
  const u64 at_router = window + config_.link_windows;
  for (Node* node : nodes) {
    for (Queue& sent = node->for_routers;
         !sent.empty() && sent.front().arrival_slot == window % config_.network_windows;
         sent.pop(worker_.heap)) {
      post(make_packet(sent.front(), topology_.node_routers[node->id]), at_router);
    }
  }
  trade();

  std::vector<Packet> due = take_due(at_routers_, at_router);
  std::ranges::stable_sort(due, {}, &Packet::place);
  for (const Packet& packet : due) forward(packet, at_router);
  trade();
  u64& backlog = worker_.sample(window).network_backlog;
  backlog = std::max(backlog, std::max(latest_departure_, at_router) - at_router);

  Mail& mail = worker_.mail;
  Mail::Poster poster(mail, 0, window % config_.network_windows);
  for (const Packet& packet : take_due(at_nodes_, at_router + config_.link_windows)) {
    poster.put(*packet.message, packet.node);
    worker_.heap.release(packet.message, kPacketClass);
  }
  poster.finish();
  for (u32 partition = 0; partition < config_.host_threads; ++partition) {
    nodes_.arrive(mail.bundles(partition), window, woken);
    mail.clear(mail.bundles(partition));
  }
}

Routers::Packet Routers::make_packet(const Message& message, u32 place) {
  u64* const copy = static_cast<u64*>(worker_.heap.take(kPacketClass));
  copy_message(copy, message, message.size);
  return {reinterpret_cast<Message*>(copy), place, destination_node(message, config_.shape),
          wire_bytes(message)};
}

void Routers::forward(Packet packet, u64 window) {
  const bool is_last = packet.place == topology_.node_routers[packet.node];
  const u32 choice = is_last ? 0 : choose_link(packet, window);
  Link& link = is_last ? links_to_nodes_[packet.node] : links_[choice];
  if (link.window < window) link = {window, 0};
  if (link.bytes + packet.bytes > config_.link_budget * (is_last ? kLinksToNode : 1)) {
    link = {link.window + 1, 0};
  }
  link.bytes += packet.bytes;
  latest_departure_ = std::max(latest_departure_, link.window);
  worker_.counters.network_hops += !is_last;
  worker_.counters.network_wait_cycles += (link.window - window) * kWindowCycles;
  packet.place = is_last ? kAtNode : topology_.neighbors[choice];
  post(packet, link.window + config_.link_windows);
}

// A random link with room on a shortest path; else any with room, in a few tries; else the last.
u32 Routers::choose_link(const Packet& packet, u64 window) {
  const u32 router = packet.place;
  const u32 first = topology_.first_links[router], end = topology_.first_links[router + 1];
  const auto has_room = [&](u32 index) {
    const Link& link = links_[index];
    return link.window < window ||
           (link.window == window && link.bytes + packet.bytes <= config_.link_budget);
  };
  const u8* const distances = distances_to(topology_.node_routers[packet.node]).data();
  u32 choice = end;
  for (u32 index = first, found = 0; index < end; ++index) {
    if (distances[topology_.neighbors[index]] < distances[router] && has_room(index) &&
        draw(router, ++found) == 0) {
      choice = index;
    }
  }
  for (u32 tries = 0; tries < kDetourTries && (choice == end || !has_room(choice)); ++tries) {
    choice = first + draw(router, end - first);
  }
  return choice;
}

const std::vector<u8>& Routers::distances_to(u32 router) {
  std::vector<u8>& distances = distances_[router];
  if (!distances.empty()) return distances;
  worker_.world.arena.charge(topology_.routers());
  distances.assign(topology_.routers(), kUnreached);
  distances[router] = 0;
  std::vector<u32> reached{router};
  for (size_t done = 0; done < reached.size(); ++done) {
    const u32 from = reached[done];
    for (u32 link = topology_.first_links[from]; link < topology_.first_links[from + 1]; ++link) {
      if (const u32 to = topology_.neighbors[link]; distances[to] == kUnreached) {
        distances[to] = distances[from] + 1;
        reached.push_back(to);
      }
    }
  }
  return distances;
}

u32 Routers::draw(u32 router, u32 limit) {
  return (next_random(random_states_[router]) >> 32) * limit >> 32;
}

u32 Routers::rank_of_router(u32 router) const {
  return u64{router} * config_.ranks / topology_.routers();
}

u32 Routers::rank_of(const Packet& packet) const {
  return packet.place == kAtNode ? config_.rank_of(packet.node) : rank_of_router(packet.place);
}

void Routers::put_packet(Writer& writer, const Packet& packet, u64 arrival) const {
  writer.put(arrival, packet.place, packet.message->rank);
  put_message(writer, *packet.message);
}

std::pair<u64, Routers::Packet> Routers::get_packet(Reader& reader) {
  const u64 arrival = reader.get(), place = reader.get();
  const u8 order = reader.get_below(kSendRank + kFromHigherNode + 1);
  MessageBuffer buffer = get_message(reader, config_);
  buffer.message.rank = order;
  require((place == kAtNode || place < topology_.routers()) &&
              destination_node(buffer.message, config_.shape) < config_.nodes(),
          "a packet is astray");
  return {arrival, make_packet(buffer.message, place)};
}

void Routers::schedule(const Packet& packet, u64 arrival) {
  (packet.place == kAtNode ? at_nodes_ : at_routers_)[arrival].push_back(packet);
}

void Routers::post(const Packet& packet, u64 arrival) {
  const u32 rank = rank_of(packet);
  if (rank == config_.rank) return posted_.emplace_back(arrival, packet), void();
  put_packet(outgoing_[rank], packet, arrival);
  worker_.heap.release(packet.message, kPacketClass);
}

// With routers, each rank has one run of nodes and one of routers. So taking the ranks in turn
// keeps the order in which one process would have posted the packets.
void Routers::trade() {
  const auto parcels = peers_.exchange("packets", outgoing_);
  for (u32 rank = 0; rank < config_.ranks; ++rank) {
    if (rank == config_.rank) {
      for (const auto& [arrival, packet] : posted_) schedule(packet, arrival);
    }
    for (Reader reader(parcels[rank].bytes); !reader.done();) {
      const auto [arrival, packet] = get_packet(reader);
      schedule(packet, arrival);
    }
  }
  posted_.clear();
}

// The packets, each router with its links, and the links to nodes.
void Routers::save(Writer& writer) const {
  writer.put(peers_.greatest("departures", std::array{latest_departure_})[0]);
  put_in_turn(writer, peers_, [&](Writer& part) {
    for (const Calendar* calendar : {&at_routers_, &at_nodes_}) {
      for (const auto& [arrival, packets] : *calendar) {
        for (const Packet& packet : packets) {
          part.put(true);
          put_packet(part, packet, arrival);
        }
      }
    }
  });
  writer.put(false);
  put_in_turn(writer, peers_, [&](Writer& part) {
    for (u32 router = 0; router < topology_.routers(); ++router) {
      if (rank_of_router(router) != config_.rank) continue;
      part.put(random_states_[router]);
      for (u32 at = topology_.first_links[router]; at < topology_.first_links[router + 1]; ++at) {
        part.put(links_[at].window, links_[at].bytes);
      }
    }
  });
  put_in_turn(writer, peers_, [&](Writer& part) {
    for (u32 node = 0; node < config_.nodes(); ++node) {
      if (rank_of_router(topology_.node_routers[node]) != config_.rank) continue;
      part.put(true, node, links_to_nodes_[node].window, links_to_nodes_[node].bytes);
    }
  });
  writer.put(false);
}

void Routers::restore(Reader& reader) {
  latest_departure_ = reader.get();
  while (has_more(reader)) {
    if (const auto [arrival, packet] = get_packet(reader); rank_of(packet) == config_.rank) {
      schedule(packet, arrival);
    } else {
      worker_.heap.release(packet.message, kPacketClass);
    }
  }
  for (u32 router = 0; router < topology_.routers(); ++router) {
    random_states_[router] = reader.get();
    for (u32 at = topology_.first_links[router]; at < topology_.first_links[router + 1]; ++at) {
      links_[at] = {reader.get(), reader.get()};
    }
  }
  while (has_more(reader)) {
    Link& link = links_to_nodes_[reader.get_below(config_.nodes())];
    link = {reader.get(), reader.get()};
  }
}

}  // namespace updown
