// What the runner does when a handler returns in the middle of an event, or none can begin.
#include "model/runner.hpp"

namespace updown {

namespace {
constexpr size_t kMaxSegments = 4096;
}

// Deals with a handler that has returned for a service or a fault. Returns where it goes on.
u32 LaneRunner::interrupt(Outcome outcome, Thread* thread) {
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

// A message that no thread can take is for the host, or else a fault. Returns false for a fault.
bool LaneRunner::refuse(Message& message, i64 cycles_left) {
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
