#include "model/window.hpp"

#include "model/channels.hpp"
#include "model/policies.hpp"
#include "model/port.hpp"
#include "model/runner.hpp"

namespace updown {

namespace {

void deliver(Stack& stack, std::vector<Delivery>& deliveries, Heap& heap) {
  constexpr std::ptrdiff_t kAhead = 8;
  const Delivery* at = deliveries.data();
  const Delivery* const end = at + deliveries.size();
  const auto find = [&](const Delivery& each) {
    prefetch(each.message);
    prefetch(&stack.lanes[each.lane]);
  };
  const auto reach = [&](const Delivery& each) {
    prefetch(or_else(stack.lanes[each.lane].queue.tail(), &stack) + 4);
  };
  if (end - at > 2 * kAhead) {
    std::for_each(at, at + 2 * kAhead, find);
    std::for_each(at, at + kAhead, reach);
    for (; end - at > 2 * kAhead; ++at) {
      find(at[2 * kAhead]);
      reach(at[kAhead]);
      stack.enqueue(at->lane, *at->message, heap);
    }
    std::for_each(at + kAhead, end, reach);
  }
  for (; at != end; ++at) stack.enqueue(at->lane, *at->message, heap);
  deliveries.clear();
}

bool has_options(const Worker& worker, const Node& node) {
  return worker.world.config.send_policies || !node.jitter.empty() || !node.reduced_lanes.empty();
}

// The slower way, for a machine with send policies, jitter or reduced lanes.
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
  if (!node.reduced_lanes.empty()) {
    node.reduced_lanes[lane % kNodeLanes].take(message, config.mechanisms, worker.heap);
    return stack.activate(index);
  }
  if (config.send_policies && message.kind == Kind::Event) {
    index = apply_policy(stack, message.event_word, config.lanes - (lane - index));
  }
  stack.enqueue(index, message, worker.heap);
}

// DRAM's task comes first: it can be the longest, and the others then even out around it.
void run_phase(Worker& worker, Traffic& traffic, Node& node, u32 task) {
  if (task == 0) {
    sort_arrivals(traffic, node);
    node.dram->serve(worker, traffic, node);
  } else if (const u32 stack = task - 1; !node.stacks[stack].idle()) {
    Agenda agenda;
    agenda.fill(node.stacks[stack]);
    StackRunner(worker, node, stack, traffic.stack(stack), traffic.outbox(stack)).run(agenda);
  }
}

void delivery_phase(Worker& worker, Traffic& traffic, Node& node, u32 task) {
  if (task == 0) {
    accept_requests(worker, traffic, node);
    Injector injector(worker, node);
    for (Source& source : traffic.sources) {
      injector.send(source.departures, &source == &traffic.dram());
    }
    return;
  }
  const u32 stack = task - 1;
  if (has_options(worker, node)) return deliver_with_options(worker, traffic, node, stack);
  for (Source& source : traffic.sources) {
    if (auto& deliveries = source.deliveries[stack]; !deliveries.empty()) {
      deliver(node.stacks[stack], deliveries, worker.heap);
    }
  }
}

// One thread meets the sources in their order of delivery, so it can pass each one's messages on at
// once, and idle stacks and channels cost next to nothing. The agendas keep lanes from seeing those
// messages before the next window. On a busy node that is slower: fewer queues run empty, so fewer
// chunks are used again while in cache.
void run_both_phases(Worker& worker, Node& node) {
  Traffic& traffic = worker.traffic;
  if (has_options(worker, node) || !is_sparse(node)) {
    for (const auto phase : {run_phase, delivery_phase}) {
      for (u32 task = 0; task < kPhaseTasks; ++task) phase(worker, traffic, node, task);
    }
    return;
  }
  Agenda agendas[kNodeStacks];
  for (u32 stack = 0; stack < kNodeStacks; ++stack) {
    agendas[stack].count = 0;
    if (!node.stacks[stack].idle()) agendas[stack].fill(node.stacks[stack]);
  }
  Injector injector(worker, node);
  const auto pass_on = [&](Source& source) {
    for (u32 stack = 0; stack < kNodeStacks; ++stack) {
      if (auto& deliveries = source.deliveries[stack]; !deliveries.empty()) {
        deliver(node.stacks[stack], deliveries, worker.heap);
      }
    }
    if (!source.requests.empty()) {
      node.dram->accept(worker, node, source.requests);
      source.requests.clear();
    }
    if (!source.departures.empty()) injector.send(source.departures, &source == &traffic.dram());
  };

  const bool arrivals = sort_arrivals(traffic, node);
  if (arrivals || node.waiting_requests) {
    node.dram->serve(worker, traffic, node);
    pass_on(traffic.dram());
  }
  if (arrivals) pass_on(traffic.lower_nodes());
  for (u32 stack = 0; stack < kNodeStacks; ++stack) {
    if (agendas[stack].count == 0) continue;
    StackRunner(worker, node, stack, traffic.stack(0), traffic.outbox(0)).run(agendas[stack]);
    pass_on(traffic.stack(0));
  }
  if (arrivals) pass_on(traffic.higher_nodes());
}

void finish_window(Worker& worker, Node& node) {
  release_arrivals(worker, node);
  note_held(worker, node);
  ++node.window;
}

}  // namespace updown
