#include "model/full_lanes.hpp"

namespace updown {

namespace {

// They are of one window, in order of lane. Each waits for one at most.
std::vector<FullLane> find_cycle(std::span<const FullLane> lanes) {
  const auto next = [&](size_t at) -> size_t {
    const auto found = std::ranges::lower_bound(lanes, lanes[at].waits_for, {}, &FullLane::lane);
    const bool is_full = found != lanes.end() && found->lane == lanes[at].waits_for;
    return is_full ? found - lanes.begin() : lanes.size();
  };
  std::vector<size_t> walks(lanes.size());  // For each, 1 + the start of the walk that met it.
  for (size_t start = 0; start < lanes.size(); ++start) {
    size_t at = start;
    for (; at < lanes.size() && !walks[at]; at = next(at)) walks[at] = start + 1;
    if (at == lanes.size() || walks[at] != start + 1) continue;
    std::vector<FullLane> cycle{lanes[at]};
    for (size_t each = next(at); each != at; each = next(each)) cycle.push_back(lanes[each]);
    std::ranges::rotate(cycle, std::ranges::min_element(cycle, {}, &FullLane::lane));
    return cycle;
  }
  return {};
}

}  // namespace

std::vector<u32>& FullLanes::begin_window(u64 number) {
  Window& window = windows_[number % windows_.size()];
  window.number = number;
  window.lanes.clear();
  return window.lanes;
}

std::vector<FullLane> FullLanes::add(std::vector<FullLane> all) {
  std::ranges::sort(all, {},
                    [](const FullLane& each) { return std::pair(each.window, each.lane); });
  for (auto first = all.begin(), end = first; first != all.end(); first = end) {
    std::vector<u32>& lanes = begin_window(first->window);
    bool any_waits = false;
    for (; end != all.end() && end->window == first->window; ++end) {
      lanes.push_back(end->lane);
      any_waits |= end->waits_for != FullLane::kNobody;
    }
    if (!any_waits) continue;
    if (auto cycle = find_cycle({first, end}); !cycle.empty()) return cycle;
  }
  return {};
}

void FullLanes::save(Writer& writer, u64 now) const {
  for (u64 window = now; window < now + latency_; ++window) {
    if (const auto lanes = known_in(window); !lanes.empty()) {
      writer.put(lanes.size(), window - latency_);
      writer.put_all(lanes);
    }
  }
  writer.put(0);
}

void FullLanes::restore(Reader& reader) {
  while (u64 count = reader.get()) {
    for (auto& lanes = begin_window(reader.get()); count > 0; --count)
      lanes.push_back(reader.get());
  }
}

}  // namespace updown
