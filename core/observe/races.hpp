// Finds data races. docs/reference/debugging.md has the rules; this builds the ordering that they
// define.
#pragma once

#include <array>

#include "observe/by_lane.hpp"
#include "observe/conflicts.hpp"
#include "observe/shadow.hpp"

namespace updown {

class Races {
 public:
  Races(const Config& config, Flights& flights);
  size_t bytes() const;

  void enter(u32 lane, u64 cycle);  // What follows is of this lane.
  void begin(const Flight* flight, u32 thread, bool is_new, u64 cycle);
  void end(bool terminates);
  void send(Flight& flight, u32 site, Kind kind, u32 words, u32 value);
  // Takes the accesses from `at` on, and returns the first record that is none.
  const u64* take_accesses(const u64* at);

  // For what is soon to be followed. An access is taken to be in the present lane's group.
  const void* place_of(AccessNote note) const { return group_->find(note.address); }
  void prefetch_lane(u32 lane) {
    prefetch_words(reinterpret_cast<u64*>(&lanes_[lane]), sizeof(LaneState) / 8);
  }
  void prefetch_thread(u32 lane, u32 thread) {
    const auto& threads = lanes_[lane].threads;
    if (thread < threads.size()) prefetch(&threads[thread]);
  }

  void host_sends(Flight& flight) { flight.sender = host_; }
  void host_receives(const Flight& flight);
  void host_reads(u64 address, u64 bytes);
  void end_epoch(bool is_quiet);

  const std::vector<Race>& found();

 private:
  // A word that a thread has used, and may rely on in a later event.
  struct Held {
    u64 address;
    u32 event;  // Which of its lane's events that was.
    bool is_write;
    Touch own, earlier_write;
  };

  struct ThreadState {
    u32 step = 0, life = 0;
    std::vector<Held> held;
  };

  struct LaneState {
    u32 step = 0;        // Of the running event, or 0.
    u32 first_step = 0;  // Of that event.
    u32 step_cycle = 0;
    std::array<u32, 4> followed{};  // Some steps that the event is known to follow.
    u32 events = 0;
    u32 life = 0;             // Which of those events made the running thread.
    u32 data_site = kNoSite;  // Where the user's code wrote the word that the event read last.
    u64 swapped[2] = {};      // The last words that it gave to cswp, which may be locks.
    u8 thread = 0;
    bool has_published = false;  // Another lane may follow the step, so it must not grow.
    std::vector<std::pair<Touch*, Touch>> relaxed;  // The event's unordered writes, with places.
    std::vector<ThreadState> threads;
  };

  void add_step(u64 cycle);
  void split(u64 cycle);
  void acquire(u32 earlier, u64 cycle, bool repeated);
  void access(AccessNote note);
  void learn_from_own_lane(u32 writer, u64 cycle, bool is_held);
  void access_word(u64 address, u32 bytes, Use use, u32 site, u64 cycle);
  void forget_relaxed(const Touch& write);
  void finish_relaxed_writes();
  void hold(std::vector<Held>& all, const Held& now);
  void check_held(u64 address, bool is_write, Touch own, Touch last_write);
  Access access_of(u64 word_address, Touch touch, Use use);
  void check();
  void collect();

  const Config& config_;
  const std::vector<std::uint16_t>& roles_;
  Flights& flights_;
  Ordering ordering_;
  Conflicts conflicts_{ordering_};
  ByLane<LaneState> lanes_;
  Shadow shadow_;
  u32 host_ = 0;
  size_t kept_ = 0;  // By the last collection.

  u32 lane_ = 0;
  LaneState* state_ = nullptr;
  Shadow::Group* group_ = nullptr;
  u64 now_ = 0;  // The end of the window.
};

}  // namespace updown
