#include "model/channels.hpp"

#include "model/port.hpp"

namespace updown {

namespace {

constexpr u64 kInterleaveBytes = 4096;
constexpr u64 kReadCost = 64;
constexpr u64 kWriteCost = 128;
constexpr u32 kPrefetchDistance = 16;

// Requests in arrival order. A Mark goes before those of each window, and says when they are due.
struct Channel {
  Backlog requests;
  u64 latest_due = 0;
};

// Prefetches the request's memory. Returns it if it is one whole line to read, as it mostly is.
const u8* locate_whole_line(Dram& dram, Message& request) {
  if (request.kind == Kind::Mark) return nullptr;
  const Target& target = request.target();
  const auto [view, memory] = dram.find(target.physical);
  if (!memory) {  // An earlier request may yet write the page, so it is looked up again.
    if (view) {
      const u64 at = view->position(target.physical);
      prefetch(view->source_at(at));
      prefetch(view->source_at(at + target.first_bytes - 1));
    }
    return nullptr;
  }
  prefetch(memory);
  prefetch(memory + target.first_bytes - 1);
  const bool whole = target.first_bytes == 64 && Dram::bytes_to_page_end(target.physical) >= 64;
  return whole && request.kind == Kind::Read ? memory : nullptr;
}

void access(Dram& dram, Node& node, Message& request, u64* data) {
  const Target target = request.target();
  const bool write = request.kind == Kind::Write;
  u8* host = reinterpret_cast<u8*>(data);
  dram.transfer(target.physical, host, target.first_bytes, write);
  if (target.shared && !(target.physical & kPrivateBit)) return node.borrowed.serve(request, host);
  dram.transfer(target.rest, host + target.first_bytes, 8 * request.data_words - target.first_bytes,
                write);
}

// Carries out the request, and builds its answer at `place`.
Message& answer(Dram& dram, Node& node, Message& request, const u8* whole_line, u64* place) {
  Message& reply = *reinterpret_cast<Message*>(place);
  const u32 words = request.data_words;
  reply = request;
  reply.kind = Kind::Answer;
  reply.continuation = kNoContinuation;
  if (request.kind == Kind::Read) {
    if (whole_line) {
      std::memcpy(reply.operands(), whole_line, 64);
    } else {
      access(dram, node, request, reply.operands());
      dram.consume(request.target().physical, request.target().first_bytes);
    }
    reply.operands()[words] = request.address;
    reply.size = Message::kHeaderWords + words + 1;
  } else {
    access(dram, node, request, request.written());
    reply.operands()[0] = reply.operands()[1] = request.address;
    reply.size = Message::kHeaderWords + 2;
    reply.data_words = 0;
  }
  return reply;
}

u64* serve_channel(Worker& worker, Source& answers, Node& node, Backlog& backlog, u32 stack,
                   u64* place) {
  const Config& config = worker.world.config;
  const u64 budget = config.channel_budget;
  // Enough for the window and the first of the next, even with a mark before each.
  Queue& requests = backlog.ready(2 * (budget / kReadCost + 2), worker.heap);
  const auto is_early = [window = node.window](const Message& front) {
    return front.kind == Kind::Mark && front.event_word > window;
  };
  if (requests.empty() || is_early(requests.front())) return place;

  // Each request's memory is found, and prefetched, this many requests before it is served.
  Dram& dram = worker.world.dram;
  const u8* lines[kPrefetchDistance];
  Queue::Cursor ahead(requests);
  const auto look_ahead = [&] {
    if (ahead.done()) return static_cast<const u8*>(nullptr);
    Message& request = ahead.next();
    prefetch(request.words() + 24);
    return locate_whole_line(dram, request);
  };
  std::ranges::generate(lines, look_ahead);

  u64 reads = 0, writes = 0, words = 0;
  for (u32 turn = 0; reads * kReadCost + writes * kWriteCost < budget && !requests.empty();
       requests.pop(worker.heap), ++turn) {
    Message& request = requests.front();
    if (is_early(request)) break;
    const u8* whole_line = std::exchange(lines[turn % kPrefetchDistance], look_ahead());
    if (request.kind == Kind::Mark) continue;
    reads += request.kind == Kind::Read;
    writes += request.kind == Kind::Write;
    words += request.data_words;
    if (needs_turn(config, request.target())) [[unlikely]] {
      --node.private_requests;
      if (config.ranks > 1) worker.world.private_use.note(request);
    }

    Message& reply = answer(dram, node, request, whole_line, place);
    place += reply.size;
    reply.rank = answer_rank(stack);
    answers.route_event(reply, node.id);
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
  return place;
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
  ++node.waiting_requests;
  if (!request.target().shared) return channel.requests.push(request, segments, worker.heap);
  MessageBuffer announced;
  std::copy_n(request.words(), request.size, announced.message.words());
  node.private_requests += needs_turn(worker.world.config, request.target());
  if (!announce_crossing(node, announced.message)) node.borrowed.need_by(due);
  channel.requests.push(announced.message, segments, worker.heap);
}

// After a fixed latency, each stack's channel serves its requests in order, within a budget.
class BudgetedChannels final : public DramModel {
 public:
  void accept(Worker& worker, Node& node, std::span<Message* const> requests) override {
    const u64 due = node.window + worker.world.config.dram_windows;
    for (const Message* request : requests) join(channels_, worker, node, *request, due);
  }

  void serve(Worker& worker, Traffic& traffic, Node& node) override {
    const auto deliver_remote = [&](u32 rank) {
      for (const Message* reply : traffic.remote_answers[rank]) traffic.dram().deliver(*reply);
      traffic.remote_answers[rank].clear();
    };
    worker.sample(node.window).dram_requests += node.waiting_requests;
    worker.counters.dram_request_cycles += node.waiting_requests * kWindowCycles;
    u64* place = traffic.answers();
    for (u32 stack = 0; stack < kNodeStacks; ++stack) {
      deliver_remote(answer_rank(stack));
      place = serve_channel(worker, traffic.dram(), node, channels_[stack].requests, stack, place);
      deliver_remote(answer_rank(stack) + kFromHigherNode);
    }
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
    jitter->release(node.window, worker.heap,
                    [&](Message& held) { node.dram->accept(worker, node, std::array{&held}); });
  }
  for (Source& source : traffic.sources) {
    if (source.requests.empty()) continue;
    if (jitter) {
      std::erase_if(source.requests, [&](const Message* request) {
        return jitter->hold(*request, node.window, worker.heap);
      });
    }
    node.dram->accept(worker, node, source.requests);
    source.requests.clear();
  }
}

}  // namespace updown
