// Finds, among accesses to memory, the pairs that nothing orders.
#pragma once

#include <deque>
#include <set>
#include <span>

#include "observe/flights.hpp"
#include "observe/ordering.hpp"

namespace updown {

// It happens at some time between two steps, which for the scratchpad are one.
struct Access {
  u64 address;
  u64 cycle : 45;
  u64 origin : 19;  // For a library's request, the user's site that led to it.
  u32 lane;
  u32 start;
  u32 end;  // kNone until DRAM's answer is taken.
  u32 site : 19;
  u32 bytes : 8;
  Use use : 2;
  u32 in_dram : 1;
  u32 thread : 8;
  u32 value : 24;  // If not 0, a hash of what it writes, which others may write as well.
};

struct Race {
  u64 address;
  Access first, second;
};

class Conflicts {
 public:
  static constexpr size_t kMostRaces = 256;

  explicit Conflicts(Ordering& ordering) : ordering_(ordering) {}
  size_t size() const { return accesses_.size() + suspects_.size(); }
  size_t bytes() const {
    return accesses_.size() * sizeof(Access) + suspects_.size() * sizeof(Suspect);
  }
  const std::vector<Race>& races() const { return races_; }  // One for each pair of sites.

  // Accesses to the scratchpad conflict here only if they are of different lanes.
  u32 add(const Access& access) {
    accesses_.push_back(access);
    return accesses_.size() - 1;
  }
  Access& operator[](u32 index) { return accesses_[index]; }

  // A pair that the caller has chosen. With `otherwise`, the second has read what the first wrote,
  // and that does not count as an order.
  void suspect(const Access& first, const Access& second, bool otherwise) {
    if (!ordering_.is_forgotten(first.end)) suspects_.push_back({first, second, otherwise});
  }

  void check();  // All that has been added since the last time. The ordering is labelled.
  // Drops the accesses whose ends are forgotten. Returns the new index of each of the others.
  std::vector<u32> renumber(const Ordering::Renumbering& renumbered);
  void clear();

 private:
  struct Suspect {
    Access first, second;
    bool otherwise;
  };
  // An access's share of one word.
  struct Part {
    u64 word;
    u32 access;
    u8 mask;  // Of its bytes.
  };

  std::vector<Part> parts_of_written_words() const;
  void check_word(std::span<const Part> parts);
  void check_pair(u64 address, const Access& first, const Access& second, bool otherwise);

  Ordering& ordering_;
  std::deque<Access> accesses_;
  size_t checked_ = 0;
  std::deque<Suspect> suspects_;
  std::vector<Part> readers_, writers_;
  std::set<std::pair<u32, u32>> reported_;
  std::vector<Race> races_;
};

}  // namespace updown
