#include "window.hpp"

#include "channels.hpp"
#include "network.hpp"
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
    prefetch(stack.lanes[at[kAhead].lane].queue.tail() + 4);
    stack.enqueue(at->lane, *at->message, heap);
  }
  for (; at != end; ++at) stack.enqueue(at->lane, *at->message, heap);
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
