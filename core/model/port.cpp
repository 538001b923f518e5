#include "model/port.hpp"

namespace updown {

namespace {

constexpr u64 kReadyAtOnce = 64;

Queue& arrivals(Node& node) { return node.inbound[node.window % node.inbound.size()]; }

}  // namespace

bool sort_arrivals(Traffic& traffic, Node& node) {
  if (!node.inbound_messages || arrivals(node).empty()) return false;
  for (Queue::Cursor cursor(arrivals(node)); !cursor.done();) {
    Message& message = cursor.next();
    prefetch_following(message);
    if (message.rank < kSendRank) {
      traffic.remote_answers[message.rank].push_back(&message);
      continue;
    }
    Source& source = message.rank == kSendRank ? traffic.lower_nodes() : traffic.higher_nodes();
    if (message.kind == Kind::Event) {
      source.deliver(message);
    } else {
      source.requests.push_back(&message);
    }
  }
  return true;
}

void release_arrivals(Worker& worker, Node& node) {
  if (!node.inbound_messages) return;
  Queue& queue = arrivals(node);
  node.inbound_messages -= queue.length();
  while (!queue.empty()) queue.pop(worker.heap);
}

void note_held(Worker& worker, Node& node) {
  if (node.held.empty()) return;
  worker.counters.network_wait_cycles += node.held.length() * kWindowCycles;
  const u64 bytes = node.held.length() * wire_bytes(node.held.ready(1, worker.heap).front());
  u64& backlog = worker.sample(node.window).network_backlog;
  backlog = std::max(backlog, bytes / worker.world.config.injection_budget + 1);
}

Injector::Injector(Worker& worker, Node& node)
    : worker_(worker),
      node_(node),
      budget_(worker.world.config.injection_budget),
      slot_(node.window % node.inbound.size()) {
  while (!node.held.empty()) {
    for (Queue& held = node.held.ready(kReadyAtOnce, worker.heap); !held.empty();
         held.pop(worker.heap)) {
      if (!leave(held.front())) return;
      prefetch_following(held.front());
    }
  }
}

Injector::~Injector() {
  const u64 bytes = worker_.world.config.injection_budget - budget_;
  worker_.counters.network_bytes += bytes;
  worker_.sample(node_.window).network_bytes += bytes;
}

void Injector::send(std::vector<Message*>& departures, bool are_answers) {
  for (Message* message : departures) {
    if (!are_answers) message->rank = kSendRank;
    if (node_.held.empty() && leave(*message)) continue;
    node_.held.push(*message, worker_.world.segments, worker_.heap);
  }
  departures.clear();
}

[[gnu::always_inline]] inline bool Injector::leave(Message& message) {
  const u64 bytes = wire_bytes(message);
  if (bytes > budget_) return false;
  budget_ -= bytes;
  ++worker_.counters.network_messages;
  const u32 destination = destination_node(message);
  const Config& config = worker_.world.config;
  Queue& queue = !config.topology.flat()    ? node_.for_routers
                 : config.owns(destination) ? node_.outbound.to(destination)
                                            : node_.for_other_ranks;
  Message& sent = queue.push(message, worker_.heap);
  sent.arrival_slot = slot_;
  sent.rank += node_.id > destination ? kFromHigherNode : 0;
  return true;
}

}  // namespace updown
