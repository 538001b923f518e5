// A snapshot's outline, and its parts outside the lanes: segments, channels, network and DRAM.
#include "snapshot.hpp"

#include "channels.hpp"
#include "engine.hpp"
#include "network.hpp"
#include "parking.hpp"

namespace updown {

namespace {

// A list has a 1 before each item, and a 0 at its end.
bool has_more(Reader& reader) { return reader.get_below(2); }

void put_segments(Writer& writer, const SegmentTable& table) {
  writer.put(table.size());
  for (const Segment& each : table.segments()) {
    writer.put(each.base, each.bytes, each.physical, each.block_bits, each.node_bits);
  }
}

SegmentTable get_segments(Reader& reader, Arena& arena) {
  std::vector<Segment> segments;
  for (u64 count = reader.get(); count > 0; --count) {
    const u64 base = reader.get(), bytes = reader.get(), physical = reader.get();
    const u32 block_bits = reader.get_below(64), node_bits = reader.get_below(64);
    const auto segment = physical & kPrivateBit
                             ? Segment::make_private(base, physical ^ kPrivateBit, bytes)
                             : Segment::make_global(base, physical, bytes, block_bits, node_bits);
    require(segment.has_value(), "a segment is invalid");
    arena.charge(sizeof(Segment));
    segments.push_back(*segment);
  }
  return SegmentTable(std::move(segments));
}

void put_stack(Writer& writer, const Stack& stack) {
  for (const auto& table : stack.segments) {
    writer.put(table != nullptr);
    if (table) put_segments(writer, *table);
  }
  writer.put(stack.stream_buffers != nullptr);
  for (u32 lane = 0; stack.stream_buffers && lane < kStackLanes; ++lane) {
    writer.put_all(stack.stream_buffers[lane].words);
  }
}

void get_stack(Reader& reader, Stack& stack, Arena& arena) {
  for (auto& table : stack.segments) {
    if (has_more(reader)) table = std::make_unique<SegmentTable>(get_segments(reader, arena));
  }
  if (!has_more(reader)) return;
  stack.stream_buffers =
      reinterpret_cast<StreamBuffer*>(arena.take_zeroed(kStackLanes * sizeof(StreamBuffer)));
  for (u32 lane = 0; lane < kStackLanes; ++lane) reader.get_all(stack.stream_buffers[lane].words);
}

// Each request goes with the window in which it is due, or 0 if that has passed.
void put_channels(Writer& writer, const Node& node) {
  for (const Channel& channel : node.channels) {
    u64 due = 0;
    channel.requests.for_each([&](const Message& request) {
      if (request.kind == Kind::Mark) {
        due = request.event_word;
      } else {
        writer.put(true, due);
        put_message(writer, request);
      }
    });
  }
  writer.put(false);
}

bool is_for(const Node& node, const Message& message) {
  const bool is_private = is_request(message) && message.target().physical & kPrivateBit;
  return is_private || destination_node(message) == node.id;
}

void get_channels(Reader& reader, Node& node, Worker& worker) {
  while (has_more(reader)) {
    const u64 due = reader.get();
    const MessageBuffer buffer = get_message(reader, worker.world.config);
    require(is_request(buffer.message) && is_for(node, buffer.message), "a request is astray");
    queue_request(worker, node, buffer.message, due);
  }
}

void put_travelling(Writer& writer, const auto& queue) {
  queue.for_each([&](const Message& message) {
    writer.put(true, message.rank);
    put_message(writer, message);
  });
  writer.put(false);
}

MessageBuffer get_travelling(Reader& reader, const Config& config) {
  const u8 rank = reader.get_below(kSendRank + kFromHigherNode + 1);
  MessageBuffer buffer = get_message(reader, config);
  buffer.message.rank = rank;
  require((rank < kSendRank) == (buffer.message.kind == Kind::Answer) &&
              destination_node(buffer.message) < config.nodes(),
          "a message cannot cross the network");
  return buffer;
}

// What waits to leave, and then what arrives in each window modulo the network's latency.
void put_network(Writer& writer, const Node& node) {
  put_travelling(writer, node.held);
  for (const Queue& queue : node.inbound) put_travelling(writer, queue);
}

void get_network(Reader& reader, Node& node, Worker& worker) {
  const Config& config = worker.world.config;
  while (has_more(reader)) {
    const MessageBuffer buffer = get_travelling(reader, config);
    require(buffer.message.rank % 2 == 0, "a message has left before its turn");
    node.held.push(buffer.message, worker.world.segments, worker.heap);
  }
  for (Queue& queue : node.inbound) {
    for (; has_more(reader); ++node.inbound_messages) {
      Message& message = queue.push(get_travelling(reader, config).message, worker.heap);
      require(is_for(node, message), "a message is astray");
      announce_crossing(node, message);
    }
  }
}

// Whether a held request came from another node decides when its lines are fetched.
void put_jitter(Writer& writer, const Node& node) {
  for (const Jitter& jitter : node.jitter) {
    writer.put(jitter.state());
    jitter.for_each_held([&](u32 slot, const Message& message) {
      writer.put(true, slot, is_request(message) && message.target().announced);
      put_message(writer, message);
    });
    writer.put(false);
  }
}

void get_jitter(Reader& reader, Node& node, Worker& worker) {
  for (u32 place = 0; place < node.jitter.size(); ++place) {
    Jitter& jitter = node.jitter[place];
    jitter.set_state(reader.get());
    while (has_more(reader)) {
      const u64 slot = reader.get(), announced = reader.get();
      MessageBuffer buffer = get_message(reader, worker.world.config);
      Message& message = buffer.message;
      const u32 stack = lane_of(message.event_word) % kNodeLanes / kStackLanes;
      require(is_for(node, message) && place == (is_request(message) ? kNodeStacks : stack),
              "a delayed message is astray");
      if (announced) announce_crossing(node, message);
      jitter.hold_until(slot, message, worker.heap);
    }
  }
}

void put_dram(Writer& writer, const Dram& dram) {
  dram.for_each_page([&](u64 physical, const u8* page) {
    writer.put(true, physical / Dram::kPageBytes);
    put_trimmed(writer, page, Dram::kPageBytes);
  });
  writer.put(false);
}

// The host has mapped its arrays again. Pages that were still showing them have not been saved.
void get_dram(Reader& reader, Dram& dram) {
  while (has_more(reader)) {
    const u64 page = reader.get_below(2 * kPrivateBit / Dram::kPageBytes);
    const u64 bytes = reader.get_below(Dram::kPageBytes + 1);
    if (!bytes && !dram.is_backed(page * Dram::kPageBytes)) continue;
    u8* memory = dram.locate(page * Dram::kPageBytes);
    reader.get_bytes(memory, bytes);
    std::fill(memory + bytes, memory + Dram::kPageBytes, 0);
  }
}

// These end a state from version 2 on. Only lanes that are active can have any.
void put_full_windows(Writer& writer, Node& node) {
  for (u32 index = 0; node.scheduled && index < kNodeLanes; ++index) {
    if (const u32 windows = node.lane(index).full_windows) writer.put(true, index, windows);
  }
  writer.put(false);
}

void get_full_windows(Reader& reader, Node& node) {
  while (has_more(reader)) {
    Lane& lane = node.lane(reader.get_below(kNodeLanes));
    lane.full_windows = reader.get_below(256);
  }
}

}  // namespace

void Engine::save(Writer& writer) {
  if (!in_step() || !peers_.alone() || routers_ || !world_.config.mechanisms.all())
    throw std::logic_error("the machine cannot be saved now");
  Heap& heap = workers_[0]->heap;
  writer.put(window_);
  put(writer, counters());
  put_segments(writer, world_.segments);
  for (const auto& each : nodes_) {
    writer.put(each != nullptr);
    if (!each) continue;
    const bool parked = !each->parked.empty();
    unpark(*each, heap);
    put_lanes(writer, *each, world_.config);
    if (parked) park(*each, heap);
    for (const Stack& stack : each->stacks) put_stack(writer, stack);
    put_channels(writer, *each);
    put_network(writer, *each);
    put_jitter(writer, *each);
  }
  put_dram(writer, world_.dram);
  for (const auto& each : nodes_) {
    if (each) put_full_windows(writer, *each);
  }
}

void Engine::restore(Reader& reader) {
  if (std::ranges::any_of(nodes_, [](const auto& each) { return each != nullptr; })) {
    throw std::logic_error("only a fresh machine can be restored");
  }
  Worker& worker = *workers_[0];
  window_ = reader.get_below(u64{1} << 56);
  worker.counters = get_counters(reader);
  world_.segments = get_segments(reader, world_.arena);
  for (u32 id = 0; id < nodes_.size(); ++id) {
    if (!has_more(reader)) continue;
    Node& each = node(id);
    get_lanes(reader, each, worker);
    if (nodes_.size() > kManyNodes) park(each, worker.heap);
    for (Stack& stack : each.stacks) get_stack(reader, stack, world_.arena);
    get_channels(reader, each, worker);
    get_network(reader, each, worker);
    get_jitter(reader, each, worker);
    if ((each.scheduled = !each.quiet())) scheduled_.push_back(&each);
  }
  quiet_ = scheduled_.empty();
  get_dram(reader, world_.dram);
  const bool is_version_1 = reader.done();
  for (const auto& each : nodes_) {
    if (each && !is_version_1) get_full_windows(reader, *each);
  }
  require(reader.done(), "something follows the machine's state");
}

}  // namespace updown
