// The way to a node's DRAM, which is the same for every model of it.
#pragma once

#include "host/worker.hpp"

namespace updown {

// Hands the requests that reach this node at the end of the window to its DRAM, or to jitter.
void accept_requests(Worker& worker, Traffic& traffic, Node& node);

// 1 or 0, in fewer instructions than a comparison.
inline u64 count_writes(const Message& request) { return u64(request.kind) - u64(Kind::Read); }
static_assert(u64(Kind::Write) == u64(Kind::Read) + 1);

// Whether any crossing read has to be announced. See crossings.hpp.
inline bool borrows_lines(const Config& config) {
  return config.edits_segments || config.ranks > 1;
}

// Tells a node of a read that crosses out of its block, if it has to fetch the rest beforehand.
// Returns false if that has yet to be done.
inline bool announce_crossing(Node& node, Message& message, const Config& config) {
  if (message.kind != Kind::Read || !message.target().shared) return true;
  Target& target = message.target();
  if (target.announced || !target.crosses) return true;
  if (!config.edits_segments && config.owns(node_of_physical(message.rest()))) return true;
  target.announced = true;
  return node.borrowed.announce(message);
}

// Whether the request may race with other nodes on the host. A private write reaches them sooner
// than any message, so by the first one it would be too late to stop them: reads count as well.
inline bool needs_turn(const Config& config, const Target& target) {
  return target.shared && target.physical & kPrivateBit && config.writes_dram;
}

// Each stack takes its requests in the order of their arrival, after a fixed latency.
class QueuedDram : public DramModel {
 public:
  explicit QueuedDram(const Config& config) : queues_(config.shape.stacks) {}

  void accept(Worker& worker, Node& node, std::span<const Listed> requests) final;
  void for_each(const std::function<void(const Message&, u64)>& visit) const final;
  void put_back(Worker& worker, Node& node, const Message& request, u64 due) final;

 protected:
  bool has_requests(u32 stack) const { return !queues_[stack].requests.empty(); }
  u64 queue_length(u32 stack) const { return queues_[stack].requests.length(); }

  void begin_window(Worker& worker, Node& node) const {
    worker.sample(node.window).dram_requests += node.waiting_requests;
    worker.counters.dram_request_cycles += node.waiting_requests * kWindowCycles;
    for (const StackQueue& queue : queues_) queue.requests.prefetch_front();
  }

  // Gives `take` the stack's requests that are due, until `has_room` returns false, which it does
  // after `most` + 1 at the latest. Returns whether more are due.
  bool take_due(Worker& worker, Node& node, u32 stack, u64 most, auto has_room, auto take);

  // Calls `list` for each stack. What it lists takes its place among the answers from other nodes.
  void list_answers(Traffic& traffic, auto list) const {
    Source& answers = traffic.before_lanes();
    for (u32 first = 0; first < kRankedStacks; ++first) {
      answers.take_deliveries(traffic.arrivals[answer_rank(first)]);
      for (u32 stack = first; stack < queues_.size(); stack += kRankedStacks) list(stack, answers);
      answers.take_deliveries(traffic.arrivals[answer_rank(first) + kFromHigherNode]);
    }
  }

 private:
  // A Mark goes before the requests of each window, and says when they are due.
  struct alignas(64) StackQueue {
    Backlog requests;
    u64 latest_due = 0;
  };

  void join(Worker& worker, Node& node, const Message& request, u64 due);

  std::vector<StackQueue> queues_;
};

[[gnu::always_inline]] inline bool QueuedDram::take_due(Worker& worker, Node& node, u32 stack,
                                                        u64 most, auto has_room, auto take) {
  const Config& config = worker.world.config;
  // Enough for the window and the first of the next, even with a mark before each.
  Queue& requests = queues_[stack].requests.ready(2 * (most + 2), worker.heap);
  const auto is_early = [window = node.window](const Message& front) {
    return front.kind == Kind::Mark && front.event_word > window;
  };
  if (requests.empty() || is_early(requests.front())) return false;

  u64 taken = 0, writes = 0, words = 0;
  requests.pop_while(worker.heap, [&](const Message& request) __attribute__((always_inline)) {
    if (!has_room()) return false;
    prefetch(request.words() + 64);
    if (request.kind == Kind::Mark) [[unlikely]]
      return !is_early(request);
    ++taken;
    writes += count_writes(request);
    words += request.data_words;
    if (needs_turn(config, request.target())) [[unlikely]] {
      --node.private_requests;
      if (config.ranks > 1) worker.world.private_use.note(request);
    }
    take(request);
    return true;
  });
  worker.sample(node.window).dram_bytes += 8 * words;
  worker.counters.dram_reads += taken - writes;
  worker.counters.dram_writes += writes;
  worker.counters.dram_bytes += 8 * words;
  return !requests.empty() && !is_early(requests.front());
}

// For a stack that cannot keep up. Its requests would take this many windows at the present pace.
inline void note_dram_backlog(Worker& worker, const Node& node, u64 windows) {
  const u64 latency = worker.world.config.dram_windows;
  u64& backlog = worker.sample(node.window).channel_backlog;
  backlog = std::max(backlog, std::max(windows, latency) + 1 - latency);
}

}  // namespace updown
