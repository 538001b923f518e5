// The runner's slower way: for the tools that observe a run, and for lanes that dispatch or wait in
// other ways.
#include "model/runner.hpp"

namespace updown {

bool LaneRunner::can_run() {
  if (!reduced_) return !lane().queue.empty();
  return reduced_->offer(lane().queue, world_.config.mechanisms, worker_.heap);
}

void LaneRunner::begin_lane_in_detail() {
  const u32 number = context_.lane;
  reduced_ = node_.reduced_lanes.empty() ? nullptr : &node_.reduced_lanes[index()];
  const auto& traced = world_.config.detail.traced_lanes;
  const auto found = std::ranges::lower_bound(traced, number);
  const bool is_traced = found != traced.end() && *found == number;
  trace_ = is_traced ? &worker_.world.traces[found - traced.begin()] : nullptr;
  if (worker_.records) worker_.recorder.add(LaneNote{.lane = number});
}

// The dispatch has taken its usual cycle. Returns how many more it takes, which may be -1.
i64 LaneRunner::begin_event(const Message& message, i64 cycles_left, bool is_new) {
  if (worker_.records) record_begin(message, cycles_left + 1, is_new, false);
  i64 extra = i64{world_.config.dispatch_cycles} - 1;
  if (reduced_) extra += reduced_->dispatch_cycles(message, world_.config.mechanisms);
  context_.surplus_cycles += extra;
  if (trace_) trace_->begin(cycle_at(cycles_left + 1), message);
  if (world_.config.detail.code_words) {
    const u32 word = label_of(message.event_word) / 4;
    ++worker_.by_event[word].invocations;
    worker_.by_event[word].busy_cycles += 1 + extra;
    worker_.cycles_by_site[word + 1] += 1 + extra;
    u8& peak = node_.peak_threads[index()];
    peak = std::max<u32>(peak, lane().threads.alive_while_running());
  }
  return extra;
}

// Like the handler itself, but a stall uses up what is left of the window.
Outcome LaneRunner::run_in_detail(Handler handler, Thread* thread, Message& message, i64 left,
                                  u32 site) {
  const Mechanisms& has = world_.config.mechanisms;
  const i64 busy_left = left + context_.idle_cycles, surplus = context_.surplus_cycles;
  u64 requests = 0;
  Outcome outcome;
  for (bool again = true; again; site = outcome.site()) {
    // Given one cycle, a handler sends once at most, so it can be stopped after a request.
    const i64 withheld = has.split_transactions ? 0 : std::max<i64>(left - 1, 0);
    u64* const sent = context_.outbox;
    outcome = handler(&context_, thread, &message, left - withheld, site);
    requests += note_sends(sent, withheld);
    again = outcome.exit() == Exit::Pause && outcome.cycles_left <= 0;
    left = outcome.cycles_left += withheld;
    if (outcome.exit() <= Exit::Terminate && trace_) trace_->end(cycle_at(left), message);
    if (outcome.exit() <= Exit::Terminate && worker_.records) {
      worker_.recorder.add(
          EndNote{.terminates = outcome.exit() == Exit::Terminate, .cycles_left = left});
    }
    if (reduced_ && reduced_->stalled(has) && left > 0) {
      context_.idle_cycles += left;
      left = outcome.cycles_left = 0;
    }
    again = again && left > 0;
  }
  if (world_.config.detail.code_words) {
    EventCounts& counts = worker_.by_event[label_of(message.event_word) / 4];
    const u64 busy = busy_left - (left + context_.idle_cycles);
    counts.busy_cycles += busy;
    counts.instructions += busy - (context_.surplus_cycles - surplus);
    counts.dram_requests += requests;
  }
  return outcome;
}

// Returns how many of the messages from `at` on are DRAM requests.
u32 LaneRunner::note_sends(u64* at, i64 withheld_cycles) {
  u32 requests = 0;
  while (at != context_.outbox) {
    Message& message = *reinterpret_cast<Message*>(at);
    at += message.size;
    message.cycles_left += withheld_cycles;
    const u32 site = message.site;
    if (trace_) trace_->send(cycle_at(message.cycles_left), message);
    if (worker_.records) record_send(message, site, withheld_cycles);
    if (message.kind == Kind::Event) continue;
    ++requests;
    if (reduced_ && lane_of(message.event_word) == context_.lane) reduced_->await_answer();
  }
  if (worker_.records) record_accesses(withheld_cycles, 0);
  return requests;
}

}  // namespace updown
