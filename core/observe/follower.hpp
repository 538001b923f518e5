// Follows every message from its sender to its event, through the records of each epoch, and tells
// the tools that are on. Every rank is given all records, and so finds the same.
#pragma once

#include "observe/bounds.hpp"
#include "observe/lane_output.hpp"
#include "observe/races.hpp"
#include "observe/waits.hpp"

namespace updown {

constexpr u32 kMemoryTrace = 1 << 24;  // Added to the site of a print that reports a watched word.

class Follower {
 public:
  // Bytes of DRAM; or of every bank, in each thread's block if there is a `stride`.
  struct Watch {
    u64 start, bytes, stride;
    bool in_dram;
  };

  // Faults and the accesses to watched words go to `output`.
  Follower(const Config& config, LaneOutput& output);
  Follower(const Follower&) = delete;

  void watch(const Watch& watch) { watches_.push_back(watch); }
  void host_sends(const Message& message, u64 cycle);
  void follow(std::vector<Passage> passages, bool is_quiet);
  u32 own_site_of_fault() const { return own_site_of_fault_; }

 private:
  struct LaneState {
    Flights::Line queues[2];  // Events and answers, which a reduced lane takes apart.
    u32 label = kHostLabel, thread = 0, own_site = kNoSite;
  };

  void take_passage(const std::vector<u64>& words);
  void take_turns(std::vector<u64>& words);
  const u64* prefetch_turns(const u64* at, const u64* end, u32& lane);
  void prefetch_late(const u64* record);
  void take(const u64* record);
  void begin(BeginNote note, u64 key);
  void send(SendNote note, u64 key, u64 subject);
  void arrive(ArriveNote note, u64 key);
  void pass_dram(DramNote note, u64 key);
  void access(AccessNote note);
  void report_watched(u64 address, u32 bytes, Use use, bool in_dram, u32 site, u64 cycle);
  Moment moment(u64 cycle, u32 site) const;
  u64 cycle_at(i64 cycles_left) const { return window_end_ - cycles_left; }

  const Config& config_;
  LaneOutput& output_;
  Flights flights_;
  ByLane<LaneState> lanes_;
  std::vector<Watch> watches_;
  u32 own_site_of_fault_ = kNoSite;

  u64 window_ = 0, window_end_ = 0;
  u32 lane_ = 0;
  LaneState* state_ = nullptr;

 public:
  std::optional<Races> races;
  std::optional<Waits> waits;
  std::optional<Bounds> bounds;
};

}  // namespace updown
