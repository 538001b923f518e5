// The latest write and read of every word of scratchpad, for races.hpp.
//
// A word's place follows from its address alone, so that it can be prefetched. Only the host pages
// that are touched take memory.
#pragma once

#include <memory>

#include "host/heap.hpp"
#include "model/config.hpp"

namespace updown {

// One access to a word. It is packed by hand: writing bit fields and then copying them stalls.
class Touch {
 public:
  static constexpr u32 kSteps = 1 << 29, kMostDelay = 63;
  static constexpr u64 kBlind = u64{1} << 60;  // A write, in an event that had not read the word.
  static constexpr u64 kReleases = u64{1} << 61;  // By an atomic instruction, or a lock's holder.
  static constexpr u64 kSwapped = u64{1} << 62;   // By the former.
  static constexpr u64 kShared = u64{1} << 63;    // Another lane has reached the word.
  static constexpr u64 kOfWord = kReleases | kSwapped | kShared;  // They are kept with its write.

  Touch() = default;
  Touch(u64 step, u64 site, u64 first_byte, u64 bytes, u64 delay)
      : bits_(step | site << 29 | first_byte << 48 | (bytes - 1) << 51 | delay << 54) {}

  u32 step() const { return bits_ % kSteps; }
  u32 site() const { return bits_ >> 29 & 0x7'FFFF; }
  u32 first_byte() const { return bits_ >> 48 & 7; }
  u32 bytes() const { return (bits_ >> 51 & 7) + 1; }
  u32 delay() const { return bits_ >> 54 & kMostDelay; }  // Cycles since its step began.
  u64 has(u64 flags) const { return bits_ & flags; }
  bool operator==(const Touch&) const = default;

  void add(u64 flags) { bits_ |= flags; }
  void set_step(u32 number) { bits_ = (bits_ & -u64{kSteps}) | number; }

 private:
  u64 bits_ = 0;
};

class Shadow {
 public:
  struct Word {
    Touch write, read;
  };

  class Group {
   public:
    // Only an address's low bits count, which are those of an AccessNote.
    const Word* find(u64 address) const { return words() + address / 8 % kWords; }
    Word& use(u64 address) {
      const u64 index = address / 8 % kWords, block = index / kBlockWords;
      used_[block / 8] |= 1 << block % 8;
      return words()[index];
    }

   private:
    friend Shadow;
    static constexpr u64 kWords = kGroupLanes * kBankSpacing / 8, kBlockWords = 32;
    static_assert(kFirstBankAddress % (8 * kWords) == 0);

    Word* words() const { return reinterpret_cast<Word*>(mapping_.data()); }

    Mapping mapping_{kWords * sizeof(Word)};
    u8 used_[kWords / kBlockWords / 8] = {};  // A bit for each block, so a byte for each 4 KiB.
  };

  explicit Shadow(u32 lanes) : groups_((lanes + kGroupLanes - 1) / kGroupLanes) {}

  Group& group_of(u32 lane) {
    auto& group = groups_[lane / kGroupLanes];
    if (!group) group = std::make_unique<Group>();
    return *group;
  }

  // These two are as of the last for_each.
  size_t words() const { return blocks_ * Group::kBlockWords; }
  size_t bytes() const { return pages_ * 8 * Group::kBlockWords * sizeof(Word); }

  void for_each(auto visit) {
    blocks_ = pages_ = 0;
    for (const auto& group : groups_) {
      for (size_t page = 0; group && page < sizeof group->used_; ++page) {
        pages_ += group->used_[page] != 0;
        for (u32 bits = group->used_[page]; bits; bits &= bits - 1, ++blocks_) {
          Word* const block =
              group->words() + (8 * page + std::countr_zero(bits)) * Group::kBlockWords;
          std::for_each_n(block, Group::kBlockWords, visit);
        }
      }
    }
  }

 private:
  std::vector<std::unique_ptr<Group>> groups_;
  size_t blocks_ = 0, pages_ = 0;
};

}  // namespace updown
