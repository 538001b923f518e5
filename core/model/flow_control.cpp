#include "model/flow_control.hpp"

#include "host/snapshot.hpp"
#include "model/port.hpp"

namespace updown {

namespace {

// Jitter may hide a message from its lane for this long.
constexpr u32 kLongestDelay = 8;

void mark_stalled(Node& node, u32 index, bool stalled) {
  u64& word = node.groups[index / kGroupLanes].stalled[index % kGroupLanes / 64];
  word = (word & ~(u64{1} << index % 64)) | u64{stalled} << index % 64;
}

}  // namespace

// One window's decisions.
class FlowControl::Admission {
 public:
  Admission(FlowControl& flow, Worker& worker, Traffic& traffic, Node& node)
      : flow_(flow),
        worker_(worker),
        node_(node),
        limits_(worker.world.config.limits),
        counts_events_(limits_.events != kUnlimited),
        full_elsewhere_(worker.world.full_lanes.known_in(node.window)),
        passed_(traffic.lanes(0), node.shape, node.id, node.shape.node_lanes * kWindowCycles),
        released_(traffic.released()),
        at_port_(node.held_sends) {}

  // A lane with nothing to do loses no time.
  void count_stalls() {
    if (flow_.idle()) return;
    u64 lanes = 0;
    for (const LaneGroup& group : node_.groups) {
      for (u32 word = 0; word < LaneGroup::kWords; ++word) {
        lanes += std::popcount(group.active[word] & group.stalled[word]);
      }
    }
    worker_.counters.stall_cycles += lanes * kWindowCycles;
    Sample& sample = worker_.sample(node_.window);
    for (const auto& [obstacle, waiting] : flow_.waiters_) {
      if (obstacle >= kLane) break;
      (obstacle >= kStack ? sample.stalled_at_stacks : sample.stalled_at_port) += waiting.size();
    }
    if (!worker_.world.config.detail.code_words) return;
    for (const auto& [obstacle, waiting] : flow_.waiters_) {
      for (const u32 index : waiting) {
        if (!node_.groups[index / kGroupLanes].is_active(index % kGroupLanes)) continue;
        const u32 site = refused_site(index);
        if (site < worker_.stalls_by_site.size()) worker_.stalls_by_site[site] += kWindowCycles;
      }
    }
  }

  void note_arrivals(const List& arrivals) {
    constexpr size_t kAhead = 12;
    for (size_t at = 0; flow_.credits_ && at < arrivals.size(); ++at) {
      prefetch(&arrivals[std::min(at + kAhead, arrivals.size() - 1)].message());
      flow_.credits_ -= arrivals[at].message().holds_credit;
    }
    if (!counts_events_) return;
    for (const Listed each : arrivals) count_arrival(each.place());
  }

  // A lane that has become full while it waited for another goes on at once.
  void release_full_lanes(size_t full) {
    for (size_t at = 0; limits_.events_overflow && at < full; ++at) {
      const u32 index = flow_.watched_[at];
      if (const Obstacle obstacle = flow_.senders_[index].obstacle; obstacle >= kLane) {
        std::erase(flow_.waiters_[obstacle], index);
        flow_.stall(node_, index, release(index));
      }
    }
  }

  void release_waiters() {
    auto& waiters = flow_.waiters_;
    for (auto each = waiters.begin(); each != waiters.end();) {
      auto& [obstacle, lanes] = *each;
      for (; !lanes.empty(); lanes.pop_front()) {
        if (lanes.size() > 3) prefetch_words(flow_.senders_[lanes[3]].refused.head(), 24);
        const Obstacle next = release(lanes.front());
        if (next == obstacle) break;
        flow_.stall(node_, lanes.front(), next);
      }
      each = lanes.empty() ? waiters.erase(each) : std::next(each);
    }
  }

  void offer(List& offers) {
    constexpr size_t kAhead = 12;
    u32 refused = ~0u;  // A lane's offers are together.
    for (size_t at = 0; at < offers.size(); ++at) {
      prefetch(&offers[std::min(at + kAhead, offers.size() - 1)].message());
      Message& message = offers[at].message();
      const u32 index = offers[at].place();
      if (index != refused) {
        const Obstacle obstacle = reserve(message, index);
        if (obstacle == kNothing) {
          list(message);
          continue;
        }
        flow_.stall(node_, refused = index, obstacle);
      }
      flow_.senders_[index].refused.push(message, worker_.heap);
    }
    offers.clear();
  }

  void finish() { passed_.finish(); }

  void find_full_lanes() {
    auto& watched = flow_.watched_;
    u64 full[kMostNodeLanes / 64] = {};
    for (const u32 index : watched) full[index / 64] |= u64{is_full(index)} << index % 64;
    watched.clear();
    for (u32 word = 0; word < node_.shape.node_lanes / 64; ++word) {
      for (u64 bits = full[word]; bits; bits &= bits - 1)
        watched.push_back(64 * word + std::countr_zero(bits));
    }
    std::ranges::fill(flow_.arriving_, 0);

    const Config& config = worker_.world.config;
    for (const u32 index : watched) {
      Sender& sender = flow_.senders_[index];
      FullLane notice{node_.window, node_.first_lane() + index, FullLane::kNobody, 0};
      sender.jammed_windows += sender.obstacle >= kLane;
      if (sender.jammed_windows > config.network_windows + kLongestDelay) {
        notice.waits_for = sender.obstacle - kLane;
        notice.site = refused_site(index);
      }
      if (config.nodes() > 1 || notice.waits_for != FullLane::kNobody) {
        worker_.full_lanes.push_back(notice);
      }
    }
  }

 private:
  bool is_full(u32 index) const {
    const u32 apart = node_.reduced_lanes.empty() ? 0 : node_.reduced_lanes[index].waiting();
    return node_.lane(index).queue.length() + apart + flow_.arriving_[index] >= limits_.events;
  }

  void count_arrival(u32 index) {
    if (flow_.arriving_[index]++ == 0) flow_.watched_.push_back(index);
  }

  u32 home_of(const Message& request) const {
    const u64 physical = request.target().physical;
    return physical & kPrivateBit ? node_.id : node_of_physical(physical);
  }

  // Takes what the message needs, if nothing is in its way.
  Obstacle reserve(Message& message, u32 sender) {
    const u32 lane = lane_of(message.event_word), index = node_.shape.index_of(lane);
    const bool is_near = node_.shape.node_of(lane) == node_.id;
    if (message.kind == Kind::Event) {
      const bool is_refused = is_near ? counts_events_ && is_full(index)
                                      : std::ranges::binary_search(full_elsewhere_, lane);
      if (is_refused && !(limits_.events_overflow && is_full(sender))) return kLane + lane;
      if (!is_near) return enter_port();
      if (counts_events_) count_arrival(index);
      return kNothing;
    }
    if (home_of(message) == node_.id) {
      const u32 stack = node_.shape.stack_of(message.target().physical);
      if (flow_.places_[stack] >= limits_.requests) return kStack + stack;
      ++flow_.places_[stack];
      message.holds_place = true;
      return kNothing;
    }
    // An answer for a third node could not bring a credit back.
    if (is_near && flow_.credits_ >= limits_.remote_requests) return kCredits;
    if (enter_port() != kNothing) return kPort;
    flow_.credits_ += is_near;
    message.holds_credit = is_near;
    return kNothing;
  }

  Obstacle enter_port() {
    if (at_port_ >= limits_.port) return kPort;
    ++at_port_;
    return kNothing;
  }

  void list(Message& message) {
    if (message.kind == Kind::Event) return passed_.add_event(message);
    passed_.add_request(message, home_of(message));
  }

  // Passes a stalled lane's messages, up to the first obstacle.
  Obstacle release(u32 index) {
    Sender& sender = flow_.senders_[index];
    for (; !sender.refused.empty(); sender.refused.pop(worker_.heap)) {
      Message& message = sender.refused.front();
      if (const Obstacle obstacle = reserve(message, index)) return obstacle;
      copy_message(released_, message, message.size);
      list(*reinterpret_cast<Message*>(std::exchange(released_, released_ + message.size)));
      sender.jammed_windows = 0;
    }
    return kNothing;
  }

  u32 refused_site(u32 index) const {
    const Message& message = flow_.senders_[index].refused.front();
    const auto& traced = worker_.world.config.detail.traced_lanes;
    const auto found = std::ranges::lower_bound(traced, node_.first_lane() + index);
    const bool is_traced = found != traced.end() && *found == node_.first_lane() + index;
    return is_traced ? worker_.world.traces[found - traced.begin()].site_of(message) : message.site;
  }

  FlowControl& flow_;
  Worker& worker_;
  Node& node_;
  const QueueLimits limits_;
  const bool counts_events_;
  const std::span<const u32> full_elsewhere_;
  Lister passed_;  // A lane sends at most once a cycle, and not while it is stalled.
  u64* released_;
  u64 at_port_;
};

FlowControl::FlowControl(const Config& config)
    : senders_(config.shape.node_lanes),
      arriving_(config.shape.node_lanes),
      places_(config.shape.stacks) {}

void FlowControl::stall(Node& node, u32 index, Obstacle obstacle) {
  senders_[index].obstacle = obstacle;
  senders_[index].jammed_windows = 0;
  mark_stalled(node, index, obstacle != kNothing);
  if (obstacle != kNothing) waiters_[obstacle].push_back(index);
}

void FlowControl::admit(Worker& worker, Traffic& traffic, Node& node) {
  Admission admission(*this, worker, traffic, node);
  const size_t full = watched_.size();
  admission.count_stalls();
  for (u32 part = 0; part < traffic.parts(); ++part) {
    admission.note_arrivals(traffic.before_lanes().deliveries(part));
    admission.note_arrivals(traffic.after_lanes().deliveries(part));
  }
  admission.release_full_lanes(full);
  admission.release_waiters();
  for (u32 part = 0; part < traffic.parts(); ++part) admission.offer(traffic.lanes(part).offers());
  admission.finish();
  if (!watched_.empty()) admission.find_full_lanes();
}

void FlowControl::save(Writer& writer) const {
  writer.put(credits_, watched_.size());
  writer.put_all(watched_);
  writer.put_all(places_);
  for (const auto& [obstacle, lanes] : waiters_) {
    for (const u32 index : lanes) {
      const Sender& sender = senders_[index];
      writer.put(true, index, obstacle, sender.jammed_windows, sender.refused.length());
      sender.refused.for_each([&](const Message& message) { put_message(writer, message); });
    }
  }
  writer.put(false);
}

void FlowControl::restore(Reader& reader, Worker& worker, Node& node) {
  credits_ = reader.get();
  watched_.resize(reader.get_below(senders_.size() + 1));
  for (auto& index : watched_) index = reader.get_below(senders_.size());
  reader.get_all(places_);
  while (has_more(reader)) {
    const u32 index = reader.get_below(senders_.size()), obstacle = reader.get();
    Sender& sender = senders_[index];
    require(obstacle != kNothing && sender.obstacle == kNothing, "a lane stalls for no reason");
    stall(node, index, obstacle);
    sender.jammed_windows = reader.get();
    for (u64 count = reader.get_below(kWindowCycles + 1); count > 0; --count) {
      sender.refused.push(get_message(reader, worker.world.config).message, worker.heap);
    }
    require(!sender.refused.empty(), "a lane stalls for no reason");
  }
}

}  // namespace updown
