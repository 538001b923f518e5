// The part of a snapshot that lanes hold: messages, threads and banks.
#include <bitset>

#include "host/snapshot.hpp"
#include "model/port.hpp"

namespace updown {

namespace {

constexpr u64 kSiteLimit = 1 << 24;
constexpr u64 kPhysicalLimit = kPrivateBit + kOuterPrivateBit;
constexpr u32 kPlaceFlag = 64, kCreditFlag = 128;  // Beside a message's data words.
constexpr u32 kMostOperands = 9;
constexpr u32 kMostDataWords = 8;

void get_request(Reader& reader, Message& request, const Config& config) {
  const u64 bytes = 8 * request.data_words;
  const u64 physical = from_outer(reader.get()), first_bytes = reader.get_below(bytes + 1);
  const u64 rest = from_outer(reader.get());
  const bool is_private = physical & kPrivateBit;
  const u32 home = node_of_physical(physical), rest_home = node_of_physical(rest);
  require(first_bytes > 0 && request.data_words <= kMostDataWords &&
              (is_private ? first_bytes == bytes && physical + bytes <= kPhysicalLimit
                          : std::max(home, rest_home) < config.nodes()),
          "a DRAM request has no valid place");
  const bool writes = request.kind == Kind::Write, crosses = first_bytes < bytes;
  // Its blocks are not known here, and a line that is kept needlessly does no harm.
  const bool leads_block = writes && !is_private && !config.edits_segments;
  const bool shared = is_private ? config.nodes() > 1 : crosses && home != rest_home;
  request.target() = Target(physical, first_bytes, leads_block, shared, crosses);
  request.size = Message::kRequestWords;
  if (writes) {
    reader.get_all(std::span(request.written(), request.data_words));
    request.size += request.data_words;
  }
  if (crosses) request.words()[request.size++] = rest;
}

void put_thread(Writer& writer, const Thread& thread) {
  writer.put(thread.yield_site, thread.event_word, thread.continuation);
  writer.put_all(thread.general);
  writer.put_all(thread.control);
  put_trimmed(writer, thread.automaton, sizeof thread.automaton);
}

Thread* get_thread(Reader& reader, Heap& heap) {
  Thread* thread = new (heap.take(kThreadClass)) Thread{};
  thread->yield_site = reader.get_below(kSiteLimit);
  thread->event_word = reader.get();
  thread->continuation = reader.get();
  reader.get_all(thread->general);
  reader.get_all(thread->control);
  reader.get_bytes(thread->automaton, reader.get_below(sizeof thread->automaton + 1));
  return thread;
}

// The queue of free IDs is those from `used` up, and then the freed ones. The others are alive.
// On most lanes none is alive and the IDs have been freed in order, which one flag says.
void put_threads(Writer& writer, const ThreadTable& table, u32 limit) {
  const u32 used = table.first_unused_id();
  const bool rotating = table.ids_used() == 0;
  writer.put(used, rotating);
  if (rotating) return;
  const std::vector<u8> freed = table.freed_ids(limit);
  writer.put(freed.size());
  writer.put_all(freed);
  for (u32 id = 0; id < used; ++id) {
    if (const Thread* thread = table.find(id)) put_thread(writer, *thread);
  }
}

// Takes and releases IDs as events would, until the table is as it was.
void get_threads(Reader& reader, ThreadTable& table, u32 limit, Heap& heap) {
  const u32 used = reader.get_below(limit + 1);
  if (reader.get_below(2)) {
    for (u32 turn = 0; turn < used; ++turn) table.release_id(table.take_id(limit, heap), limit);
    return;
  }
  std::vector<u8> freed(reader.get_below(used + 1));
  std::bitset<kNewThread> is_free;
  for (u8& id : freed) is_free.set(id = reader.get_below(used));
  require(is_free.count() == freed.size(), "a thread ID is free twice");
  for (u32 id = 0; id < used; ++id) {
    table.keep(table.take_id(limit, heap), is_free[id] ? nullptr : get_thread(reader, heap), heap);
  }
  for (const u8 id : freed) table.release_id(id, limit);
}

bool is_untouched(const Lane& lane) {
  return !lane.busy_cycles && lane.queue.empty() && !lane.bank_bytes();
}

void put_lane(Writer& writer, Lane& lane, Worker& worker) {
  lane.enter_paused_thread(worker.heap);
  writer.put(lane.busy_cycles, lane.overhang, lane.resume_site);
  put_trimmed(writer, lane.bank(), lane.bank_bytes());
  put_threads(writer, lane.threads, worker.world.config.threads_per_lane);
  writer.put(lane.queue.length());
  // A host address must not reach the file.
  Thread* const paused = lane.paused_thread();
  if (paused) lane.queue.front().continuation = kNoContinuation;
  lane.queue.for_each([&](const Message& message) { put_message(writer, message); });
  if (paused) lane.queue.front().paused_thread = paused;
}

void get_lane(Reader& reader, LaneGroup& group, u32 index, Worker& worker, bool is_own) {
  const Config& config = worker.world.config;
  Lane& lane = group.lanes[index];
  lane.busy_cycles = reader.get();
  lane.overhang = reader.get_below(kSiteLimit);
  lane.resume_site = reader.get_below(kSiteLimit);
  const u64 bank_bytes = reader.get_below(kBankSpacing + 1);
  lane.grow_bank(bank_bytes, worker.heap);
  reader.get_bytes(lane.bank(), bank_bytes);
  get_threads(reader, lane.threads, config.threads_per_lane, worker.heap);
  for (u64 count = reader.get(); count > 0; --count) {
    const MessageBuffer buffer = get_message(reader, config);
    require(!is_request(buffer.message), "a lane holds a DRAM request");
    group.enqueue(index, buffer.message, worker.heap);
  }
  if (lane.overhang) group.activate(index);
  if (lane.resume_site == kNoSite) return;
  const u64 running = lane.queue.empty() ? kNoContinuation : lane.queue.front().event_word;
  Thread* const thread = lane.threads.find(thread_of(running));
  require(thread && (!is_own || worker.world.handlers.by_label()[label_of(running)]),
          "a lane is within an event that it does not have");
  lane.queue.front().paused_thread = thread;
}

}  // namespace

void put_message(Writer& writer, const Message& message) {
  const u32 flags = message.holds_place * kPlaceFlag | message.holds_credit * kCreditFlag;
  writer.put(message.kind, message.site, message.data_words | flags, message.event_word,
             message.continuation);
  const std::span words(message.words(), message.size);
  if (is_request(message)) {
    const Target& target = message.target();
    writer.put(to_outer(target.physical), target.first_bytes(),
               to_outer(target.crosses ? message.rest() : target.physical));
    if (message.kind == Kind::Write)
      writer.put_all(std::span(message.written(), message.data_words));
  } else {
    writer.put(message.size - Message::kHeaderWords);
    writer.put_all(words.subspan(Message::kHeaderWords));
  }
}

MessageBuffer get_message(Reader& reader, const Config& config) {
  MessageBuffer buffer;
  Message& message = buffer.message;
  message.kind = static_cast<Kind>(reader.get_below(static_cast<u64>(Kind::Mark)));
  message.site = reader.get_below(kSiteLimit);
  const u32 words_and_flags = reader.get_below(2 * kCreditFlag);
  message.data_words = words_and_flags % kPlaceFlag;
  message.holds_place = bool(words_and_flags & kPlaceFlag);
  message.holds_credit = bool(words_and_flags & kCreditFlag);
  require(message.data_words <= kMostOperands, "a message is too long");
  message.event_word = reader.get();
  message.continuation = reader.get();
  require(lane_of(message.event_word) < config.lanes, "a message is for no lane");
  if (is_request(message)) {
    get_request(reader, message, config);
  } else {
    const u64 operands = reader.get_below(kMostOperands + 1);
    reader.get_all(std::span(buffer.body, operands));
    message.size = Message::kHeaderWords + operands;
  }
  return buffer;
}

void put_lanes(Writer& writer, Node& node, Worker& worker) {
  for (u32 index = 0; index < node.shape.node_lanes; ++index) {
    Lane& lane = node.lane(index);
    writer.put(!is_untouched(lane));
    if (!is_untouched(lane)) put_lane(writer, lane, worker);
  }
  if (node.reduced_lanes.empty()) return;
  for (const ReducedLane& lane : node.reduced_lanes) lane.save(writer);
  // A stalled lane has an event, but is not active.
  for (const LaneGroup& group : node.groups) writer.put_all(group.active);
}

void get_lanes(Reader& reader, Node& node, Worker& worker) {
  for (u32 index = 0; index < node.shape.node_lanes; ++index) {
    if (!has_more(reader)) continue;
    const bool is_own = worker.world.config.owns(node.id);
    get_lane(reader, node.groups[index / kGroupLanes], index % kGroupLanes, worker, is_own);
  }
  if (node.reduced_lanes.empty()) return;
  for (ReducedLane& lane : node.reduced_lanes)
    lane.restore(reader, worker.world.config, worker.heap);
  for (LaneGroup& group : node.groups) reader.get_all(group.active);
}

void ReducedLane::save(Writer& writer) const {
  writer.put(awaited_, resident_thread_);
  for (const LaneQueue* queue : {&events_, &answers_}) {
    writer.put(queue->length());
    queue->for_each([&](const Message& message) { put_message(writer, message); });
  }
}

void ReducedLane::restore(Reader& reader, const Config& config, Heap& heap) {
  awaited_ = reader.get();
  resident_thread_ = reader.get_below(kNewThread + 1);
  for (LaneQueue* queue : {&events_, &answers_}) {
    for (u64 count = reader.get(); count > 0; --count) {
      const MessageBuffer buffer = get_message(reader, config);
      require(!is_request(buffer.message), "a lane holds a DRAM request");
      queue->push(buffer.message, heap);
    }
  }
}

}  // namespace updown
