#include "model/port.hpp"

namespace updown {

namespace {

constexpr u64 kReadyAtOnce = 64;

}  // namespace

bool sort_arrivals(Traffic& traffic, Node& node) {
  if (node.inbox.empty()) return false;
  constexpr size_t kAhead = 6;
  const u32 index_mask = node.shape.node_lanes - 1;
  const auto bundles = node.inbox.arriving(node.window % node.inbox.slots());
  for (size_t at = -kAhead; at != bundles.size(); ++at) {
    if (at + kAhead < bundles.size()) {
      prefetch_words(bundles[at + kAhead].first, bundles[at + kAhead].words);
    }
    if (at >= bundles.size()) continue;
    const u64* const end = bundles[at].first + bundles[at].words;
    bundles[at].for_each([&](const Message& message) {
      prefetch(std::min(message.words() + kPrefetchedWords, end));
      prefetch(std::min(message.words() + kPrefetchedWords + 8, end));
      const u32 rank = message.rank + is_request(message) * (kRequestRank - kSendRank);
      traffic.arrivals[rank].emplace_back(message, lane_of(message.event_word) & index_mask);
    });
  }
  return !bundles.empty();
}

void release_arrivals(Worker& worker, Node& node) {
  if (!node.inbox.empty()) node.inbox.release(node.window % node.inbox.slots(), worker.heap);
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
      // The wheel is as long as the latency, so a message arrives in the slot of its departure.
      slot_(node.window % node.inbox.slots()),
      has_routers_(!worker.world.config.topology.flat()) {
  worker.mail.begin(node.id, slot_);
}

void Injector::send_held() {
  while (!node_.held.empty()) {
    for (Queue& held = node_.held.ready(kReadyAtOnce, worker_.heap); !held.empty();
         held.pop(worker_.heap)) {
      const Message& message = held.front();
      if (!leave(message, destination_node(message, node_.shape), message.rank)) return;
      node_.held_sends -= message.rank == kSendRank;
      prefetch_following(message);
    }
  }
}

void Injector::send(List& departures, bool are_answers) {
  constexpr std::ptrdiff_t kAhead = 12;
  auto at = departures.begin();
  const auto end = departures.end();
  const auto look_ahead = [&] { prefetch(&at[std::min(kAhead, end - at - 1)].message()); };
  for (const bool is_open = node_.held.empty(); is_open && at != end; ++at) {
    look_ahead();
    const Message& message = at->message();
    if (!leave(message, at->place(), are_answers ? message.rank : kSendRank)) break;
  }
  node_.held_sends += are_answers ? 0 : end - at;
  for (; at != end; ++at) {
    look_ahead();
    if (!are_answers) at->message().rank = kSendRank;
    node_.held.push(at->message(), worker_.world.segments, worker_.heap);
  }
  departures.clear();
}

void Injector::finish() {
  worker_.mail.end();
  const u64 bytes = worker_.world.config.injection_budget - budget_;
  worker_.counters.network_messages += messages_;
  worker_.counters.network_bytes += bytes;
  worker_.sample(node_.window).network_bytes += bytes;
}

[[gnu::always_inline]] inline bool Injector::leave(const Message& message, u32 destination,
                                                   u8 rank) {
  const u64 bytes = wire_bytes(message);
  if (bytes > budget_) return false;
  budget_ -= bytes;
  ++messages_;
  Message& sent = has_routers_ ? node_.for_routers.push(message, worker_.heap)
                               : worker_.mail.put(message, destination);
  sent.arrival_slot = slot_;
  sent.rank = rank + (node_.id > destination ? kFromHigherNode : 0);
  return true;
}

}  // namespace updown
