// Runs the active lanes of some of a node's groups for one window.
#pragma once

#include "host/worker.hpp"
#include "model/scratchpad.hpp"

namespace updown {

// What they send is written from `outbox` on, and listed in `source`.
void run_lanes(Worker& worker, Node& node, u32 first_group, u32 groups, Source& source,
               u64* outbox);

// The active lanes, by their index in the node.
struct Agenda {
  u32 count = 0;
  std::uint16_t lanes[kMostNodeLanes + 1];  // The runner looks at each one's successor.
  const u64* outbox_ends[kMostNodeLanes];   // Where each one's messages end, once it has run.
};

class LaneRunner {
 public:
  LaneRunner(Worker& worker, Node& node, Agenda& agenda, Source& source, u64* outbox);
  void run(bool has_own_segments);

 private:
  enum class Start { NewThread, LiveThread, Resumed };

  // What a lane does next.
  enum class Step { Begin, Resume, Rest, Stop };

  // What the running lane has done in this window.
  struct Turn {
    i64 left;          // Cycles.
    Message* message;  // The first in the queue.
    u32 steps = 0;     // Events, and those that `other_steps_` counts.
  };

  template <bool kInDetail>
  void run_batch(u32 first, u32 end);
  template <bool kInDetail>
  void run_lane(Lane& lane);
  template <bool kInDetail>
  Step next_step(Lane& lane, Turn& turn, bool may_be_paused);
  template <bool kInDetail, Start kStart>
  Step run_event(Lane& lane, Turn& turn);
  void end_turn(Lane& lane, const Turn& turn, u32 waiting, bool is_stalled);
  template <Start kStart>
  Thread* dispatch(Lane& lane, Message& message);
  void prepare_unusual_lane();
  void finish_unusual_lane();
  void note_backlog(Lane& lane, bool is_behind, u32 waiting, u32 handled);
  void set_view(u64 address, u8* data, u64 bytes);
  void view_bank(const Lane& lane, u64 address);
  u32 index() const { return agenda_.lanes[position_]; }
  Lane& lane() { return lanes_[index()]; }
  LaneGroup& group() { return groups_[index() / kGroupLanes]; }
  auto& own_segments() { return group().segments[node_.shape.accelerator_in_group(index())]; }
  u64 pool_base() const {
    return kFirstBankAddress + kBankSpacing * node_.shape.first_of_accelerator(context_.lane);
  }

  u64 cycle_at(i64 cycles_left) const { return (node_.window + 1) * kWindowCycles - cycles_left; }

  // In runner_services.cpp.
  u32 interrupt(Outcome outcome, Thread* thread);
  bool refuse(Message& message, i64 cycles_left);
  bool serve(Exit exit, u32 site);
  bool view(u64 address, u64 bytes);
  bool edit_segments();
  void fault(const Moment& moment, Reason reason, u64 detail);
  Moment moment(i64 cycles_left, u64 event_word, u32 site) const;
  void record_print(const Moment& when);
  Pool pool();

  // In runner_routing.cpp.
  void route();
  void check_sends(auto take_event, auto take_request);
  u32 translate_plain(Message& request, const Segment& segment);
  u32 translate(Message& request, const SegmentTable& segments);
  u32 refuse_request(const Message& request, Reason reason);
  void fault_of_sender(const Message& message, Reason reason, u64 detail);

  // In runner_detail.cpp.
  void begin_lane_in_detail();
  bool can_run();
  i64 begin_event(const Message& message, i64 cycles_left, bool is_new);
  Outcome run_in_detail(Handler handler, Thread* thread, Message& message, i64 left, u32 site);
  u32 note_sends(u64* at, i64 withheld_cycles);

  // In runner_records.cpp.
  void record_send(const Message& message, u32 site, i64 withheld_cycles);
  void record_begin(const Message& message, i64 cycles_left, bool is_new, bool is_refused);
  void record_accesses(i64 withheld_cycles, i64 down_to_cycles_left);
  void record_block(u64 address, u64 bytes, Use use, u32 site);
  bool record_pool_note(u32 site);

  Context context_{};
  Worker& worker_;
  const World& world_;
  const Handler* const handlers_;
  const u32 thread_limit_, nodes_;
  const u64 bank_limit_;
  Node& node_;
  Lane* const lanes_;
  LaneGroup* const groups_;
  const u64 first_lane_;
  Agenda& agenda_;
  Source& source_;
  u64* unrouted_;
  // Lanes whose indices differ in one of these bits are routed apart: for flow control, or since
  // their accelerators have edited their tables.
  u32 routed_apart_ = 0;
  bool are_unusual_ = false;  // Lanes need more before or after their turns.
  Thread* next_thread_;       // For the next event that makes one.

  // The running lane and event.
  size_t position_ = 0;   // In the agenda.
  bool stopped_ = false;  // By a fault.
  i64 cycles_left_ = 0;
  ReducedLane* reduced_ = nullptr;
  LaneTrace* trace_ = nullptr;
  u64 recorded_accesses_ = 0;

  // Of all lanes so far.
  u64 other_steps_ = 0;  // They have resumed an event, or passed a message to the host.
  u64 steps_ = 0, threads_ = 0, busy_cycles_ = 0, unused_cycles_ = 0;
  i64 least_left_ = kWindowCycles;
  u64 backlog_ = 0;  // As in Sample.

  // Stands in for the bytes of an access that straddles two banks.
  u8 straddle_[256];
};

inline void LaneRunner::set_view(u64 address, u8* data, u64 bytes) {
  context_.view_address = address;
  context_.view_bytes = bytes;
  context_.view_word_starts = std::max<u64>(bytes, 7) - 7;
  context_.view_data = data;
}

inline void LaneRunner::view_bank(const Lane& lane, u64 address) {
  set_view(address, lane.bank(), std::min(lane.bank_bytes(), bank_limit_));
}

}  // namespace updown
