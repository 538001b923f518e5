// What must have come before what: a graph whose steps are stretches of events.
//
// A vector clock would need an entry for each of millions of threads. Instead questions are asked
// in batches. One chain through the graph, the spine, passes every barrier, and settles most of
// them at once; the others take a search. What precedes all that is still going on is forgotten.
#pragma once

#include <deque>
#include <vector>

#include "host/abi.hpp"

namespace updown {

class Ordering {
 public:
  // Steps are numbered in an order that every edge follows. Those below `floor` are forgotten.
  struct Step {
    u32 first_edge;
    u32 sequel;  // The next stretch of the same event, or 0.
    u32 lane;
    u32 cycle;  // Its low half.
    u8 thread;
  };

  size_t size() const { return steps_.size(); }
  size_t bytes() const { return size() * (sizeof(Step) + sizeof(Label)) + edges_.size() * 4; }
  u32 end() const { return floor_ + size(); }
  bool is_forgotten(u32 step) const { return step < floor_; }
  Step& operator[](u32 step) { return steps_[step - floor_]; }

  u32 add(u32 lane, u8 thread, u64 cycle) {
    steps_.push_back({u32(edges_.size()), 0, lane, u32(cycle), thread});
    return end() - 1;
  }
  // Makes a step come before the newest. An edge that is there already is `repeated` if asked.
  void follow(u32 earlier, bool repeated = false);
  u32 last_of_event(u32 step);

  // Prepares for questions. The spine leads to `live`, which something under way follows.
  void label(u32 live);
  bool precedes(u32 earlier, u32 later);
  // The same, but not counting one edge from the end of the earlier event.
  bool precedes_otherwise(u32 earlier, u32 later);
  // How far along the spine a step is.
  u32 progress(u32 step) const { return is_forgotten(step) ? 0 : labels_[step - floor_].after; }

  // Forgets what precedes the spine's step at `progress`. Returns the new number of each step.
  class Renumbering;
  Renumbering forget(u32 progress);
  void forget_all();

 private:
  // The last step of the spine that precedes it, and the first that it precedes.
  struct Label {
    u32 after = 0, before = ~0u, seen_by = 0;
  };

  void for_each_edge(u32 step, auto visit) const {
    const size_t at = step - floor_;
    const auto stop = at + 1 < size() ? edges_.begin() + steps_[at + 1].first_edge : edges_.end();
    for (auto edge = edges_.begin() + steps_[at].first_edge; edge != stop; ++edge) visit(*edge);
  }
  Label& label_of(u32 step) { return labels_[step - floor_]; }

  u32 floor_ = 1;
  std::deque<Step> steps_;
  std::deque<u32> edges_;
  std::vector<Label> labels_;
  u32 searches_ = 0;
  std::vector<u32> near_, far_;  // The steps that a search has yet to visit.
};

class Ordering::Renumbering {
 public:
  u32 operator()(u32 step) const { return step < floor ? 0 : numbers[step - floor]; }

  u32 floor;
  std::vector<u32> numbers;
};

}  // namespace updown
