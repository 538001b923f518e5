#include "window.hpp"

#include "channels.hpp"
#include "network.hpp"
#include "runner.hpp"

namespace updown {

namespace {

void deliver(Stack& stack, const std::vector<Delivery>& deliveries, Heap& heap) {
  constexpr size_t kAhead = 6;
  const size_t count = deliveries.size();
  for (size_t at = 0; at < count; ++at) {
    if (at + 2 * kAhead < count) {
      prefetch(deliveries[at + 2 * kAhead].message);
      prefetch(&stack.lanes[deliveries[at + 2 * kAhead].lane]);
    }
    if (at + kAhead < count) {
      prefetch(stack.lanes[deliveries[at + kAhead].lane].queue.tail() + 4);
    }
    stack.enqueue(deliveries[at].lane, *deliveries[at].message, heap);
  }
}

}  // namespace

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
