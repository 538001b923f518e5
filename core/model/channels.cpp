#include "model/channels.hpp"

namespace updown {

namespace {

[[gnu::noinline]] void record_arrivals(Worker& worker, Node& node,
                                       std::span<const Listed> requests) {
  if (!worker.world.config.detail.following.waits) return;
  for (const Listed each : requests) {
    const u64 stack = node.shape.stack_of(each.message().target().physical);
    const DramNote note{.leaves = false, .channel = node.id * node.shape.stacks + stack};
    worker.recorder.add(note, key_of(each.message()));
  }
}

}  // namespace

[[gnu::noinline]] void QueuedDram::join(Worker& worker, Node& node, const Message& request,
                                        u64 due) {
  StackQueue& queue = queues_[node.shape.stack_of(request.target().physical)];
  const SegmentTable& segments = worker.world.segments;
  if (queue.latest_due != due) {
    MessageBuffer mark;
    mark.message.kind = Kind::Mark;
    mark.message.size = Message::kHeaderWords;
    mark.message.event_word = queue.latest_due = due;
    queue.requests.push(mark.message, segments, worker.heap);
  }
  if (!request.target().shared) return queue.requests.push(request, segments, worker.heap);
  MessageBuffer announced;
  std::copy_n(request.words(), request.size, announced.message.words());
  node.private_requests += needs_turn(worker.world.config, request.target());
  if (!announce_crossing(node, announced.message, worker.world.config)) node.borrowed.need_by(due);
  queue.requests.push(announced.message, segments, worker.heap);
}

void QueuedDram::accept(Worker& worker, Node& node, std::span<const Listed> requests) {
  const u64 due = node.window + worker.world.config.dram_windows;
  node.waiting_requests += requests.size();
  if (worker.records) [[unlikely]]
    record_arrivals(worker, node, requests);
  StackQueue* const queues = queues_.data();
  const Shape shape = node.shape;
  for_each_listed(requests, [&](Listed each) __attribute__((always_inline)) {
    const Message& request = each.message();
    StackQueue& queue = queues[shape.stack_of(request.target().physical)];
    if (queue.latest_due != due || request.target().shared || !queue.requests.try_push(request))
        [[unlikely]]
      join(worker, node, request, due);
  });
}

void QueuedDram::for_each(const std::function<void(const Message&, u64)>& visit) const {
  for (const StackQueue& queue : queues_) {
    u64 due = 0;
    queue.requests.for_each([&](const Message& request) {
      if (request.kind == Kind::Mark) {
        due = request.event_word;
      } else {
        visit(request, due);
      }
    });
  }
}

void QueuedDram::put_back(Worker& worker, Node& node, const Message& request, u64 due) {
  ++node.waiting_requests;
  join(worker, node, request, due);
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
