// Finds data races. docs/reference/debugging.md has the rules; this builds the ordering that they
// define.
#pragma once

#include <array>

#include "observe/by_lane.hpp"
#include "observe/conflicts.hpp"

namespace updown {

class Races {
 public:
  Races(const Config& config, Flights& flights);
  size_t bytes() const;

  void enter(u32 lane, u64 cycle);  // What follows is of this lane.
  void begin(const Flight* flight, u32 thread, bool is_new, u64 cycle);
  void end(bool terminates);
  void send(Flight& flight, u32 site, Kind kind, u32 words, u32 value);
  void access(u64 address, u32 bytes, Use use, u32 site, u64 cycle);

  void host_sends(Flight& flight) { flight.sender = host_; }
  void host_receives(const Flight& flight);
  void host_reads(u64 address, u64 bytes);
  void end_epoch(bool is_quiet);

  const std::vector<Race>& found();

 private:
  // A word's latest read or write.
  struct Touch {
    u32 step = 0;
    u32 rest = 0;  // Packed by hand: writing bit fields and then copying them stalls the host.

    static Touch of(u32 step, u32 site, u32 first_byte, u32 bytes, u32 delay, bool is_blind) {
      return {step,
              site | first_byte << 19 | (bytes - 1) << 22 | delay << 25 | u32(is_blind) << 31};
    }
    u32 site() const { return rest & 0x7'FFFF; }
    u32 first_byte() const { return rest >> 19 & 7; }
    u32 bytes() const { return (rest >> 22 & 7) + 1; }
    u32 delay() const { return rest >> 25 & kMostDelay; }  // Cycles since its step began.
    bool is_blind() const {
      return rest >> 31;
    }  // A write, in an event that had not read the word.
    bool operator==(const Touch&) const = default;
  };
  static constexpr u32 kMostDelay = 63;

  struct Page {
    static constexpr u32 kWords = 32;
    // A bit for each word.
    u32 shared = 0;    // Another lane has reached it.
    u32 released = 0;  // An atomic instruction wrote it last, or the holder of a lock.
    u32 swapped = 0;   // The former.
    struct alignas(16) {
      Touch write, read;
    } words[kWords];
  };

  // A word that a thread has used, and may rely on in a later event.
  struct Held {
    u64 address;
    u32 event;  // Which of its lane's events that was.
    bool is_write;
    Touch own, earlier_write;
  };

  struct ThreadState {
    u32 step = 0;
    std::vector<Held> held;
  };

  struct LaneState {
    u32 step = 0;        // Of the running event, or 0.
    u32 first_step = 0;  // Of that event.
    u32 step_cycle = 0;
    std::array<u32, 4> followed{};  // Some steps that the event is known to follow.
    u32 events = 0;
    u32 data_site = kNoSite;  // Where the user's code wrote the word that the event read last.
    u64 swapped[2] = {};      // The last words that it gave to cswp, which may be locks.
    u8 thread = 0;
    bool has_published = false;  // Another lane may follow the step, so it must not grow.
    std::vector<std::pair<Touch*, u32>>
        relaxed;  // The event's unordered writes, with their `rest`.
    std::vector<ThreadState> threads;
    std::vector<Page*> pages;
  };

  Page& page_of(u64 address);
  Page& add_page(std::vector<Page*>& pages, u32 index);
  void add_step(u64 cycle);
  void split(u64 cycle);
  void acquire(u32 earlier, u64 cycle, bool repeated);
  bool read_plainly(u64 address, u32 bytes, u32 site);
  void access_word(u64 address, u32 bytes, Use use, u32 site, u64 cycle);
  void finish_relaxed_writes();
  void hold(std::vector<Held>& all, const Held& now);
  void check_held(u64 address, bool is_write, const Touch& own, const Touch& last_write);
  Access access_of(u64 word_address, const Touch& touch, Use use);
  void check();
  void collect();

  const Config& config_;
  const std::vector<std::uint16_t>& roles_;
  Flights& flights_;
  Ordering ordering_;
  Conflicts conflicts_{ordering_};
  ByLane<LaneState> lanes_;
  std::deque<Page> pages_;
  u32 host_ = 0;
  size_t kept_ = 0;  // By the last collection.

  u32 lane_ = 0;
  LaneState* state_ = nullptr;
  u64 now_ = 0;  // About: it completes the low halves of cycles.
};

}  // namespace updown
