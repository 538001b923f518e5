// The messages that are under way, from their sending until a lane begins their event.
#pragma once

#include "host/chunked.hpp"
#include "host/word_map.hpp"

namespace updown {

constexpr u32 kNone = ~0u;

struct alignas(64) Flight {
  u64 key;
  u64 subject;  // A request's address, or an event's first operand.
  u64 sent;
  u32 site;      // kNoSite for the host's.
  u32 own_site;  // The latest of the user's own in the chain of messages that led to it.
  u32 accepted = 0, served = 0, arrived = 0;  // Cycles after it was sent.
  u32 channel = kNone;
  u32 sender = 0, access = kNone;  // For races.hpp.
  u32 cause = kNone;               // For waits.hpp.
  u32 next = kNone;
};
static_assert(sizeof(Flight) == 64);

class Flights {
 public:
  // First in, first out.
  struct Line {
    u32 first = kNone, last = kNone;
  };

  size_t bytes() const { return all_.size() * sizeof(Flight) + by_key_.bytes(); }
  size_t size() const { return all_.size(); }
  Flight& operator[](u32 index) { return all_[index]; }

  u32 add(u64 key, u64 subject, u64 sent, u32 site, u32 own_site) {
    if (free_.empty()) {
      free_.push_back(all_.size());
      all_.push_back({});
    }
    const u32 index = free_.back();
    free_.pop_back();
    new (&all_[index]) Flight{key, subject, sent, site, own_site};
    return index;
  }

  void remove(u32 index) {
    all_[index].next = kFree;
    free_.push_back(index);
  }

  void push(Line& line, u32 index) {
    all_[index].next = kNone;
    (line.first == kNone ? line.first : all_[line.last].next) = index;
    line.last = index;
  }
  u32 pop(Line& line) {
    return std::exchange(line.first, line.first == line.last ? kNone : all_[line.first].next);
  }
  void prefetch_first(const Line& line) const {
    if (line.first != kNone) prefetch(&all_[line.first]);
  }

  // Equal messages wait in one line at each leg of their way.
  enum class Leg : u8 { Near, Far, AtDram, Returning };

  void put(Leg leg, u32 index) { push(by_key_[on_leg(all_[index].key, leg)], index); }

  void prefetch_lines(u64 key) const { by_key_.prefetch(on_leg(key, Leg::Near)); }
  void prefetch_first(u64 key, Leg leg) {
    if (const Line* line = by_key_.find(on_leg(key, leg))) prefetch_first(*line);
  }

  // The first that is on any of these legs, or kNone.
  u32 take(u64 key, std::initializer_list<Leg> legs) {
    for (const Leg leg : legs) {
      Line* const line = by_key_.find(on_leg(key, leg));
      if (!line) continue;
      const u32 index = pop(*line);
      if (line->first == kNone) by_key_.erase(on_leg(key, leg));
      return index;
    }
    return kNone;
  }

  void for_each(auto visit) {
    for (size_t index = 0; index < size(); ++index) {
      if (all_[index].next != kFree) visit(all_[index]);
    }
  }

 private:
  static constexpr u32 kFree = kNone - 1;

  static u64 on_leg(u64 key, Leg leg) { return key << 2 | u64(leg); }

  Chunked<Flight> all_;
  std::vector<u32> free_;
  WordMap<Line> by_key_;
};

}  // namespace updown
