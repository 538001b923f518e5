// Runs the lanes of one stack for one window.
#pragma once

#include "host/worker.hpp"
#include "model/scratchpad.hpp"

namespace updown {

// A stack's active lanes as a window begins, and how many messages each has by then.
struct Agenda {
  void fill(const Stack& stack);

  u32 count;
  u8 lanes[kStackLanes];
  u32 messages[kStackLanes];
};

class StackRunner {
 public:
  StackRunner(Worker& worker, Node& node, u32 stack, Source& source, u64* outbox);
  void run(const Agenda& agenda);

 private:
  template <bool kInDetail>
  void run_lanes(const Agenda& agenda);
  template <bool kInDetail>
  bool run_lane(u32 index, u32 waiting);
  void note_backlog(Lane& lane, bool is_behind, u32 waiting, u32 handled);
  Thread* dispatch(Message& message);
  void refuse(Message& message);
  bool serve(Exit exit, u32 site);
  void set_view(u64 address, u8* data, u64 bytes);
  void view_bank(const Lane& lane, u64 address);
  bool view(u64 address, u64 bytes);
  bool edit_segments();
  void route();
  bool translate(Message& request);
  void fault(const Moment& moment, Reason reason, u64 detail);
  Moment moment(i64 cycles_left, u64 event_word, u32 site) const;
  void record_print(const Moment& when);
  Pool pool();
  u64 pool_base() const { return context_.bank_base & ~(kPoolBytes - 1); }

  u64 cycle_at(i64 cycles_left) const { return (node_.window + 1) * kWindowCycles - cycles_left; }

  // In runner_detail.cpp.
  void begin_lane_in_detail();
  bool can_run(u32 waiting);
  u32 begin_event(const Message& message, i64 cycles_left);
  Outcome run_in_detail(Handler handler, Thread* thread, Message& message, i64 left, u32 site);
  u32 note_sends(u64* at, i64 withheld_cycles);

  Context context_{};
  Worker& worker_;
  const World& world_;
  const Handler* const handlers_;
  const u32 thread_limit_;
  Node& node_;
  Stack& stack_;
  Source& source_;
  const u32 first_lane_;
  u64* unrouted_;

  // The running lane and event.
  Lane* lane_ = nullptr;
  u32 index_ = 0;
  i64 cycles_left_ = 0;
  ReducedLane* reduced_ = nullptr;
  LaneTrace* trace_ = nullptr;

  u64 backlog_ = 0;          // As in Sample.
  i64 overhang_gained_ = 0;  // Counted as busy now, but spent in later windows.

  // Stands in for the bytes of an access that straddles two banks.
  u8 straddle_[256];
};

}  // namespace updown
