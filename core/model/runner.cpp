#include "model/runner.hpp"

#include "host/lookahead.hpp"

namespace updown {

namespace {

constexpr u32 kLastingWindows = 5;
// Sends are routed for many lanes at once, but while they are in the host's first cache.
constexpr std::ptrdiff_t kMostUnroutedWords = 512;

void clear(Thread* thread) {
  // Zeros that the compiler cannot see take a few vector moves, where others become a slow string
  // instruction.
  u8 piece[16];
  std::memcpy(piece, opaque(&kBlankThread), sizeof piece);
#pragma GCC unroll 12
  for (size_t at = 0; at < sizeof(Thread); at += sizeof piece) {
    std::memcpy(reinterpret_cast<u8*>(thread) + at, piece, sizeof piece);
  }
}

Thread* take_thread(Heap& heap) {
  prefetch_words(static_cast<const u64*>(heap.upcoming(kThreadClass)), sizeof(Thread) / 8);
  return static_cast<Thread*>(heap.take(kThreadClass));
}

}  // namespace

void run_lanes(Worker& worker, Node& node, u32 first_group, u32 groups, Source& source,
               u64* outbox) {
  Agenda agenda;
  u32 count = 0;
  bool has_own_segments = false;
  for (u32 number = first_group; number < first_group + groups; ++number) {
    const LaneGroup& group = node.groups[number];
    if (group.idle()) continue;
    has_own_segments |= group.has_own_segments;
    for (u32 word = 0; word < LaneGroup::kWords; ++word) {
      const u32 first = number * kGroupLanes + word * 64;
      for (u64 bits = group.active[word] & ~group.stalled[word]; bits; bits &= bits - 1) {
        agenda.lanes[count++] = first + std::countr_zero(bits);
      }
    }
  }
  agenda.count = count;
  agenda.lanes[count] = 0;
  if (count) LaneRunner(worker, node, agenda, source, outbox).run(has_own_segments);
}

LaneRunner::LaneRunner(Worker& worker, Node& node, Agenda& agenda, Source& source, u64* outbox)
    : worker_(worker),
      world_(worker.world),
      handlers_(world_.handlers.by_label()),
      thread_limit_(world_.config.threads_per_lane),
      nodes_(world_.config.nodes()),
      bank_limit_(node.shape.bank_bytes),
      node_(node),
      lanes_(node.lanes),
      groups_(node.groups.data()),
      first_lane_(node.first_lane()),
      agenda_(agenda),
      source_(source),
      unrouted_(outbox),
      next_thread_(take_thread(worker.heap)) {
  context_.outbox = outbox;
  context_.cycles_by_site = worker.cycles_by_site.data();
}

void LaneRunner::run(bool has_own_segments) {
  routed_apart_ = node_.flow ? ~0u : has_own_segments ? -node_.shape.accelerator_lanes : 0;
  const Config& config = world_.config;
  are_unusual_ = routed_apart_ || config.stream_buffers || !config.watched_lanes.empty() ||
                 config.nodes() > kManyNodes;
  const bool in_detail = !config.mechanisms.all() || config.dispatch_cycles != 1 ||
                         config.detail.code_words || !world_.traces.empty() || worker_.records;
  if (worker_.records) worker_.recorder.open(node_.window, Stage::Lanes, first_lane_ + index());
  context_.access_notes = worker_.access_notes;

  const u32 count = agenda_.count;
  Lookahead lookahead(lanes_, {agenda_.lanes, count}, world_.handlers.hints(),
                      world_.arena.is_small() ? 0 : worker_.lookahead_depth);
  for (u32 batch = 0, first = 0, end; first < count; first = end) {
    end = std::min(count, first + lookahead.batch_lanes());
    lookahead.advance(batch++);
    in_detail ? run_batch<true>(first, end) : run_batch<false>(first, end);
    if (context_.outbox - unrouted_ > kMostUnroutedWords) route();
  }
  route();
  worker_.heap.release(next_thread_, kThreadClass);

  const u64 events = steps_ - other_steps_;
  if (count > lookahead.batch_lanes())
    worker_.lookahead_depth = Lookahead::depth_for(events, busy_cycles_);
  Counters& counters = worker_.counters;
  counters.busy_cycles += busy_cycles_;
  counters.instructions += busy_cycles_ - events - context_.surplus_cycles;
  counters.scratchpad_accesses += context_.scratchpad_accesses;
  counters.events += events;
  counters.threads += threads_;
  counters.last_cycle = std::max(counters.last_cycle, cycle_at(least_left_));
  Sample& sample = worker_.sample(node_.window);
  sample.busy_cycles += agenda_.count * kWindowCycles - unused_cycles_;
  sample.events += events;
  sample.lane_backlog = std::max(sample.lane_backlog, backlog_);
}

template <bool kInDetail>
[[gnu::noinline]] void LaneRunner::run_batch(u32 first, u32 end) {
  for (size_t position = first; position != end; position = position_ + 1) {
    position_ = position;
    Lane& running = *opaque(&lane());
    context_.lane = first_lane_ + index();
    context_.bank_base = kFirstBankAddress + kBankSpacing * context_.lane;
    view_bank(running, context_.bank_base);
    if (source_.is_split()) {  // Other host threads have read the last window's messages there.
      for (u32 word = 128; word < 160; word += 8) prefetch_to_write(context_.outbox + word);
    }
    if (are_unusual_) [[unlikely]]
      prepare_unusual_lane();
    if constexpr (kInDetail) begin_lane_in_detail();
    run_lane<kInDetail>(running);
    agenda_.outbox_ends[position_] = context_.outbox;
    if (kInDetail || are_unusual_) [[unlikely]]
      finish_unusual_lane();
  }
}

void LaneRunner::prepare_unusual_lane() {
  context_.watched = std::ranges::binary_search(world_.config.watched_lanes, context_.lane);
  if (world_.config.stream_buffers && !group().stream_buffers) {
    group().stream_buffers = reinterpret_cast<StreamBuffer*>(
        worker_.world.arena.take_zeroed(kGroupLanes * sizeof(StreamBuffer)));
  }
  context_.stream_buffers = group().stream_buffers;
}

void LaneRunner::finish_unusual_lane() {
  const u64 idle = std::exchange(context_.idle_cycles, 0);
  lane().busy_cycles -= idle;
  busy_cycles_ -= idle;
  unused_cycles_ += idle;
  if (world_.config.nodes() > kManyNodes) {
    lane().queue.release_if_empty(worker_.heap);
    if (!group().is_active(index() % kGroupLanes))
      lane().threads.drop_if_unused(thread_limit_, worker_.heap);
  }
  if ((index() ^ agenda_.lanes[position_ + 1]) & routed_apart_) route();
}

template <bool kInDetail>
[[gnu::always_inline]] inline void LaneRunner::run_lane(Lane& lane) {
  Turn turn{kWindowCycles - lane.overhang, lane.queue.first()};
  Step step = next_step<kInDetail>(lane, turn, true);
  do {
    if (step == Step::Resume) step = run_event<kInDetail, Start::Resumed>(lane, turn);
    while (step == Step::Begin) {
      step = thread_of(turn.message->event_word) == kNewThread
                 ? run_event<kInDetail, Start::NewThread>(lane, turn)
                 : run_event<kInDetail, Start::LiveThread>(lane, turn);
    }
  } while (step == Step::Resume);

  // The usual two ends are told apart, so that the compiler can halve the instructions of each.
  const u32 waiting = lane.queue.length();
  if (!kInDetail && step == Step::Rest) {
    if (turn.left <= 0 || waiting) __builtin_unreachable();
    end_turn(lane, turn, 0, false);
  } else if (!kInDetail && turn.left <= 0 && waiting) [[likely]] {
    end_turn(lane, turn, waiting, false);
  } else if (!kInDetail || !reduced_) {
    end_turn(lane, turn, opaque(waiting), false);
  } else {
    end_turn(lane, turn, waiting + reduced_->waiting(),
             reduced_->stalled(world_.config.mechanisms));
  }
}

template <bool kInDetail>
[[gnu::always_inline]] inline auto LaneRunner::next_step(Lane& lane, Turn& turn, bool may_be_paused)
    -> Step {
  if (turn.left <= 0) [[unlikely]]
    return Step::Stop;
  if (kInDetail ? !can_run() : lane.queue.empty()) [[unlikely]]
    return Step::Rest;
  if constexpr (kInDetail) turn.message = &lane.queue.front();
  return may_be_paused && lane.resume_site != kNoSite ? Step::Resume : Step::Begin;
}

// A lane that is stalled is woken by its answer.
[[gnu::always_inline]] inline void LaneRunner::end_turn(Lane& lane, const Turn& turn, u32 waiting,
                                                        bool is_stalled) {
  const i64 left = turn.left, unused = std::max<i64>(left, 0);
  const u64 busy = kWindowCycles - lane.overhang - left;
  const bool has_more = left < 0 || (waiting && !is_stalled);
  if (!waiting) lane.queue.rewind_if_empty();
  lane.overhang = unused - left;
  lane.busy_cycles += busy;
  busy_cycles_ += busy;
  unused_cycles_ += unused;
  steps_ += turn.steps;
  least_left_ = std::min(least_left_, left);
  note_backlog(lane, left <= 0 && !is_stalled && has_more, waiting, turn.steps);
  if (!has_more) group().deactivate(index() % kGroupLanes);
}

// Runs the lane's first message until its handler returns.
template <bool kInDetail, LaneRunner::Start kStart>
[[gnu::always_inline]] inline auto LaneRunner::run_event(Lane& lane, Turn& turn) -> Step {
  Message& message = *turn.message;
  const Handler handler = handlers_[label_of(message.event_word)];
  Thread* thread;
  u32 site = kNoSite;
  ++turn.steps;
  if constexpr (kStart == Start::Resumed) {
    ++other_steps_;
    thread = message.paused_thread;
    site = lane.resume_site;
    if (site & kFaultDue) [[unlikely]] {
      const Moment now = moment(turn.left, message.event_word, site ^ kFaultDue);
      fault(now, static_cast<Reason>(thread->general[0]), thread->general[1]);
      return Step::Stop;
    }
  } else {
    thread = handler ? dispatch<kStart>(lane, message) : nullptr;
    if (!thread) [[unlikely]] {
      if (!refuse(message, turn.left)) return Step::Stop;
      turn.message = lane.queue.pass(message, worker_.heap);
      if constexpr (kInDetail) lane.queue.rewind_if_empty();
      return next_step<kInDetail>(lane, turn, false);
    }
    --turn.left;
    if constexpr (kInDetail)
      turn.left -= begin_event(message, turn.left, kStart == Start::NewThread);
  }

  const Outcome outcome = kInDetail ? run_in_detail(handler, thread, message, turn.left, site)
                                    : handler(&context_, thread, &message, turn.left, site);
  turn.left = outcome.cycles_left;
  if (kStart == Start::Resumed && context_.view_data == straddle_) [[unlikely]] {
    pool().transfer(context_.view_address - pool_base(), straddle_, context_.view_bytes, true);
    view_bank(lane, context_.bank_base);
  }

  const auto id = [&] { return thread_of(message.event_word); };
  if (outcome.exit() == Exit::Terminate) {
    lane.threads.release_id(id(), thread_limit_);
    if constexpr (kStart != Start::NewThread) {
      lane.threads.forget(id());
      worker_.heap.release(thread, kThreadClass);
    }
  } else {
    thread->yield_site = outcome.site();
    if constexpr (kStart == Start::NewThread) next_thread_ = take_thread(worker_.heap);
    if (outcome.exit() != Exit::Yield) {
      message.paused_thread = thread;
      lane.resume_site = outcome.site();
      if (outcome.exit() == Exit::Pause && turn.left <= 0) [[likely]]
        return Step::Stop;
      lane.resume_site = interrupt(outcome, thread);
      return stopped_ ? Step::Stop : next_step<kInDetail>(lane, turn, true);
    }
    if constexpr (kStart != Start::LiveThread) lane.threads.keep(id(), thread, worker_.heap);
  }
  if constexpr (kStart == Start::Resumed) lane.resume_site = kNoSite;
  turn.message = lane.queue.pass(message, worker_.heap);
  if constexpr (kInDetail) lane.queue.rewind_if_empty();
  return next_step<kInDetail>(lane, turn, false);
}

// A long event alone, or a short queue, says nothing yet: every lane may be like that in turn.
inline void LaneRunner::note_backlog(Lane& lane, bool is_behind, u32 waiting, u32 handled) {
  lane.full_windows = is_behind ? lane.full_windows + (lane.full_windows < kLastingWindows) : 0;
  // What waits would take work / pace windows. Dividing is slow, and seldom needed.
  const u64 work = std::max(waiting, 1u);
  if (!is_behind || work < (backlog_ + 1) * handled) return;
  const u64 pace = std::max(handled, 1u);
  if (lane.full_windows >= kLastingWindows || work >= kLastingWindows * pace)
    backlog_ = std::max(backlog_, work / pace);
}

// The thread that is to run the event, or null. A new thread's ID is written into the message.
template <LaneRunner::Start kStart>
[[gnu::always_inline]] inline Thread* LaneRunner::dispatch(Lane& lane, Message& message) {
  const u64 continuation = message.continuation;
  u64 word = message.event_word, kept = 0;
  Thread* thread;
  if constexpr (kStart == Start::NewThread) {
    const u32 id = lane.threads.take_id(thread_limit_, worker_.heap);
    if (id == kNewThread) return nullptr;
    message.event_word = word ^= u64{kNewThread ^ id} << 24;
    clear(thread = next_thread_);
    ++threads_;
  } else {
    thread = lane.threads.find(thread_of(word));
    if (!thread) return nullptr;
    kept = thread->continuation;
  }
  thread->event_word = word;
  thread->continuation = continuation == kNoContinuation ? kept : continuation;
  return thread;
}

}  // namespace updown
