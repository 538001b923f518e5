// A hash table from words to values, in one array. std::unordered_map takes three times as long.
#pragma once

#include <utility>
#include <vector>

#include "host/abi.hpp"
#include "host/prefetch.hpp"

namespace updown {

constexpr u64 mix(u64 seed, u64 word) {
  const u64 product = (seed ^ word) * 0x9E37'79B9'7F4A'7C15;
  return (product ^ product >> 29) * 0xBF58'476D'1CE4'E5B9 + 1;
}

template <typename Value>
class WordMap {
 public:
  size_t size() const { return size_; }
  size_t bytes() const { return slots_.size() * sizeof(Slot); }

  Value* find(u64 key) {
    Slot& slot = slots_[place_of(stored(key))];
    return slot.key ? &slot.value : nullptr;
  }

  void prefetch(u64 key) const { updown::prefetch(&slots_[home_of(key)]); }

  Value& operator[](u64 key) {
    if (2 * size_ >= slots_.size()) rebuild(2 * slots_.size(), [](const Value&) { return true; });
    Slot& slot = slots_[place_of(stored(key))];
    size_ += !std::exchange(slot.key, stored(key));
    return slot.value;
  }

  // The key must be there. Those behind it move up, so that no search ends at its gap.
  void erase(u64 key) {
    const size_t mask = slots_.size() - 1;
    size_t gap = place_of(stored(key));
    for (size_t at = (gap + 1) & mask; slots_[at].key; at = (at + 1) & mask) {
      if (((at - home_of(slots_[at].key)) & mask) < ((at - gap) & mask)) continue;
      slots_[std::exchange(gap, at)] = slots_[at];
    }
    slots_[gap] = {};
    --size_;
  }

  void keep_if(auto wanted) { rebuild(slots_.size(), wanted); }

  void for_each(auto visit) const {
    for (const Slot& slot : slots_) {
      if (slot.key) visit(slot.value);
    }
  }

 private:
  struct Slot {
    u64 key = 0;
    Value value{};
  };

  static u64 stored(u64 key) { return key | !key; }
  // Keys that differ only in their lowest two bits lie together.
  size_t home_of(u64 key) const { return mix(0, key >> 2) >> 24 & (slots_.size() - 1); }

  size_t place_of(u64 key) const {
    size_t at = home_of(key);
    while (slots_[at].key && slots_[at].key != key) at = (at + 1) & (slots_.size() - 1);
    return at;
  }

  void rebuild(size_t slots, auto wanted) {
    size_ = 0;
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(slots))) {
      if (!slot.key || !wanted(slot.value)) continue;
      slots_[place_of(slot.key)] = slot;
      ++size_;
    }
  }

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  size_t size_ = 0;
};

}  // namespace updown
