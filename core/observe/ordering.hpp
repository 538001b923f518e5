// What must have come before what: a graph whose steps are stretches of events.
//
// A vector clock would need an entry for each of millions of threads. Instead questions are asked
// in batches. One chain through the graph, the spine, passes every barrier, and settles most of
// them at once; the others take a search. What precedes all that is still going on is forgotten.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "host/abi.hpp"
#include "host/chunked.hpp"

namespace updown {

class Ordering {
 public:
  // Steps are numbered in an order that every edge follows. Those below `floor` are forgotten.
  struct Step {
    u32 first_edge;
    u32 lane;
    u32 life;   // Tells its thread from the lane's others; 0 if that thread may not follow it.
    u32 cycle;  // Its low half.
    u8 thread;
    bool is_past;  // It could be forgotten, but for the rest of its event.
  };

  size_t size() const { return steps_.size(); }
  size_t bytes() const { return size() * (sizeof(Step) + sizeof(Label) + 4) + edges_.size() * 4; }
  u32 end() const { return floor_ + size(); }
  bool is_forgotten(u32 step) const { return step < floor_; }
  Step& operator[](u32 step) { return steps_[step - floor_]; }

  u32 add(u32 lane, u8 thread, u32 life, u64 cycle) {
    steps_.push_back({u32(edges_.size()), lane, life, u32(cycle), thread, false});
    sequels_.push_back(0);
    return end() - 1;
  }
  // Makes a step come before the newest. An edge that is there already is `repeated` if asked.
  void follow(u32 earlier, bool repeated = false) {
    if (is_forgotten(earlier) || earlier == end() - 1) return;
    const size_t own = std::min(edges_.size() - steps_.back().first_edge, kEdgesCompared);
    for (size_t edge = edges_.size() - own; !repeated && edge != edges_.size(); ++edge) {
      if (edges_[edge] == earlier) return;
    }
    edges_.push_back(earlier);
  }

  // The newest step is the next stretch of an earlier one's event.
  void continue_event(u32 earlier) {
    sequel_of(earlier) = end() - 1;
    follow(earlier);
  }

  u32 last_of_event(u32 step) {
    if (is_forgotten(step)) return step;
    u32 last = step;
    while (const u32 sequel = sequel_of(last)) last = sequel;
    while (step != last) step = std::exchange(sequel_of(step), last);
    return last;
  }

  // Prepares for questions. The spine leads to `live`, which something under way follows.
  void label(u32 live);
  bool precedes(u32 earlier, u32 later);
  // The same, but not counting the one edge by which the later step read what the earlier wrote.
  bool precedes_otherwise(u32 earlier, u32 later);
  // How far along the spine a step is.
  u32 progress(u32 step) const { return is_forgotten(step) ? 0 : labels_[step - floor_].after; }

  // Forgets what precedes the spine's step at `progress`. Returns the new number of each step.
  class Renumbering;
  Renumbering forget(u32 progress);
  void forget_all();

 private:
  static constexpr size_t kEdgesCompared = 8;  // A repeated edge is only a waste.

  // The last step of the spine that precedes it, and the first that it precedes.
  struct Label {
    u32 after = 0, before = ~0u, seen_by = 0;
  };

  void for_each_edge(u32 step, auto visit) const {
    const size_t at = step - floor_;
    const size_t stop = at + 1 < size() ? steps_[at + 1].first_edge : edges_.size();
    for (size_t edge = steps_[at].first_edge; edge != stop; ++edge) visit(edges_[edge]);
  }
  u32& sequel_of(u32 step) { return sequels_[step - floor_]; }
  Label& label_of(u32 step) { return labels_[step - floor_]; }

  u32 floor_ = 1;
  Chunked<Step> steps_;
  Chunked<u32> sequels_;  // The next stretch of the same event, or 0. Apart, they stay in cache.
  Chunked<u32> edges_;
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
