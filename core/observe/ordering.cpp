#include "observe/ordering.hpp"

namespace updown {

// The spine goes back by each step's latest edge. A stray step may take it past a barrier, which
// costs only time.
void Ordering::label(u32 live) {
  labels_.assign(size(), {});
  searches_ = 0;
  u32 place = end();
  for (u32 step = live; !is_forgotten(step);) {
    label_of(step).after = label_of(step).before = --place;
    u32 latest = 0;
    for_each_edge(step, [&](u32 earlier) { latest = std::max(latest, earlier); });
    step = latest;
  }
  for (u32 step = floor_; step < end(); ++step) {
    u32& after = label_of(step).after;
    for_each_edge(step, [&](u32 earlier) { after = std::max(after, label_of(earlier).after); });
  }
  for (u32 step = end(); step-- > floor_;) {
    const u32 before = label_of(step).before;
    for_each_edge(step, [&](u32 earlier) {
      label_of(earlier).before = std::min(label_of(earlier).before, before);
    });
  }
}

// It searches backwards, and first on the earlier step's lane, where most protocols stay.
bool Ordering::precedes(u32 earlier, u32 later) {
  if (earlier >= end()) return false;  // It has yet to happen.
  if (is_forgotten(earlier) || (*this)[earlier].is_past || earlier == later) return true;
  if (earlier > later) return false;
  const Label goal = label_of(earlier);
  if (goal.before <= label_of(later).after) return true;

  const u32 lane = (*this)[earlier].lane, life = (*this)[earlier].life, search = ++searches_;
  const auto is_same_thread = [&](const Step& step) {
    return life && step.life == life && step.lane == lane;
  };
  if (is_same_thread((*this)[later])) return true;
  near_.clear();
  far_.assign(1, later);
  bool found = false;
  for (size_t next_far = 0; !found && (!near_.empty() || next_far < far_.size());) {
    const u32 step = near_.empty() ? far_[next_far++] : near_.back();
    if (!near_.empty()) near_.pop_back();
    for_each_edge(step, [&](u32 each) {
      found |= each == earlier;
      if (each <= earlier) return;
      Label& label = label_of(each);
      if (label.after < goal.after || label.before < goal.before) return;
      if (std::exchange(label.seen_by, search) == search) return;
      found |= is_same_thread((*this)[each]);
      ((*this)[each].lane == lane ? near_ : far_).push_back(each);
    });
  }
  return found;
}

bool Ordering::precedes_otherwise(u32 earlier, u32 later) {
  if (is_forgotten(earlier) || (*this)[earlier].is_past || is_forgotten(later)) return true;
  const bool is_same_lane = (*this)[earlier].lane == (*this)[later].lane;
  u32 skipped = is_same_lane ? last_of_event(earlier) : earlier;
  std::vector<u32> others;
  for_each_edge(later, [&](u32 each) {
    if (each != skipped) return others.push_back(each);
    skipped = 0;
  });
  return std::ranges::any_of(others, [&](u32 each) { return precedes(earlier, each); });
}

Ordering::Renumbering Ordering::forget(u32 progress) {
  Renumbering renumbered{floor_, std::vector<u32>(size())};
  u32 kept = 0, edges = 0;
  for (u32 step = floor_; step < end(); ++step) {
    // Whoever reads what it wrote follows the whole of its event.
    if (label_of(last_of_event(step)).before > progress) renumbered.numbers[step - floor_] = ++kept;
  }
  for (u32 step = floor_; step < end(); ++step) {
    if (!renumbered(step)) continue;
    Step moved = (*this)[step];
    moved.first_edge = edges;
    moved.is_past |= label_of(step).before <= progress;
    for_each_edge(step, [&](u32 earlier) {
      if (renumbered(earlier)) edges_[edges++] = renumbered(earlier);
    });
    steps_[renumbered(step) - 1] = moved;
    sequels_[renumbered(step) - 1] = renumbered(sequel_of(step));
  }
  steps_.shrink_to(kept);
  sequels_.shrink_to(kept);
  edges_.shrink_to(edges);
  floor_ = 1;
  return renumbered;
}

void Ordering::forget_all() {
  floor_ = end();
  steps_.shrink_to(0);
  sequels_.shrink_to(0);
  edges_.shrink_to(0);
}

}  // namespace updown
