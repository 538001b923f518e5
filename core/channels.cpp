#include "channels.hpp"

#include "network.hpp"

namespace updown {

namespace {

constexpr u64 kInterleaveBytes = 4096;
constexpr u64 kReadCost = 64;
constexpr u64 kWriteCost = 128;
constexpr u32 kPrefetchDistance = 12;

inline void access(Dram& dram, Message& request, u64* data, bool write) {
  const Target& target = request.target();
  const u64 bytes = 8 * request.data_words;
  u8* host = reinterpret_cast<u8*>(data);
  // The usual read, as a copy of fixed size.
  if (!write && target.first_bytes == 64 && Dram::bytes_to_page_end(target.physical) >= 64) {
    std::memcpy(host, dram.locate(target.physical), 64);
    return;
  }
  dram.transfer(target.physical, host, target.first_bytes, write);
  dram.transfer(target.rest, host + target.first_bytes, bytes - target.first_bytes, write);
}

// Carries out the request, and builds its answer at `place`.
Message& answer(Dram& dram, Message& request, u64* place) {
  Message& reply = *reinterpret_cast<Message*>(place);
  reply = request;
  reply.kind = Kind::Answer;
  reply.continuation = kNoContinuation;
  if (request.kind == Kind::Read) {
    access(dram, request, reply.operands(), false);
    reply.operands()[request.data_words] = request.address;
    reply.size = Message::kHeaderWords + request.data_words + 1;
  } else {
    access(dram, request, request.written(), true);
    reply.operands()[0] = reply.operands()[1] = request.address;
    reply.size = Message::kHeaderWords + 2;
    reply.data_words = 0;
  }
  return reply;
}

void prefetch_next(Dram& dram, Queue::Cursor& cursor) {
  if (cursor.done()) return;
  Message& request = cursor.next();
  prefetch(request.words() + 24);
  if (request.kind == Kind::Mark) return;
  const u8* memory = dram.locate(request.target().physical);
  prefetch(memory);
  prefetch(memory + 8 * request.data_words - 1);
}

u64* serve_channel(Worker& worker, Source& answers, Node& node, u32 stack, u64* place) {
  Queue& requests = node.channels[stack].requests;
  const auto due = [&] {
    return !requests.empty() &&
           (requests.front().kind != Kind::Mark || requests.front().event_word <= node.window);
  };
  if (!due()) return place;

  Dram& dram = worker.world.dram;
  Counters& counters = worker.counters;
  Queue::Cursor ahead(requests);
  for (u32 count = 0; count < kPrefetchDistance; ++count) prefetch_next(dram, ahead);
  for (u64 used = 0; used < worker.world.config.channel_budget && due();
       requests.pop(worker.heap)) {
    prefetch_next(dram, ahead);
    Message& request = requests.front();
    if (request.kind == Kind::Mark) continue;
    const bool write = request.kind == Kind::Write;
    used += write ? kWriteCost : kReadCost;
    ++(write ? counters.dram_writes : counters.dram_reads);
    counters.dram_bytes += 8 * request.data_words;
    if (request.target().shared && --node.hazards.waiting == 0) node.hazards = {};

    Message& reply = answer(dram, request, place);
    place += reply.size;
    reply.rank = answer_rank(stack);
    answers.route_event(reply, node.id);
  }
  return place;
}

// From here on, `shared` marks the requests that are counted in the node's hazards.
void note_hazard(const World& world, Node& node, Message& request) {
  Target& target = request.target();
  const u64 regions = region_mask(target.region);
  const bool write = request.kind == Kind::Write;
  target.shared =
      world.config.nodes() > 1 && (target.shared || (write && (regions & ~world.regions_written)));
  if (!target.shared) return;
  ++node.hazards.waiting;
  (write ? node.hazards.regions_written : node.hazards.regions_read) |= regions;
}

void accept(Worker& worker, Node& node, Message& request) {
  const u64 due = node.window + worker.world.config.dram_windows;
  Channel& channel = node.channels[request.target().physical / kInterleaveBytes % kNodeStacks];
  if (channel.latest_due != due) {
    MessageBuffer mark;
    mark.message.kind = Kind::Mark;
    mark.message.size = Message::kHeaderWords;
    mark.message.event_word = channel.latest_due = due;
    channel.requests.push(mark.message, worker.heap);
  }
  note_hazard(worker.world, node, channel.requests.push(request, worker.heap));
}

}  // namespace

void serve_channels(Worker& worker, Traffic& traffic, Node& node) {
  const auto deliver_remote = [&](u32 rank) {
    for (const Message* reply : traffic.remote_answers[rank]) traffic.dram().deliver(*reply);
    traffic.remote_answers[rank].clear();
  };
  u64* place = traffic.answers();
  for (u32 stack = 0; stack < kNodeStacks; ++stack) {
    deliver_remote(answer_rank(stack));
    place = serve_channel(worker, traffic.dram(), node, stack, place);
    deliver_remote(answer_rank(stack) + kFromHigherNode);
  }
}

void accept_requests(Worker& worker, Traffic& traffic, Node& node) {
  Jitter* jitter = node.jitter.empty() ? nullptr : &node.jitter.back();
  if (jitter) {
    jitter->release(node.window, worker.heap, [&](Message& held) { accept(worker, node, held); });
  }
  for (Source& source : traffic.sources) {
    for (Message* request : source.requests) {
      if (!jitter || !jitter->hold(*request, node.window, worker.heap)) {
        accept(worker, node, *request);
      }
    }
    source.requests.clear();
  }
}

}  // namespace updown
