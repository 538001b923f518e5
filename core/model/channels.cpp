#include "model/channels.hpp"

#include "model/accesses.hpp"
#include "model/port.hpp"

namespace updown {

namespace {

constexpr u64 kInterleaveBytes = 4096;
constexpr u64 kReadCost = 64;
constexpr u64 kWriteCost = 128;

// Requests in arrival order. A Mark goes before those of each window, and says when they are due.
struct Channel {
  Backlog requests;
  u64 latest_due = 0;
};

void serve_channel(Worker& worker, Node& node, Backlog& backlog, u32 stack, Accesses& accesses,
                   Source& answers) {
  const Config& config = worker.world.config;
  const u64 budget = config.channel_budget;
  // Enough for the window and the first of the next, even with a mark before each.
  Queue& requests = backlog.ready(2 * (budget / kReadCost + 2), worker.heap);
  const auto is_early = [window = node.window](const Message& front) {
    return front.kind == Kind::Mark && front.event_word > window;
  };
  if (requests.empty() || is_early(requests.front())) return;

  const u32 node_id = node.id;
  u64 reads = 0, writes = 0, words = 0;
  for (; reads * kReadCost + writes * kWriteCost < budget && !requests.empty();
       requests.pop(worker.heap)) {
    const Message& request = requests.front();
    prefetch(request.words() + 64);
    if (request.kind == Kind::Mark) [[unlikely]] {
      if (is_early(request)) break;
      continue;
    }
    reads += request.kind == Kind::Read;
    writes += request.kind == Kind::Write;
    words += request.data_words;
    if (needs_turn(config, request.target())) [[unlikely]] {
      --node.private_requests;
      if (config.ranks > 1) worker.world.private_use.note(request);
    }
    answers.route_event(accesses.answer(request, answer_rank(stack)), node_id);
  }
  Sample& sample = worker.sample(node.window);
  const u64 used = reads * kReadCost + writes * kWriteCost;
  sample.dram_bytes += 8 * words;
  sample.channel_budget_used += used;
  if (used >= budget && !requests.empty() && !is_early(requests.front())) {
    const u64 windows = std::max<u64>(backlog.length() / (reads + writes), config.dram_windows);
    sample.channel_backlog = std::max(sample.channel_backlog, windows + 1 - config.dram_windows);
  }
  node.waiting_requests -= reads + writes;
  worker.counters.dram_reads += reads;
  worker.counters.dram_writes += writes;
  worker.counters.dram_bytes += 8 * words;
}

[[gnu::always_inline]] inline void join(Channel* channels, Worker& worker, Node& node,
                                        const Message& request, u64 due) {
  Channel& channel = channels[request.target().physical / kInterleaveBytes % kNodeStacks];
  const SegmentTable& segments = worker.world.segments;
  if (channel.latest_due != due) {
    MessageBuffer mark;
    mark.message.kind = Kind::Mark;
    mark.message.size = Message::kHeaderWords;
    mark.message.event_word = channel.latest_due = due;
    channel.requests.push(mark.message, segments, worker.heap);
  }
  if (!request.target().shared) return channel.requests.push(request, segments, worker.heap);
  MessageBuffer announced;
  std::copy_n(request.words(), request.size, announced.message.words());
  node.private_requests += needs_turn(worker.world.config, request.target());
  if (!announce_crossing(node, announced.message, worker.world.config)) node.borrowed.need_by(due);
  channel.requests.push(announced.message, segments, worker.heap);
}

// After a fixed latency, each stack's channel serves its requests in order, within a budget.
class BudgetedChannels final : public DramModel {
 public:
  void accept(Worker& worker, Node& node, std::span<const Listed> requests) override {
    constexpr size_t kAhead = 12;
    const u64 due = node.window + worker.world.config.dram_windows;
    node.waiting_requests += requests.size();
    for (size_t at = 0; at < requests.size(); ++at) {
      prefetch(&requests[std::min(at + kAhead, requests.size() - 1)].message());
      join(channels_, worker, node, requests[at].message(), due);
    }
  }

  void serve(Worker& worker, Traffic& traffic, Node& node) override {
    worker.sample(node.window).dram_requests += node.waiting_requests;
    worker.counters.dram_request_cycles += node.waiting_requests * kWindowCycles;
    for (const Channel& channel : channels_) channel.requests.prefetch_front();
    Source& answers = traffic.before_lanes();
    Accesses accesses(worker.world, node, traffic.answers());
    for (u32 stack = 0; stack < kNodeStacks; ++stack) {
      answers.take_deliveries(traffic.arrivals[answer_rank(stack)]);
      serve_channel(worker, node, channels_[stack].requests, stack, accesses, answers);
      answers.take_deliveries(traffic.arrivals[answer_rank(stack) + kFromHigherNode]);
    }
    accesses.finish();
  }

  void for_each(const std::function<void(const Message&, u64)>& visit) const override {
    for (const Channel& channel : channels_) {
      u64 due = 0;
      channel.requests.for_each([&](const Message& request) {
        if (request.kind == Kind::Mark) {
          due = request.event_word;
        } else {
          visit(request, due);
        }
      });
    }
  }

  void put_back(Worker& worker, Node& node, const Message& request, u64 due) override {
    ++node.waiting_requests;
    join(channels_, worker, node, request, due);
  }

 private:
  Channel channels_[kNodeStacks];
};

}  // namespace

std::unique_ptr<DramModel> make_dram_model(const Config&) {
  return std::make_unique<BudgetedChannels>();
}

void accept_requests(Worker& worker, Traffic& traffic, Node& node) {
  Jitter* jitter = node.jitter.empty() ? nullptr : &node.jitter.back();
  if (jitter) {
    jitter->release(node.window, worker.heap, [&](const Message& held) {
      node.dram->accept(worker, node, std::array{Listed(held, 0)});
    });
  }
  const auto accept = [&](List& requests) {
    if (requests.empty()) return;
    if (jitter) {
      std::erase_if(requests, [&](const Listed request) {
        return jitter->hold(request.message(), node.window, worker.heap);
      });
    }
    node.dram->accept(worker, node, requests);
    requests.clear();
  };
  accept(traffic.arrivals[kRequestRank]);
  for (u32 part = 0; part < traffic.parts(); ++part) accept(traffic.lanes(part).requests());
  accept(traffic.arrivals[kRequestRank + kFromHigherNode]);
}

}  // namespace updown
