// Runs the lanes of one stack for one window.
#pragma once

#include "scratchpad.hpp"
#include "worker.hpp"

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
  bool run_lane(u32 index, u32 waiting);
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

  // Stands in for the bytes of an access that straddles two banks.
  u8 straddle_[256];
};

}  // namespace updown
