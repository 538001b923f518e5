#include "model/runner.hpp"

#include "host/lookahead.hpp"

namespace updown {

namespace {

constexpr size_t kMaxSegments = 4096;
constexpr u32 kLastingWindows = 5;

Thread* new_thread(Heap& heap) {
  // Storing a value that the compiler cannot see takes a few vector moves, where zeroing becomes a
  // slow string instruction.
  u64 zero = 0;
  asm("" : "+r"(zero));
  u64* const words = static_cast<u64*>(heap.take(kThreadClass));
#pragma GCC unroll 24
  for (size_t index = 0; index < sizeof(Thread) / 8; ++index) words[index] = zero;
  return reinterpret_cast<Thread*>(words);
}

}  // namespace

void Agenda::fill(const Stack& stack) {
  u32 filled = 0;
  for (u32 accelerator = 0; accelerator < kStackAccelerators; ++accelerator) {
    for (u64 bits = stack.active[accelerator]; bits; bits &= bits - 1) {
      const u32 index = accelerator * kAcceleratorLanes + std::countr_zero(bits);
      lanes[filled] = index;
      messages[filled++] = stack.lanes[index].queue.length();
    }
  }
  count = filled;
}

StackRunner::StackRunner(Worker& worker, Node& node, u32 stack, Source& source, u64* outbox)
    : worker_(worker),
      world_(worker.world),
      handlers_(world_.handlers.by_label()),
      thread_limit_(world_.config.threads_per_lane),
      node_(node),
      stack_(node.stacks[stack]),
      source_(source),
      first_lane_(node.id * kNodeLanes + stack * kStackLanes),
      unrouted_(outbox) {
  context_.outbox = unrouted_;
  if (world_.config.stream_buffers && !stack_.stream_buffers) {
    stack_.stream_buffers = reinterpret_cast<StreamBuffer*>(
        worker.world.arena.take_zeroed(kStackLanes * sizeof(StreamBuffer)));
  }
  context_.stream_buffers = stack_.stream_buffers;
  context_.cycles_by_site = worker.cycles_by_site.data();
}

void StackRunner::run(const Agenda& agenda) {
  Counters& counters = worker_.counters;
  const u64 busy_cycles = counters.busy_cycles, events = counters.events;
  const Config& config = world_.config;
  if (config.mechanisms.all() && !config.detail.code_words && world_.traces.empty()) {
    run_lanes<false>(agenda);
  } else {
    run_lanes<true>(agenda);
  }
  if (stack_.idle()) ChunkStore(stack_.spare_chunks, worker_.heap).return_all();
  counters.instructions -= context_.surplus_cycles;
  Sample& sample = worker_.sample(node_.window);
  sample.busy_cycles += counters.busy_cycles - busy_cycles - overhang_gained_;
  sample.events += counters.events - events;
  sample.lane_backlog = std::max(sample.lane_backlog, backlog_);
}

template <bool kInDetail>
[[gnu::noinline]] void StackRunner::run_lanes(const Agenda& agenda) {
  const u8* const order = agenda.lanes;
  const u32 count = agenda.count;
  const Hint* const hints = world_.handlers.hints();
  const bool frugal = world_.config.nodes() > kManyNodes;
  bool uses_registers[kStackLanes + 1] = {};
  for (u32 at = 0; at < count; ++at) {
    if (at + 10 < count) prefetch(&stack_.lanes[order[at + 10]]);
    if (at + 7 < count) prefetch_messages(stack_.lanes[order[at + 7]]);
    if (at + 5 < count) prefetch_slots(stack_.lanes[order[at + 5]]);
    if (at + 3 < count)
      uses_registers[at + 3] = prefetch_threads(stack_.lanes[order[at + 3]], hints);
    if (uses_registers[at + 1]) prefetch_through_registers(stack_.lanes[order[at + 1]], hints);
    const u32 index = order[at];
    if (!run_lane<kInDetail>(index, agenda.messages[at])) {
      stack_.active[index / kAcceleratorLanes] &= ~(u64{1} << index % kAcceleratorLanes);
      if (frugal) stack_.lanes[index].threads.drop_if_unused(thread_limit_, worker_.heap);
    }
  }
}

// Returns whether the lane has more to do.
template <bool kInDetail>
[[gnu::always_inline]] inline bool StackRunner::run_lane(u32 index, u32 waiting) {
  Lane& lane = stack_.lanes[index];
  Heap& heap = worker_.heap;
  ChunkStore chunks(stack_.spare_chunks, heap);
  lane_ = &lane;
  index_ = index;
  context_.lane = first_lane_ + index;
  context_.bank_base = kFirstBankAddress + kBankBytes * context_.lane;
  view_bank(lane, context_.bank_base);
  if (const auto& watched = world_.config.watched_lanes; !watched.empty()) [[unlikely]] {
    context_.watched = std::ranges::binary_search(watched, context_.lane);
  }
  if constexpr (kInDetail) begin_lane_in_detail();

  const i64 granted = kWindowCycles - lane.overhang;
  i64 left = granted;
  u32 site = lane.resume_site;
  u64 events = 0;
  u32 messages = 0, words = 0;
  while (left > 0 && (kInDetail ? can_run(waiting) : waiting)) {
    Message& message = lane.queue.front();
    ++messages;
    words += message.size;
    const bool creates = thread_of(message.event_word) == kNewThread;
    const Handler handler = handlers_[label_of(message.event_word)];
    Thread* thread;
    if (site == kNoSite) {
      thread = handler ? dispatch(message) : nullptr;
      if (!thread) [[unlikely]] {
        cycles_left_ = left;
        refuse(message);
        if (!is_for_host(message.event_word)) break;
        lane.queue.pop(chunks);
        --waiting;
        continue;
      }
      --left;
      ++events;
      if constexpr (kInDetail) left -= begin_event(message, left);
    } else {
      thread = lane.threads.find(thread_of(message.event_word));
      if (site & kFaultDue) [[unlikely]] {
        const Moment now = moment(left, message.event_word, site ^ kFaultDue);
        fault(now, static_cast<Reason>(thread->general[0]), thread->general[1]);
        break;
      }
    }

    const u32 id = thread_of(message.event_word);
    const Outcome outcome = kInDetail
                                ? run_in_detail(handler, thread, message, left, site)
                                : Outcome::unpack(handler(&context_, thread, &message, left, site));
    const Exit exit = outcome.exit;
    left = outcome.cycles_left;
    site = outcome.site;
    if (context_.view_data == straddle_) [[unlikely]] {
      pool().transfer(context_.view_address - pool_base(), straddle_, context_.view_bytes, true);
      view_bank(lane, context_.bank_base);
    }

    if (exit == Exit::Terminate) {
      if (!creates) lane.threads.forget(id);
      lane.threads.release_id(id, thread_limit_);
      heap.release(thread, kThreadClass);
    } else {
      if (creates) lane.threads.keep(id, thread, heap);
      thread->yield_site = site;
    }

    if (exit <= Exit::Terminate) {
      lane.queue.pop(chunks);
      --waiting;
      site = kNoSite;
    } else if (exit == Exit::Fault && left <= 0) {
      // Other lanes may fault first. The thread will not run again, so its registers keep the
      // cause.
      std::copy_n(context_.arguments, 2, thread->general);
      site |= kFaultDue;
    } else if (exit != Exit::Pause || left > 0) {
      cycles_left_ = left;
      if (!serve(exit, site)) break;
      if (exit != Exit::Pause) site |= kAfterService;
    }
  }
  if (unrouted_ != context_.outbox) route();

  Counters& counters = worker_.counters;
  lane.resume_site = site;
  const i64 overhang = std::max<i64>(0, -left);
  overhang_gained_ += overhang - (kWindowCycles - granted);
  lane.overhang = overhang;
  lane.recent_messages = std::min(messages, kSureMessages - 1);
  lane.recent_words = std::min(words, 255u);
  const u64 busy = granted - left - std::exchange(context_.idle_cycles, 0);
  lane.busy_cycles += busy;
  counters.busy_cycles += busy;
  counters.instructions += busy - events;
  counters.events += events;
  counters.last_cycle = std::max(counters.last_cycle, cycle_at(left));
  bool has_more = left < 0 || !lane.queue.empty(), is_full = left <= 0;
  if (kInDetail && reduced_) {
    const bool stalled = reduced_->stalled(world_.config.mechanisms);  // The answer wakes it.
    waiting = lane.queue.length() + reduced_->waiting();
    has_more = left < 0 || (waiting && !stalled);
    is_full &= !stalled;
  }
  note_backlog(lane, is_full & has_more, waiting, messages);
  return has_more;
}

// A long event alone, or a short queue, says nothing yet: every lane may be like that in turn.
inline void StackRunner::note_backlog(Lane& lane, bool is_behind, u32 waiting, u32 handled) {
  lane.full_windows = is_behind * std::min<u32>(lane.full_windows + 1, kLastingWindows);
  // What waits would take work / pace windows. Dividing is slow, and seldom needed.
  const u64 pace = std::max(handled, 1u), work = std::max(waiting, 1u);
  const bool lasts = (lane.full_windows == kLastingWindows) | (work >= kLastingWindows * pace);
  if (is_behind & lasts & (work >= (backlog_ + 1) * pace)) backlog_ = work / pace;
}

// The thread that is to run the event, or null. A new thread's ID is written into the message.
inline Thread* StackRunner::dispatch(Message& message) {
  Thread* thread;
  if (thread_of(message.event_word) == kNewThread) {
    const u32 id = lane_->threads.take_id(thread_limit_, worker_.heap);
    if (id == kNewThread) return nullptr;
    message.event_word ^= u64{kNewThread ^ id} << 24;
    thread = new_thread(worker_.heap);
    ++worker_.counters.threads;
  } else {
    thread = lane_->threads.find(thread_of(message.event_word));
    if (!thread) return nullptr;
  }
  thread->event_word = message.event_word;
  const u64 kept = thread->continuation;
  thread->continuation = message.continuation == kNoContinuation ? kept : message.continuation;
  return thread;
}

// A message that no thread can take is for the host, or else a fault.
void StackRunner::refuse(Message& message) {
  const u64 word = message.event_word;
  const u32 label = label_of(word);
  const Moment now = moment(cycles_left_, word, message.site);
  if (is_for_host(word)) {
    worker_.replies.push_back({now, word, {message.operands(), message.words() + message.size}});
  } else if (!handlers_[label]) {
    fault(now, Reason::Label, word);
  } else {
    fault(now, thread_of(word) == kNewThread ? Reason::TooManyThreads : Reason::DeadThread, word);
  }
}

// Does what a handler returned for; false if that is a fault.
bool StackRunner::serve(Exit exit, u32 site) {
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
      record_print(now());
      return true;
    case Exit::Copy:
      for (u64 address : {arguments[0], arguments[1]}) {
        if (arguments[2] && !Pool::holds(address - pool_base(), arguments[2])) {
          return fail(Reason::Scratchpad, address);
        }
      }
      pool().copy(arguments[0] - pool_base(), arguments[1] - pool_base(), arguments[2]);
      view_bank(*lane_, context_.bank_base);  // The copy may have moved the viewed bank.
      return true;
    case Exit::Compare: {
      const u64 left = arguments[0], right = arguments[1];
      const u64 equal = pool().count_equal(left - pool_base(), right - pool_base(), arguments[2]);
      view_bank(*lane_, context_.bank_base);
      for (u64 address : {left + equal, right + equal}) {
        if (equal < arguments[2] && !Pool::holds(address - pool_base(), 1)) {
          return fail(Reason::Scratchpad, address);
        }
      }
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

void StackRunner::record_print(const Moment& when) {
  // A vector that grows holds both its old and its doubled storage for a moment.
  if (++worker_.world.prints_held * sizeof(Print) > world_.config.host_bytes / 4) {
    throw OutOfMemory("the program prints faster than its lines can be held in host memory");
  }
  const i64 spent = kWindowCycles - lane_->overhang - cycles_left_ - context_.idle_cycles;
  worker_.prints.push_back({when, lane_->busy_cycles + spent, std::to_array(context_.arguments)});
}

inline void StackRunner::set_view(u64 address, u8* data, u64 bytes) {
  context_.view_address = address;
  context_.view_bytes = bytes;
  context_.view_word_starts = std::max<u64>(bytes, 7) - 7;
  context_.view_data = data;
}

inline void StackRunner::view_bank(const Lane& lane, u64 address) {
  set_view(address, lane.bank(), lane.bank_bytes());
}

bool StackRunner::view(u64 address, u64 bytes) {
  const u64 offset = address - pool_base();
  if (!Pool::holds(offset, bytes)) return false;
  if (bytes <= Pool::bytes_to_bank_end(offset)) {
    view_bank(pool().back(offset, bytes), address - offset % kBankBytes);
  } else {
    pool().transfer(offset, straddle_, bytes, false);
    set_view(address, straddle_, bytes);
  }
  return true;
}

bool StackRunner::edit_segments() {
  const u64* arguments = context_.arguments;
  const u64 base = arguments[0], physical = arguments[1], bytes = arguments[2], mode = arguments[4];
  auto& table = stack_.segments[index_ / kAcceleratorLanes];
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
                                 : Segment::from_swizzle(base, physical, bytes, arguments[3]);
  if (!segment || table->size() >= kMaxSegments) return false;
  const size_t before = table->bytes();
  table->add(*segment);
  arena.charge(table->bytes() - before);
  return true;
}

// Checks what the running lane has sent, and sorts it by where it goes.
void StackRunner::route() {
  const u32 lanes = world_.config.lanes;
  const u32 node = node_.id;
  u64* const end = context_.outbox;
  for (u64* at = std::exchange(unrouted_, end); at != end;) {
    Message& message = *reinterpret_cast<Message*>(at);
    at += message.size;
    const auto fail = [&](Reason reason, u64 detail) {
      // The event's label is gone by now; the site tells the event.
      const u64 sender = u64{message.sender_thread} << 24 | kHostLabel;
      fault(moment(message.cycles_left, sender, message.site), reason, detail);
    };
    if (lane_of(message.event_word) >= lanes) [[unlikely]] {
      fail(Reason::Lane, message.event_word);
    } else if (message.kind == Kind::Event) {
      source_.route_event(message, node);
    } else if (!translate(message)) [[unlikely]] {
      fail(Reason::DramAddress, message.address);
    }
  }
}

inline bool StackRunner::translate(Message& request) {
  const auto& own_table = stack_.segments[index_ / kAcceleratorLanes];
  const u64 bytes = 8 * request.data_words;
  const Segment* segment = (own_table ? *own_table : world_.segments).find(request.address, bytes);
  if (!segment) return false;

  if (segment->is_private()) {  // One block, on the sender's node.
    const u64 physical = segment->physical + (request.address - segment->base);
    request.target() = {physical, false, world_.config.lanes > kNodeLanes, 0, bytes};
    source_.requests.push_back(&request);
    return true;
  }

  const u64 physical = segment->translate(request.address);
  const u64 first_bytes = std::min(bytes, segment->bytes_to_block_end(request.address));
  const u64 rest =
      first_bytes < bytes ? segment->translate(request.address + first_bytes) : physical;
  const u32 home = node_of_physical(physical), rest_home = node_of_physical(rest);
  if (std::max(home, rest_home) >= world_.config.nodes()) return false;

  request.target() = {physical, false, rest_home != home, rest, first_bytes};
  (home == node_.id ? source_.requests : source_.departures).push_back(&request);
  return true;
}

void StackRunner::fault(const Moment& when, Reason reason, u64 detail) {
  node_.faulted = true;
  if (!worker_.fault || when < *worker_.fault) worker_.fault = {when, reason, detail};
}

Moment StackRunner::moment(i64 cycles_left, u64 event_word, u32 site) const {
  const u64 cycle = cycle_at(cycles_left) + 1;
  return {node_.window,         cycle, first_lane_ + index_, thread_of(event_word),
          label_of(event_word), site};
}

Pool StackRunner::pool() {
  return {stack_.lanes + index_ / kAcceleratorLanes * kAcceleratorLanes, worker_.heap};
}

}  // namespace updown
