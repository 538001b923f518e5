#include "model/port.hpp"

namespace updown {

namespace {

class Injector {
 public:
  Injector(Worker& worker, Node& node)
      : worker_(worker),
        node_(node),
        id_(node.id),
        // The wheel is as long as the latency, so a message arrives in the slot of its departure.
        slot_(node.window % node.inbox.slots()),
        has_routers_(!worker.world.config.topology.flat()),
        budget_(worker.world.config.injection_budget),
        poster_(worker.mail, id_, slot_) {}

  [[gnu::always_inline]] void send_held() {
    while (!node_.held.empty()) {
      Queue& held = node_.held.ready(kReadyAtOnce, worker_.heap);
      held.pop_while(worker_.heap, [&](const Message& message) __attribute__((always_inline)) {
        if (!leave(message, destination_node(message, node_.shape))) return false;
        node_.held_sends -= message.rank == kSendRank;
        prefetch_following(message);
        return true;
      });
      if (!held.empty()) return;
    }
  }

  [[gnu::always_inline]] void send(List& departures, bool are_answers) {
    const Listed* at = departures.data();
    const Listed* const end = at + departures.size();
    const auto look_ahead = [&] { prefetch(&at[end - at > kAhead ? kAhead : 0].message()); };
    for (const bool is_open = node_.held.empty(); is_open && at != end; ++at) {
      look_ahead();
      if (!leave(at->message(), at->place())) break;
    }
    node_.held_sends += are_answers ? 0 : end - at;
    for (; at != end; ++at) {
      look_ahead();
      node_.held.push(at->message(), worker_.world.segments, worker_.heap);
    }
    departures.clear();
  }

  [[gnu::always_inline]] void finish() {
    poster_.finish();
    const u64 bytes = worker_.world.config.injection_budget - budget_;
    worker_.counters.network_messages += messages_;
    worker_.counters.network_bytes += bytes;
    worker_.sample(node_.window).network_bytes += bytes;
  }

 private:
  static constexpr u64 kReadyAtOnce = 64;
  static constexpr std::ptrdiff_t kAhead = 12;

  [[gnu::always_inline]] bool leave(const Message& message, u32 destination) {
    const u64 bytes = wire_bytes(message);
    if (bytes > budget_) return false;
    budget_ -= bytes;
    ++messages_;
    const u8 rank = message.rank + (id_ > destination ? kFromHigherNode : 0);
    Message& sent = has_routers_ ? node_.for_routers.push(message, worker_.heap)
                                 : poster_.put(message, destination);
    sent.arrival_slot = slot_;
    sent.rank = rank;
    return true;
  }

  Worker& worker_;
  Node& node_;
  const u32 id_;
  const u8 slot_;
  const bool has_routers_;
  u64 budget_;
  u64 messages_ = 0;
  Mail::Poster poster_;
};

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

void inject(Worker& worker, Traffic& traffic, Node& node) {
  const auto has_some = [](Source& source) { return !source.departures().empty(); };
  if (node.held.empty() && std::ranges::none_of(traffic.sources(), has_some)) return;
  Injector injector(worker, node);
  injector.send_held();
  for (Source& source : traffic.sources()) {
    injector.send(source.departures(), &source == &traffic.before_lanes());
  }
  injector.finish();
}

}  // namespace updown
