#include "window.hpp"

#include "channels.hpp"
#include "network.hpp"
#include "policies.hpp"
#include "runner.hpp"

namespace updown {

namespace {

void deliver(Stack& stack, const std::vector<Delivery>& deliveries, Heap& heap) {
  constexpr std::ptrdiff_t kAhead = 8;
  const Delivery* at = deliveries.data();
  const Delivery* const end = at + deliveries.size();
  for (; end - at > 2 * kAhead; ++at) {
    prefetch(at[2 * kAhead].message);
    prefetch(&stack.lanes[at[2 * kAhead].lane]);
    prefetch(or_else(stack.lanes[at[kAhead].lane].queue.tail(), &stack) + 4);
    stack.enqueue(at->lane, *at->message, heap);
  }
  for (; at != end; ++at) stack.enqueue(at->lane, *at->message, heap);
}

// The slower way, for a machine with send policies or jitter.
void deliver_with_options(Worker& worker, Traffic& traffic, Node& node, u32 stack) {
  Jitter* jitter = node.jitter.empty() ? nullptr : &node.jitter[stack];
  const auto arrive = [&](const Message& message) { enqueue(worker, node, message); };
  if (jitter) jitter->release(node.window, worker.heap, arrive);
  for (Source& source : traffic.sources) {
    for (const Delivery& each : source.deliveries[stack]) {
      if (!jitter || !jitter->hold(*each.message, node.window, worker.heap)) arrive(*each.message);
    }
    source.deliveries[stack].clear();
  }
}

}  // namespace

void enqueue(Worker& worker, Node& node, const Message& message) {
  const Config& config = worker.world.config;
  const u32 lane = lane_of(message.event_word);
  Stack& stack = node.stacks[lane % kNodeLanes / kStackLanes];
  u32 index = lane % kStackLanes;
  if (config.send_policies && message.kind == Kind::Event) {
    index = apply_policy(stack, message.event_word, config.lanes - (lane - index));
  }
  stack.enqueue(index, message, worker.heap);
}

void run_phase(Worker& worker, Traffic& traffic, Node& node, u32 task) {
  if (task == kNodeStacks) {
    sort_arrivals(traffic, node);
    serve_channels(worker, traffic, node);
  } else if (node.stacks[task].active_lanes()) {
    StackRunner(worker, traffic, node, task).run();
  }
}

void delivery_phase(Worker& worker, Traffic& traffic, Node& node, u32 task) {
  if (task == kNodeStacks) {
    accept_requests(worker, traffic, node);
    inject(worker, traffic, node);
    return;
  }
  if (worker.world.config.send_policies || !node.jitter.empty()) {
    return deliver_with_options(worker, traffic, node, task);
  }
  for (Source& source : traffic.sources) {
    std::vector<Delivery>& deliveries = source.deliveries[task];
    if (deliveries.empty()) continue;
    deliver(node.stacks[task], deliveries, worker.heap);
    deliveries.clear();
  }
}

void finish_window(Worker& worker, Node& node) {
  release_arrivals(worker, node);
  ++node.window;
}

}  // namespace updown
