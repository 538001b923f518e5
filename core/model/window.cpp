#include "model/window.hpp"

#include "model/channels.hpp"
#include "model/policies.hpp"
#include "model/port.hpp"
#include "model/runner.hpp"

namespace updown {

namespace {

// Messages that another host thread has written may take as long to come as from memory.
template <bool kAreFar>
[[gnu::noinline]] void deliver(Node& node, List& deliveries, Heap& heap) {
  constexpr size_t kAhead = kAreFar ? 24 : 12;
  const Listed* const list = deliveries.data();
  const size_t count = deliveries.size();
  Lane* const lanes = node.lanes;
  LaneGroup* const groups = node.groups.data();
  const auto find = [=](Listed each) {
    prefetch(&each.message());
    prefetch(lanes + each.place());
  };
  const auto reach = [=](Listed each) {
    prefetch(or_else(lanes[each.place()].queue.tail(), list) + 5);
    if constexpr (kAreFar) {
      const Message& message = each.message();
      prefetch(message.words() + message.size / 2);
      prefetch(message.words() + message.size - 1);
    }
  };
  const auto put = [=, &heap](Listed each) __attribute__((always_inline)) {
    const size_t lane = each.place();
    groups[lane / kGroupLanes].activate(lane % kGroupLanes);
    lanes[lane].queue.push(each.message(), heap);
  };
  const Listed *at = list, *const end = list + count;
  std::for_each_n(at, std::min(count, 2 * kAhead), find);
  std::for_each_n(at, std::min(count, kAhead), reach);
  for (const Listed* const last = end - std::min(count, 2 * kAhead); at != last; ++at) {
    find(at[2 * kAhead]);
    reach(at[kAhead]);
    put(*at);
  }
  std::for_each(at + std::min(count, kAhead), end, reach);
  std::for_each(at, end, put);
  deliveries.clear();
}

// One list for all sources, so that prefetching has to get going only once.
List& gather(Worker& worker, Traffic& traffic, u32 part) {
  for (Source& source : traffic.sources()) prefetch_to_write(&source.deliveries(part));
  for (Source& source : traffic.sources()) {
    const List& list = source.deliveries(part);
    for (size_t at = 0; at < list.size(); at += 8) prefetch(&list[at]);
  }
  for (Source& source : traffic.sources()) {
    List& list = source.deliveries(part);
    worker.gathered.insert(worker.gathered.end(), list.begin(), list.end());
    list.clear();
  }
  return worker.gathered;
}

bool has_options(const Worker& worker, const Node& node) {
  return worker.world.config.send_policies || !node.jitter.empty() || !node.reduced_lanes.empty() ||
         worker.records;
}

// The slower way, for a machine with send policies, jitter, reduced lanes or a recorder.
void deliver_with_options(Worker& worker, Traffic& traffic, Node& node, u32 part) {
  bool from_afar = false;
  const auto arrive = [&](const Message& message) { enqueue(worker, node, message, from_afar); };
  if (worker.records) worker.recorder.open(node.window, Stage::Delivery, node.first_lane() + part);
  const bool has_jitter = !node.jitter.empty();
  const u32 groups = node.groups.size() / traffic.parts();
  for (u32 group = part * groups; has_jitter && group < (part + 1) * groups; ++group) {
    node.jitter[group].release(node.window, worker.heap, arrive);
  }
  for (Source& source : traffic.sources()) {
    from_afar = &source == &traffic.before_lanes() || &source == &traffic.after_lanes();
    for (const Listed each : source.deliveries(part)) {
      const u32 group = each.place() / kGroupLanes;
      if (has_jitter && node.jitter[group].hold(each.message(), node.window, worker.heap)) continue;
      arrive(each.message());
    }
    source.deliveries(part).clear();
  }
}

void serve_and_receive(Worker& worker, Traffic& traffic, Node& node) {
  if (!sort_arrivals(traffic, node) && !node.waiting_requests) return;
  node.dram->serve(worker, traffic, node);
  traffic.before_lanes().take_deliveries(traffic.arrivals[kSendRank]);
  traffic.after_lanes().take_deliveries(traffic.arrivals[kSendRank + kFromHigherNode]);
}

void record_departing_answers(Worker& worker, Traffic& traffic, Node& node) {
  if (!worker.world.config.detail.following.waits) return;
  worker.recorder.open(node.window, Stage::Channels, node.id);
  for (const Listed answer : traffic.before_lanes().departures())
    worker.recorder.add(DramNote{.leaves = true, .channel = 0}, key_of(answer.message()));
}

}  // namespace

void enqueue(Worker& worker, Node& node, const Message& message, bool from_afar) {
  const Config& config = worker.world.config;
  u32 index = node.shape.index_of(lane_of(message.event_word));
  if (config.send_policies && message.kind == Kind::Event) {
    index = apply_policy(node, message.event_word, config.lanes - node.first_lane());
  }
  if (worker.records) {
    const ArriveNote note{.is_answer = message.kind == Kind::Answer,
                          .from_afar = from_afar,
                          .lane = node.first_lane() + index};
    worker.recorder.add(note, key_of(message));
  }
  LaneGroup& group = node.groups[index / kGroupLanes];
  if (node.reduced_lanes.empty()) return group.enqueue(index % kGroupLanes, message, worker.heap);
  node.reduced_lanes[index].take(message, config.mechanisms, worker.heap);
  group.activate(index % kGroupLanes);
}

// DRAM's task comes first: it can be the longest, and the others then even out around it.
void run_phase(Worker& worker, Traffic& traffic, Node& node, u32 task) {
  if (task == 0) return serve_and_receive(worker, traffic, node);
  const u32 part = task - 1, groups = node.groups.size() / traffic.parts();
  run_lanes(worker, node, part * groups, groups, traffic.lanes(part),
            traffic.outbox(part * groups));
}

void delivery_phase(Worker& worker, Traffic& traffic, Node& node, u32 task) {
  if (task == 0) {
    if (worker.records) record_departing_answers(worker, traffic, node);
    accept_requests(worker, traffic, node);
    return inject(worker, traffic, node);
  }
  const u32 part = task - 1;
  if (has_options(worker, node)) return deliver_with_options(worker, traffic, node, part);
  if (traffic.parts() > 1) return deliver<true>(node, gather(worker, traffic, part), worker.heap);
  for (Source& source : traffic.sources()) {
    if (List& list = source.deliveries(0); !list.empty()) deliver<false>(node, list, worker.heap);
  }
}

// The lanes go first, so that what arrives is still in cache when it is delivered.
void run_both_phases(Worker& worker, Node& node) {
  Traffic& traffic = worker.traffic;
  traffic.split(1);
  run_phase(worker, traffic, node, 1);
  run_phase(worker, traffic, node, 0);
  if (node.flow) node.flow->admit(worker, traffic, node);
  delivery_phase(worker, traffic, node, 0);
  delivery_phase(worker, traffic, node, 1);
}

void finish_window(Worker& worker, Node& node) {
  release_arrivals(worker, node);
  note_held(worker, node);
  ++node.window;
}

}  // namespace updown
