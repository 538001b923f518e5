// A lane that lacks some of UpDown's mechanisms. Its messages wait here, and go to its own queue
// one at a time, when it can run them.
#pragma once

#include "host/encoding.hpp"
#include "model/lane.hpp"

namespace updown {

class ReducedLane {
 public:
  u32 waiting() const { return events_.length() + answers_.length(); }

  void take(const Message& message, const Mechanisms& has, Heap& heap) {
    const bool is_answer = message.kind == Kind::Answer;
    awaited_ -= is_answer && awaited_;
    (is_answer && !has.multithreading ? answers_ : events_).push(message, heap);
  }

  void await_answer() { ++awaited_; }
  bool stalled(const Mechanisms& has) const { return awaited_ && !has.split_transactions; }

  // Whether the lane can run. If so, its event is at the front of `running`.
  bool offer(LaneQueue& running, const Mechanisms& has, Heap& heap) {
    if (stalled(has)) return false;
    if (!running.empty()) return true;
    // With one thread context, nothing else runs until that thread has had all its answers.
    const bool occupied = !has.multithreading && (awaited_ || !answers_.empty());
    LaneQueue& next = occupied ? answers_ : events_;
    if (next.empty()) return false;
    running.push(next.front(), heap);
    next.pop(heap);
    return true;
  }

  // Beyond the one cycle of every dispatch. The message names its thread by now.
  u32 dispatch_cycles(const Message& message, const Mechanisms& has) {
    const u32 thread = thread_of(message.event_word);
    const bool switches = std::exchange(resident_thread_, thread) != thread;
    return (has.hardware_scheduling ? 0 : has.scheduling_cycles) +
           (has.multithreading || !switches ? 0 : has.context_switch_cycles) +
           (has.operand_registers ? 0 : message.size - Message::kHeaderWords);
  }

  void save(Writer& writer) const;
  void restore(Reader& reader, const Config& config, Heap& heap);

 private:
  LaneQueue events_, answers_;
  u32 awaited_ = 0;  // Answers that this lane has asked DRAM to send to itself.
  u32 resident_thread_ = kNewThread;
};

}  // namespace updown
