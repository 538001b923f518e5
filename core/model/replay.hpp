// Drives one stack from a trace, without a machine around it.
#pragma once

#include <queue>

#include "model/controller.hpp"

namespace updown {

class Replay {
 public:
  static constexpr u64 kRequestBytes = 64;

  Replay(const DramStandard& standard, std::optional<u64> outstanding)
      : standard_(standard),
        outstanding_(outstanding),
        channels_(standard.channels(), Controller(standard_)) {}

  // It enters after all earlier ones, and not before its clock of the DRAM.
  void offer(u64 address, bool writes, u64 clock) {
    now_ = std::max(now_, clock * standard_.clock);
    while (outstanding_ && unanswered_ >= *outstanding_) await_answer();

    u32 number;
    Controller::Request request =
        Controller::request_for(standard_, address & -kRequestBytes, kRequestBytes, writes, number);
    Controller& channel = channels_[number];
    while (channel.next_time() < now_ || !channel.has_room(writes)) {
      now_ = std::max(now_, channel.next_time());
      channel.issue(outcomes_);
    }
    request.arrival = now_;
    channel.add(request, now_, outcomes_);
    ++unanswered_;
    take_answers();
  }

  // Returns the time of the last answer.
  Picoseconds finish() {
    for (Controller& channel : channels_) {
      while (channel.next_time() != Controller::kNever) channel.issue(outcomes_);
    }
    take_answers();
    return end_;
  }

  const BankCounts& counts() const { return outcomes_.counts; }

 private:
  void take_answers() {
    for (const auto& answer : outcomes_.answers) {
      end_ = std::max(end_, answer.time);
      if (outstanding_) due_.push(answer.time);
    }
    outcomes_.answers.clear();
  }

  // No request can enter before it, so the commands until then are certain.
  void await_answer() {
    for (;;) {
      Controller& first = *std::ranges::min_element(channels_, {}, &Controller::next_time);
      if (!due_.empty() && due_.top() <= first.next_time()) break;
      first.issue(outcomes_);
      take_answers();
    }
    now_ = std::max(now_, due_.top());
    due_.pop();
    --unanswered_;
  }

  const DramStandard standard_;
  const std::optional<u64> outstanding_;
  std::vector<Controller> channels_;
  Outcomes outcomes_;
  std::priority_queue<Picoseconds, std::vector<Picoseconds>, std::greater<>> due_;
  u64 unanswered_ = 0;
  Picoseconds now_ = 0, end_ = 0;
};

}  // namespace updown
