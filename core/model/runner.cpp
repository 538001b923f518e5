#include "model/runner.hpp"

#include "host/lookahead.hpp"

namespace updown {

namespace {

constexpr size_t kMaxSegments = 4096;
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
  Lookahead lookahead(lanes_, {agenda_.lanes, count > 1 ? count : 0}, world_.handlers.hints(),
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
    if (source_
            .is_split()) {  // Other host threads have read the last window's messages from there.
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

  // The first two cases spare the usual ends of a turn half of their instructions.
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
  if (turn.left <= 0) return Step::Stop;
  if (kInDetail ? !can_run() : lane.queue.empty()) return Step::Rest;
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

// Deals with a handler that has returned for a service or a fault. Returns where it goes on.
[[gnu::noinline]] u32 LaneRunner::interrupt(Outcome outcome, Thread* thread) {
  if (outcome.exit() == Exit::Fault && outcome.cycles_left <= 0) {
    // Other lanes may fault first. The thread will not run again, so its registers keep the cause.
    std::copy_n(context_.arguments, 2, thread->general);
    stopped_ = true;
    return outcome.site() | kFaultDue;
  }
  cycles_left_ = outcome.cycles_left;
  stopped_ = !serve(outcome.exit(), outcome.site());
  return outcome.site() | (stopped_ || outcome.exit() == Exit::Pause ? 0 : kAfterService);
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

// A message that no thread can take is for the host, or else a fault. Returns false for a fault.
[[gnu::noinline]] bool LaneRunner::refuse(Message& message, i64 cycles_left) {
  const u64 word = message.event_word;
  const Moment now = moment(cycles_left, word, message.site);
  ++other_steps_;
  if (worker_.records) record_begin(message, cycles_left, false, true);
  if (is_for_host(word)) {
    worker_.replies.push_back({now, word, {message.operands(), message.words() + message.size}});
    return true;
  }
  if (!handlers_[label_of(word)]) {
    fault(now, Reason::Label, word);
  } else {
    fault(now, thread_of(word) == kNewThread ? Reason::TooManyThreads : Reason::DeadThread, word);
  }
  return false;
}

// Does what a handler returned for; false if that is a fault.
bool LaneRunner::serve(Exit exit, u32 site) {
  const u64* arguments = context_.arguments;
  const auto now = [&] { return moment(cycles_left_, lane().queue.front().event_word, site); };
  const auto fail = [&](Reason reason, u64 detail) {
    fault(now(), reason, detail);
    return false;
  };
  switch (exit) {
    case Exit::Pause:
      return view(arguments[0], arguments[1]) || fail(Reason::Scratchpad, arguments[0]);
    case Exit::Print:
      if (!record_pool_note(site)) record_print(now());
      return true;
    case Exit::Copy:
      for (u64 address : {arguments[0], arguments[1]}) {
        if (arguments[2] && !Pool::holds(node_.shape, address - pool_base(), arguments[2])) {
          return fail(Reason::Scratchpad, address);
        }
      }
      pool().copy(arguments[0] - pool_base(), arguments[1] - pool_base(), arguments[2]);
      context_.scratchpad_accesses += 2 * ((arguments[2] + 7) / 8);
      record_block(arguments[0], arguments[2], Use::Read, site);
      record_block(arguments[1], arguments[2], Use::Write, site);
      view_bank(lane(), context_.bank_base);  // The copy may have moved the viewed bank.
      return true;
    case Exit::Compare: {
      const u64 left = arguments[0], right = arguments[1];
      const u64 equal = pool().count_equal(left - pool_base(), right - pool_base(), arguments[2]);
      view_bank(lane(), context_.bank_base);
      for (u64 address : {left + equal, right + equal}) {
        if (equal < arguments[2] && !Pool::holds(node_.shape, address - pool_base(), 1)) {
          return fail(Reason::Scratchpad, address);
        }
      }
      context_.scratchpad_accesses += 2 * (equal / 8 + 1);
      for (u64 address : {left, right})
        record_block(address, std::min(equal + 1, arguments[2]), Use::Read, site);
      context_.arguments[0] = equal;
      return true;
    }
    case Exit::Segment:
      route();  // Earlier requests were sent under the old table.
      return edit_segments() || fail(Reason::Segment, arguments[3]);
    default:
      return fail(static_cast<Reason>(arguments[0]), arguments[1]);
  }
}

void LaneRunner::record_print(const Moment& when) {
  // A vector that grows holds both its old and its doubled storage for a moment.
  if (++worker_.world.prints_held * sizeof(Print) > world_.config.host_bytes / 4) {
    throw OutOfMemory("the program prints faster than its lines can be held in host memory");
  }
  const i64 spent = kWindowCycles - lane().overhang - cycles_left_ - context_.idle_cycles;
  worker_.prints.push_back({when, lane().busy_cycles + spent, std::to_array(context_.arguments)});
}

inline void LaneRunner::set_view(u64 address, u8* data, u64 bytes) {
  context_.view_address = address;
  context_.view_bytes = bytes;
  context_.view_word_starts = std::max<u64>(bytes, 7) - 7;
  context_.view_data = data;
}

inline void LaneRunner::view_bank(const Lane& lane, u64 address) {
  set_view(address, lane.bank(), std::min(lane.bank_bytes(), bank_limit_));
}

bool LaneRunner::view(u64 address, u64 bytes) {
  const u64 offset = address - pool_base();
  if (!Pool::holds(node_.shape, offset, bytes)) return false;
  if (bytes <= Pool::bytes_to_bank_end(offset)) {
    view_bank(pool().back(offset, bytes), address - offset % kBankSpacing);
  } else {
    pool().transfer(offset, straddle_, bytes, false);
    set_view(address, straddle_, bytes);
  }
  return true;
}

bool LaneRunner::edit_segments() {
  const u64* arguments = context_.arguments;
  const u64 base = arguments[0], physical = arguments[1], bytes = arguments[2], mode = arguments[4];
  auto& table = own_segments();
  group().has_own_segments = true;
  routed_apart_ |= -node_.shape.accelerator_lanes;
  are_unusual_ = true;
  Arena& arena = worker_.world.arena;
  if (!table) {
    arena.charge(world_.segments.bytes());
    table = std::make_unique<SegmentTable>(world_.segments);
  }
  if (mode >= 2) {
    table->remove(base, mode == 2);
    return true;
  }
  const auto segment = mode == 0 ? Segment::make_private(base, physical, bytes)
                                 : Segment::from_swizzle(base, physical, bytes, arguments[3],
                                                         node_.shape.node_bytes);
  if (!segment || table->size() >= kMaxSegments) return false;
  const size_t before = table->bytes();
  table->add(*segment);
  arena.charge(table->bytes() - before);
  return true;
}

void LaneRunner::fault(const Moment& when, Reason reason, u64 detail) {
  node_.faulted = true;
  if (!worker_.fault || when < *worker_.fault) worker_.fault = {when, reason, detail};
}

Moment LaneRunner::moment(i64 cycles_left, u64 event_word, u32 site) const {
  const u64 cycle = cycle_at(cycles_left) + 1;
  return {node_.window,         cycle, u32(context_.lane), thread_of(event_word),
          label_of(event_word), site};
}

Pool LaneRunner::pool() {
  return {&node_.lane(node_.shape.first_of_accelerator(index())), node_.shape, worker_.heap};
}

}  // namespace updown
