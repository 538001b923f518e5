#include "observe/waits.hpp"

#include <map>

namespace updown {

namespace {

constexpr size_t kMostSpots = 1 << 17;

// Boyer and Moore's vote finds the site of the majority.
void count(Waits::Spot& spot, u64 name, const Flight& flight, u64 cycles) {
  spot.name = name;
  ++spot.messages;
  spot.cycles += cycles;
  if (!spot.votes) spot.site = flight.site;
  if (spot.site != flight.site) return void(--spot.votes);
  ++spot.votes;
  spot.subject = flight.subject;
}

}  // namespace

Waits::Spot& Waits::Counts::operator[](u64 key) {
  if (spots.size() + 1 < kMostSpots) return spots[key];
  for (u64 least = 0; spots.size() > kMostSpots / 2;) {
    least = 2 * least + 1;
    spots.keep_if([&](const Spot& each) { return each.messages > least; });
  }
  return spots[key];
}

Waits::Waits(const Config& config, Flights& flights)
    : config_(config),
      flights_(flights),
      by_site_(config.detail.following.roles.size()),
      lanes_(config.lanes) {}

void Waits::begin(u32 lane, const Flight* flight, u32 label, u64 cycle) {
  LaneState& state = lanes_[lane];
  Link link{cycle, state.link, label, kNoSite, 0, 0, true};
  if (flight) {
    const u64 dram = flight->served - flight->accepted, network = flight->arrived - dram;
    const u64 queue = cycle - flight->sent - flight->arrived;
    Sums& sums = by_site_[flight->site];
    sums = {sums.messages + 1, sums.queue_cycles + queue, sums.dram_cycles + dram,
            sums.network_cycles + network};
    count(state.spot, lane, *flight, queue);
    if (flight->channel != kNone) {
      count(channels_[flight->channel + 1], flight->channel, *flight, dram);
      count(addresses_[flight->subject], flight->subject, *flight, dram);
    } else if (config_.detail.following.roles[label / 4 + 1] & kKeyed) {
      Spot& spot = keys_[mix(label, mix(0, flight->subject))];
      spot.label = label;
      count(spot, flight->subject, *flight, queue);
    }
    if (!queue || state.link == kNone)
      link = {cycle, flight->cause, label, flight->site, u32(dram), u32(network + queue), false};
  }
  state.link = links_.size();
  links_.push_back(link);
}

void Waits::end(u32 lane, u64 cycle) {
  if (cycle <= latest_end_) return;
  latest_ = lanes_[lane].link;
  latest_end_ = cycle;
}

// The host is taken to have waited for the event that ended last.
void Waits::host_sends(Flight& flight) {
  flight.cause = latest_;
  flight.sent = std::min(flight.sent, latest_end_);
}

void Waits::end_epoch() {
  const size_t batch = std::max({config_.detail.following.batch, kept_, flights_.size()});
  if (links_.size() > kept_ + batch) collect();
}

// Keeps only the chains that may still grow.
void Waits::collect() {
  const auto for_each_root = [&](auto visit) {
    flights_.for_each([&](Flight& each) { visit(each.cause); });
    lanes_.for_each([&](LaneState& each) { visit(each.link); });
    visit(latest_);
  };
  std::vector<u32> places(links_.size(), kNone);
  for_each_root([&](u32 at) {
    for (; at != kNone && places[at] == kNone; at = links_[at].earlier) places[at] = 0;
  });
  const auto move = [&](u32& at) { at = at == kNone ? kNone : places[at]; };
  kept_ = 0;
  for (u32 at = 0; at < places.size(); ++at) {
    if (places[at] == kNone) continue;
    move(links_[at].earlier);
    links_[places[at] = kept_++] = links_[at];
  }
  links_.shrink_to(kept_);
  for_each_root(move);
}

std::vector<Waits::Spot> Waits::hottest(Kinds kind, size_t most) const {
  std::vector<Spot> spots;
  const auto add = [&](const Spot& each) {
    if (each.messages) spots.push_back(each);
  };
  if (kind == Kinds::Keys) keys_.spots.for_each(add);
  if (kind == Kinds::Addresses) addresses_.spots.for_each(add);
  if (kind == Kinds::Channels) channels_.for_each(add);
  if (kind == Kinds::Lanes) lanes_.for_each([&](const LaneState& each) { add(each.spot); });
  const auto heat = [&](const Spot& each) {
    const u64 first = kind == Kinds::Keys || kind == Kinds::Addresses ? each.messages : each.cycles;
    return std::tuple(first, each.messages, ~each.name, ~each.label);
  };
  most = std::min(most, spots.size());
  std::ranges::partial_sort(spots, spots.begin() + most, std::greater{}, heat);
  spots.resize(most);
  return spots;
}

std::vector<Waits::Stretch> Waits::critical_path(u64 start, u64 end) const {
  std::map<std::pair<Cause, u64>, std::pair<u64, Stretch>> found;  // With its first cycle.
  u64 now = end;
  const auto go_back = [&](Cause cause, u64 place, u64 to) {
    to = std::max(to, start);
    if (to >= now) return;
    auto& [first, stretch] = found[{cause, place}];
    stretch = {cause, place, stretch.cycles + now - to, stretch.count + 1,
               std::max(stretch.longest, now - to)};
    first = now = to;
  };
  bool holds_lane = false;
  for (u32 at = latest_; at != kNone && now > start; at = links_[at].earlier) {
    const Link& link = links_[at];
    go_back(holds_lane ? Cause::Queueing : Cause::Computing, link.label, link.begin);
    holds_lane = link.was_queued;
    const Cause travel = link.site == kNoSite ? Cause::AtHost : Cause::Travelling;
    go_back(Cause::AtDram, link.site, link.begin - link.dram_cycles);
    go_back(travel, link.site, link.begin - link.dram_cycles - link.network_cycles);
  }
  go_back(Cause::AtHost, kNoSite, start);

  std::map<u64, Stretch> in_order;
  for (const auto& each : found) in_order.insert(each.second);
  std::vector<Stretch> path;
  for (const auto& each : in_order) path.push_back(each.second);
  return path;
}

}  // namespace updown
