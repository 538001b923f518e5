#include "model/runner.hpp"

#include "host/lookahead.hpp"

namespace updown {

namespace {

constexpr size_t kMaxSegments = 4096;
constexpr u32 kLastingWindows = 5;
// Sends are routed for many lanes at once, but while they are in the host's first cache.
constexpr std::ptrdiff_t kMostUnroutedWords = 1024;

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
      bank_limit_(node.shape.bank_bytes),
      is_frugal_(world_.config.nodes() > kManyNodes),
      node_(node),
      agenda_(agenda),
      source_(source),
      outbox_(outbox),
      unrouted_(outbox),
      next_thread_(take_thread(worker.heap)) {
  context_.outbox = outbox;
  context_.cycles_by_site = worker.cycles_by_site.data();
}

void LaneRunner::run(bool has_own_segments) {
  routed_apart_ = node_.flow ? ~0u : has_own_segments ? -node_.shape.accelerator_lanes : 0;
  const Config& config = world_.config;
  if (config.mechanisms.all() && config.dispatch_cycles == 1 && !config.detail.code_words &&
      world_.traces.empty() && !worker_.records) {
    run_lanes<false>();
  } else {
    const u32 first = node_.first_lane() + agenda_.lanes[0];
    if (worker_.records) worker_.recorder.open(node_.window, Stage::Lanes, first);
    context_.access_notes = worker_.access_notes;
    run_lanes<true>();
  }
  route();
  worker_.heap.release(next_thread_, kThreadClass);

  Counters& counters = worker_.counters;
  counters.busy_cycles += busy_cycles_;
  counters.instructions += busy_cycles_ - events_ - context_.surplus_cycles;
  counters.scratchpad_accesses += context_.scratchpad_accesses;
  counters.events += events_;
  counters.threads += threads_;
  counters.last_cycle = std::max(counters.last_cycle, cycle_at(least_left_));
  Sample& sample = worker_.sample(node_.window);
  sample.busy_cycles += agenda_.count * kWindowCycles - unused_cycles_;
  sample.events += events_;
  sample.lane_backlog = std::max(sample.lane_backlog, backlog_);
}

template <bool kInDetail>
[[gnu::noinline]] void LaneRunner::run_lanes() {
  const Config& config = world_.config;
  const bool unusual = config.stream_buffers || !config.watched_lanes.empty();
  const bool is_shared = source_.is_split();
  const u32 first_lane = node_.first_lane(), count = agenda_.count;
  const bool looks_ahead = count > 1 && !world_.arena.is_small();
  Lookahead lookahead(node_, {agenda_.lanes, looks_ahead ? count : 0}, world_.handlers.hints());
  for (u32 position = 0; position < count; ++position) {
    if (looks_ahead) lookahead.advance(position);
    if (is_shared) {  // Other host threads have read the last window's messages from there.
      for (u32 word = 128; word < 160; word += 8) prefetch_to_write(context_.outbox + word);
    }
    const u32 index = agenda_.lanes[position];
    LaneGroup& group = node_.groups[index / kGroupLanes];
    Lane& lane = *opaque(&group.lanes[index % kGroupLanes]);
    position_ = position;
    group_ = &group;
    lane_ = &lane;
    context_.lane = first_lane + index;
    context_.bank_base = kFirstBankAddress + kBankSpacing * context_.lane;
    view_bank(lane, context_.bank_base);
    if (unusual) [[unlikely]]
      prepare_unusual_lane();
    if constexpr (kInDetail) begin_lane_in_detail();

    const bool has_more = run_lane<kInDetail>(lane);
    group_->active[index % kGroupLanes / 64] &= ~(u64{!has_more} << index % 64);
    if (is_frugal_) [[unlikely]] {
      lane.queue.release_if_empty(worker_.heap);
      if (!has_more) lane.threads.drop_if_unused(thread_limit_, worker_.heap);
    }
    lane.queue.rewind_if_empty();
    agenda_.outbox_ends[position] = context_.outbox - outbox_;
    const bool is_last_alike = (index ^ agenda_.lanes[position + 1]) & routed_apart_;
    if (is_last_alike || context_.outbox - unrouted_ > kMostUnroutedWords) route();
  }
}

void LaneRunner::prepare_unusual_lane() {
  context_.watched = std::ranges::binary_search(world_.config.watched_lanes, context_.lane);
  if (world_.config.stream_buffers && !group_->stream_buffers) {
    group_->stream_buffers = reinterpret_cast<StreamBuffer*>(
        worker_.world.arena.take_zeroed(kGroupLanes * sizeof(StreamBuffer)));
  }
  context_.stream_buffers = group_->stream_buffers;
}

// Returns whether the lane has more to do.
template <bool kInDetail>
[[gnu::always_inline]] inline bool LaneRunner::run_lane(Lane& lane) {
  Turn turn{kWindowCycles - lane.overhang, lane.resume_site, lane.queue.first()};
  other_steps_ = 0;
  for (bool goes_on = true;
       goes_on && turn.left > 0 && (kInDetail ? can_run() : !lane.queue.empty());) {
    if constexpr (kInDetail) turn.message = &lane.queue.front();
    if (turn.site != kNoSite) {
      goes_on = run_event<kInDetail, Start::Resumed>(lane, turn);
    } else if (thread_of(turn.message->event_word) == kNewThread) {
      goes_on = run_event<kInDetail, Start::NewThread>(lane, turn);
    } else {
      goes_on = run_event<kInDetail, Start::LiveThread>(lane, turn);
    }
  }

  const i64 left = turn.left, unused = std::max<i64>(left, 0);
  const u64 idle = std::exchange(context_.idle_cycles, 0);
  const u64 busy = kWindowCycles - lane.overhang - left - idle;
  const u32 steps = turn.events + other_steps_;
  lane.resume_site = turn.site;
  lane.overhang = unused - left;
  lane.busy_cycles += busy;
  busy_cycles_ += busy;
  unused_cycles_ += unused + idle;
  events_ += turn.events;
  least_left_ = std::min(least_left_, left);
  u32 waiting = lane.queue.length();
  bool has_more = (left < 0) | (waiting > 0), is_full = left <= 0;
  if (kInDetail && reduced_) {
    const bool stalled = reduced_->stalled(world_.config.mechanisms);  // The answer wakes it.
    waiting += reduced_->waiting();
    has_more = left < 0 || (waiting && !stalled);
    is_full &= !stalled;
  }
  note_backlog(lane, is_full & has_more, waiting, steps);
  return has_more;
}

// Runs the lane's first message until its handler returns. Returns false after a fault.
template <bool kInDetail, LaneRunner::Start kStart>
[[gnu::always_inline]] inline bool LaneRunner::run_event(Lane& lane, Turn& turn) {
  Message& message = *turn.message;
  const Handler handler = handlers_[label_of(message.event_word)];
  Thread* thread;
  if constexpr (kStart == Start::Resumed) {
    ++other_steps_;
    thread = message.paused_thread;
    if (turn.site & kFaultDue) [[unlikely]] {
      const Moment now = moment(turn.left, message.event_word, turn.site ^ kFaultDue);
      fault(now, static_cast<Reason>(thread->general[0]), thread->general[1]);
      return false;
    }
  } else {
    thread = handler ? dispatch<kStart>(lane, message) : nullptr;
    if (!thread) [[unlikely]] {
      if (!refuse(message, turn.left)) return false;
      turn.message = lane.queue.pass(message, worker_.heap);
      lane.queue.rewind_if_empty();
      return true;
    }
    --turn.left;
    ++turn.events;
    if constexpr (kInDetail)
      turn.left -= begin_event(message, turn.left, kStart == Start::NewThread);
  }

  const u32 site = kStart == Start::Resumed ? turn.site : kNoSite;
  const Outcome outcome =
      kInDetail ? run_in_detail(handler, thread, message, turn.left, site)
                : Outcome::unpack(handler(&context_, thread, &message, turn.left, site));
  turn.left = outcome.cycles_left;
  if (kStart == Start::Resumed && context_.view_data == straddle_) [[unlikely]] {
    pool().transfer(context_.view_address - pool_base(), straddle_, context_.view_bytes, true);
    view_bank(lane, context_.bank_base);
  }

  Heap& heap = worker_.heap;
  const u32 id = thread_of(message.event_word);
  if (outcome.exit == Exit::Terminate) {
    lane.threads.release_id(id, thread_limit_);
    if constexpr (kStart != Start::NewThread) {
      lane.threads.forget(id);
      heap.release(thread, kThreadClass);
    }
  } else {
    thread->yield_site = outcome.site;
    if constexpr (kStart == Start::NewThread) next_thread_ = take_thread(heap);
    if (outcome.exit != Exit::Yield) {
      message.paused_thread = thread;
      turn.site = outcome.site;
      if (outcome.exit == Exit::Pause && turn.left <= 0) return false;
      turn.site = interrupt(outcome, thread);
      return !stopped_;
    }
    if constexpr (kStart != Start::LiveThread) lane.threads.keep(id, thread, heap);
  }
  turn.message = lane.queue.pass(message, heap);
  if constexpr (kInDetail) lane.queue.rewind_if_empty();
  turn.site = kNoSite;
  return true;
}

// Deals with a handler that has returned for a service or a fault. Returns where it goes on.
[[gnu::noinline]] u32 LaneRunner::interrupt(Outcome outcome, Thread* thread) {
  if (outcome.exit == Exit::Fault && outcome.cycles_left <= 0) {
    // Other lanes may fault first. The thread will not run again, so its registers keep the cause.
    std::copy_n(context_.arguments, 2, thread->general);
    stopped_ = true;
    return outcome.site | kFaultDue;
  }
  cycles_left_ = outcome.cycles_left;
  stopped_ = !serve(outcome.exit, outcome.site);
  return outcome.site | (stopped_ || outcome.exit == Exit::Pause ? 0 : kAfterService);
}

// A long event alone, or a short queue, says nothing yet: every lane may be like that in turn.
inline void LaneRunner::note_backlog(Lane& lane, bool is_behind, u32 waiting, u32 handled) {
  lane.full_windows = is_behind * std::min<u32>(lane.full_windows + 1, kLastingWindows);
  // What waits would take work / pace windows. Dividing is slow, and seldom needed.
  const u64 pace = std::max(handled, 1u), work = std::max(waiting, 1u);
  const bool lasts = (lane.full_windows == kLastingWindows) | (work >= kLastingWindows * pace);
  if (is_behind & lasts & (work >= (backlog_ + 1) * pace)) backlog_ = work / pace;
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
  const auto now = [&] { return moment(cycles_left_, lane_->queue.front().event_word, site); };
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
      view_bank(*lane_, context_.bank_base);  // The copy may have moved the viewed bank.
      return true;
    case Exit::Compare: {
      const u64 left = arguments[0], right = arguments[1];
      const u64 equal = pool().count_equal(left - pool_base(), right - pool_base(), arguments[2]);
      view_bank(*lane_, context_.bank_base);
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
  const i64 spent = kWindowCycles - lane_->overhang - cycles_left_ - context_.idle_cycles;
  worker_.prints.push_back({when, lane_->busy_cycles + spent, std::to_array(context_.arguments)});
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
  group_->has_own_segments = true;
  routed_apart_ |= -node_.shape.accelerator_lanes;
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
