#include "network.hpp"

namespace updown {

namespace {

Queue& arrivals(Node& node) { return node.inbound[node.window % node.inbound.size()]; }

u64 wire_bytes(const Message& message) {
  return 16 + (message.kind == Kind::Read ? 0 : 8 * message.data_words);
}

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

Injector::Injector(Worker& worker, Node& node)
    : worker_(worker),
      node_(node),
      budget_(worker.world.config.injection_budget),
      slot_(node.window % node.inbound.size()) {
  for (Queue& held = node.held; !held.empty() && leave(held.front()); held.pop(worker.heap)) {
    prefetch_following(held.front());
  }
}

void Injector::send(std::vector<Message*>& departures, bool are_answers) {
  for (Message* message : departures) {
    if (!are_answers) message->rank = kSendRank;
    if (!node_.held.empty() || !leave(*message)) node_.held.push(*message, worker_.heap);
  }
  departures.clear();
}

[[gnu::always_inline]] inline bool Injector::leave(Message& message) {
  const u64 bytes = wire_bytes(message);
  if (bytes > budget_) return false;
  budget_ -= bytes;
  worker_.counters.network_bytes += bytes;
  ++worker_.counters.network_messages;
  const u32 destination = destination_node(message);
  Queue& queue = worker_.world.config.owns(destination) ? node_.outbound.to(destination)
                                                        : node_.for_other_ranks;
  Message& sent = queue.push(message, worker_.heap);
  sent.arrival_slot = slot_;
  sent.rank += node_.id > destination ? kFromHigherNode : 0;
  return true;
}

}  // namespace updown
