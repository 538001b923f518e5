#include "network.hpp"

namespace updown {

namespace {

Queue& arrivals(Node& node) { return node.inbound[node.window % node.inbound.size()]; }

u64 wire_bytes(const Message& message) {
  return 16 + (message.kind == Kind::Read ? 0 : 8 * message.data_words);
}

}  // namespace

void sort_arrivals(Traffic& traffic, Node& node) {
  if (!node.inbound_messages) return;
  for (Queue::Cursor cursor(arrivals(node)); !cursor.done();) {
    Message& message = cursor.next();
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
}

void release_arrivals(Worker& worker, Node& node) {
  if (!node.inbound_messages) return;
  Queue& queue = arrivals(node);
  node.inbound_messages -= queue.length();
  while (!queue.empty()) queue.pop(worker.heap);
}

void inject(Worker& worker, Traffic& traffic, Node& node) {
  const Config& config = worker.world.config;
  const u64 budget = config.injection_budget;
  const u32 partitions = node.outbound.size();
  // The wheel is as long as the latency, so a message arrives in the slot of its departure.
  const u8 slot = node.window % node.inbound.size();
  u64 used = 0;
  const auto leave = [&](Message& message) {
    const u64 bytes = wire_bytes(message);
    if (used + bytes > budget) return false;
    used += bytes;
    ++worker.counters.network_messages;
    const u32 destination = destination_node(message);
    Queue& queue =
        config.owns(destination) ? node.outbound[destination % partitions] : node.for_other_ranks;
    Message& sent = queue.push(message, worker.heap);
    sent.arrival_slot = slot;
    sent.rank += node.id > destination ? kFromHigherNode : 0;
    return true;
  };

  while (!node.held.empty() && leave(node.held.front())) node.held.pop(worker.heap);
  for (Source& source : traffic.sources) {
    for (Message* message : source.departures) {
      if (&source != &traffic.dram()) message->rank = kSendRank;
      if (!node.held.empty() || !leave(*message)) node.held.push(*message, worker.heap);
    }
    source.departures.clear();
  }
  worker.counters.network_bytes += used;
}

}  // namespace updown
