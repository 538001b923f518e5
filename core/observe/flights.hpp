// The messages that are under way, from their sending until a lane begins their event.
#pragma once

#include "host/chunked.hpp"
#include "host/word_map.hpp"

namespace updown {

constexpr u32 kNone = ~0u;

struct Flight {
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
  bool is_live = true;
};

class Flights {
 public:
  // First in, first out.
  struct Line {
    u32 first = kNone, last = kNone;
  };

  size_t bytes() const { return all_.size() * sizeof(Flight) + by_key_.bytes(); }
  size_t size() const { return all_.size(); }
  Flight& operator[](u32 index) { return all_[index]; }

  u32 add(const Flight& flight) {
    if (free_ == kNone) {
      all_.push_back(flight);
      return all_.size() - 1;
    }
    const u32 index = std::exchange(free_, all_[free_].next);
    all_[index] = flight;
    return index;
  }

  void remove(u32 index) {
    all_[index].is_live = false;
    all_[index].next = std::exchange(free_, index);
  }

  void push(Line& line, u32 index) {
    all_[index].next = kNone;
    (line.first == kNone ? line.first : all_[line.last].next) = index;
    line.last = index;
  }
  u32 pop(Line& line) { return std::exchange(line.first, all_[line.first].next); }

  // Equal messages wait in one line at each leg of their way.
  enum class Leg : u8 { Near, Far, AtDram, Returning };

  void put(Leg leg, u32 index) { push(by_key_[on_leg(all_[index].key, leg)], index); }

  void prefetch_lines(u64 key) const { by_key_.prefetch(on_leg(key, Leg::Near)); }
  void prefetch_first(u64 key, Leg leg) {
    if (const Line* line = by_key_.find(on_leg(key, leg))) __builtin_prefetch(&all_[line->first]);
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
      if (all_[index].is_live) visit(all_[index]);
    }
  }

 private:
  static u64 on_leg(u64 key, Leg leg) { return key << 2 | u64(leg); }

  Chunked<Flight> all_;
  u32 free_ = kNone;
  WordMap<Line> by_key_;
};

}  // namespace updown
