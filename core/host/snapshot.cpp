// A snapshot's outline, and its parts outside the lanes: segments, channels, network and DRAM.
#include "host/snapshot.hpp"

#include "host/engine.hpp"
#include "host/parking.hpp"
#include "model/channels.hpp"
#include "model/port.hpp"

namespace updown {

namespace {

constexpr u32 kReadOnlyFlag = 32;  // Beside a segment's node bits.

void put_segments(Writer& writer, const SegmentTable& table) {
  writer.put(table.size());
  for (const Segment& each : table.segments()) {
    writer.put(each.base, each.bytes, to_outer(each.physical), each.block_bits,
               each.node_bits | each.read_only * kReadOnlyFlag);
  }
}

SegmentTable get_segments(Reader& reader, Arena& arena) {
  std::vector<Segment> segments;
  for (u64 count = reader.get(); count > 0; --count) {
    const u64 base = reader.get(), bytes = reader.get(), physical = from_outer(reader.get());
    const u32 block_bits = reader.get_below(64), flags = reader.get_below(64);
    const u32 node_bits = flags % kReadOnlyFlag;
    auto segment = physical & kPrivateBit
                       ? Segment::make_private(base, physical ^ kPrivateBit, bytes)
                       : Segment::make_global(base, physical, bytes, block_bits, node_bits);
    require(segment.has_value(), "a segment is invalid");
    segment->read_only = flags & kReadOnlyFlag;
    arena.charge(sizeof(Segment));
    segments.push_back(*segment);
  }
  return SegmentTable(std::move(segments));
}

void put_group(Writer& writer, const LaneGroup& group, const Shape& shape) {
  for (const auto& table : std::span(group.segments, kGroupLanes / shape.accelerator_lanes)) {
    writer.put(table != nullptr);
    if (table) put_segments(writer, *table);
  }
  writer.put(group.stream_buffers != nullptr);
  for (u32 lane = 0; group.stream_buffers && lane < kGroupLanes; ++lane) {
    writer.put_all(group.stream_buffers[lane].words);
  }
}

void get_group(Reader& reader, LaneGroup& group, const Shape& shape, Arena& arena) {
  for (auto& table : std::span(group.segments, kGroupLanes / shape.accelerator_lanes)) {
    if (!has_more(reader)) continue;
    table = std::make_unique<SegmentTable>(get_segments(reader, arena));
    group.has_own_segments = true;
  }
  if (!has_more(reader)) return;
  group.stream_buffers =
      reinterpret_cast<StreamBuffer*>(arena.take_zeroed(kGroupLanes * sizeof(StreamBuffer)));
  for (u32 lane = 0; lane < kGroupLanes; ++lane) reader.get_all(group.stream_buffers[lane].words);
}

// Each request goes with the window in which it is due, or 0 if that has passed.
void put_channels(Writer& writer, const Node& node) {
  node.dram->for_each([&](const Message& request, u64 due) {
    writer.put(true, due);
    put_message(writer, request);
  });
  writer.put(false);
  node.dram->save(writer);
}

bool is_for(const Node& node, const Message& message) {
  const bool is_private = is_request(message) && message.target().physical & kPrivateBit;
  return is_private || destination_node(message, node.shape) == node.id;
}

void get_channels(Reader& reader, Node& node, Worker& worker) {
  while (has_more(reader)) {
    const u64 due = reader.get();
    const MessageBuffer buffer = get_message(reader, worker.world.config);
    require(is_request(buffer.message) && is_for(node, buffer.message), "a request is astray");
    node.dram->put_back(worker, node, buffer.message, due);
  }
  node.dram->restore(reader, worker, node);
}

void put_travelling(Writer& writer, const auto& queue) {
  queue.for_each([&](const Message& message) {
    writer.put(true, message.rank);
    put_message(writer, message);
  });
}

MessageBuffer get_travelling(Reader& reader, const Config& config) {
  const u8 rank = reader.get_below(kSendRank + kFromHigherNode + 1);
  MessageBuffer buffer = get_message(reader, config);
  buffer.message.rank = rank;
  require((rank < kSendRank) == (buffer.message.kind == Kind::Answer) &&
              destination_node(buffer.message, config.shape) < config.nodes(),
          "a message cannot cross the network");
  return buffer;
}

// What waits to leave, and then what arrives in each window modulo the network's latency.
void put_network(Writer& writer, const Node& node) {
  put_travelling(writer, node.held);
  writer.put(false);
  for (u32 slot = 0; slot < node.inbox.slots(); ++slot) {
    for (const Bundle& bundle : node.inbox.arriving(slot)) put_travelling(writer, bundle);
    writer.put(false);
  }
}

void get_network(Reader& reader, Node& node, Worker& worker) {
  const Config& config = worker.world.config;
  while (has_more(reader)) {
    const MessageBuffer buffer = get_travelling(reader, config);
    require(buffer.message.rank % 2 == 0, "a message has left before its turn");
    node.held_sends += buffer.message.rank == kSendRank;
    node.held.push(buffer.message, worker.world.segments, worker.heap);
  }
  Mail& mail = worker.mail;
  std::vector<Bundle>& bundles = mail.bundles_for(node.id);
  for (u32 slot = 0; slot < node.inbox.slots(); ++slot) {
    Mail::Poster poster(mail, 0, slot);
    while (has_more(reader)) {
      const MessageBuffer buffer = get_travelling(reader, config);
      require(is_for(node, buffer.message), "a message is astray");
      poster.put(buffer.message, node.id);
    }
    poster.finish();
    for (const Bundle& bundle : bundles) receive(node, bundle, slot, config);
    mail.clear(bundles);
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
      const u32 group = node.shape.index_of(lane_of(message.event_word)) / kGroupLanes;
      require(is_for(node, message) && place == (is_request(message) ? node.groups.size() : group),
              "a delayed message is astray");
      if (announced) announce_crossing(node, message, worker.world.config);
      jitter.hold_until(slot, message, worker.heap);
    }
  }
}

// Every rank has a copy of private memory.
void put_pages(Writer& writer, const Dram& dram, const Config& config) {
  dram.for_each_page([&](u64 physical, const u8* page) {
    if (physical & kPrivateBit ? config.rank > 0 : !config.owns(node_of_physical(physical))) return;
    writer.put(true, to_outer(physical) / Dram::kPageBytes);
    put_trimmed(writer, page, Dram::kPageBytes);
  });
}

// The host has mapped its arrays again. Pages that were still showing them have not been saved.
void get_dram(Reader& reader, Dram& dram, const Config& config) {
  while (has_more(reader)) {
    const u64 page = reader.get_below(2 * kPrivateBit / Dram::kPageBytes);
    const u64 bytes = reader.get_below(Dram::kPageBytes + 1);
    const u64 physical = from_outer(page * Dram::kPageBytes);
    if (!(physical & kPrivateBit) && !config.owns(node_of_physical(physical))) {
      reader.skip(bytes);
      continue;
    }
    if (!bytes && !dram.is_backed(physical)) continue;
    u8* memory = dram.locate(physical);
    reader.get_bytes(memory, bytes);
    std::fill(memory + bytes, memory + Dram::kPageBytes, 0);
  }
}

// These end a state from version 2 on. Only lanes that are active can have any.
void put_full_windows(Writer& writer, Node& node) {
  for (u32 index = 0; node.scheduled && index < node.shape.node_lanes; ++index) {
    if (const u32 windows = node.lane(index).full_windows) writer.put(true, index, windows);
  }
  writer.put(false);
}

void get_full_windows(Reader& reader, Node* node, const Shape& shape) {
  while (has_more(reader)) {
    const u32 index = reader.get_below(shape.node_lanes), windows = reader.get_below(256);
    if (node) node->lane(index).full_windows = windows;
  }
}

void put_node(Writer& writer, Node& node, Worker& worker) {
  const bool parked = !node.parked.empty();
  unpark(node, worker.heap);
  put_lanes(writer, node, worker);
  if (parked) park(node, worker.heap);
  for (const LaneGroup& group : node.groups) put_group(writer, group, node.shape);
  put_channels(writer, node);
  put_network(writer, node);
  put_jitter(writer, node);
  if (node.flow) node.flow->save(writer);
}

void get_node(Reader& reader, Node& node, Worker& worker) {
  get_lanes(reader, node, worker);
  if (worker.world.config.nodes() > kManyNodes) park(node, worker.heap);
  for (LaneGroup& group : node.groups) get_group(reader, group, node.shape, worker.world.arena);
  get_channels(reader, node, worker);
  get_network(reader, node, worker);
  get_jitter(reader, node, worker);
  if (node.flow) node.flow->restore(reader, worker, node);
}

// Another rank's node is read into a world of its own, which then goes.
void skip_node(Reader& reader, u32 id, const Config& config) {
  World world(config);
  const auto worker = std::make_unique<Worker>(world);
  get_node(reader, *std::make_unique<Node>(id, world.config, world.arena), *worker);
}

// Collective. One rank writes, and rank 0's writer gets the bytes.
void put_from(u32 rank, Writer& writer, const Peers& peers,
              const std::function<void(Writer&)>& put_part) {
  if (rank == 0) return peers.rank() == 0 ? put_part(writer) : void();
  // Every rank also gets a last byte, which says whether more follow.
  const auto pass = [&](std::span<const u8> bytes, bool more) {
    std::vector<Bytes> outgoing(peers.count());
    outgoing[0].assign(bytes.begin(), bytes.end());
    for (Bytes& each : outgoing) each.push_back(more);
    const Parcel parcel = peers.exchange("snapshot", std::move(outgoing))[rank];
    writer.put_bytes(parcel.bytes.data(), parcel.bytes.size() - 1);
    writer.flush();
    return parcel.bytes.back();
  };
  if (peers.rank() == rank) {
    Writer part([&](std::span<const u8> bytes) { pass(bytes, true); });
    put_part(part);
    pass(part.take(), false);
  } else {
    while (pass({}, false)) continue;
  }
}

}  // namespace

void put_in_turn(Writer& writer, const Peers& peers, const std::function<void(Writer&)>& put_part) {
  for (u32 rank = 0; rank < peers.count(); ++rank) put_from(rank, writer, peers, put_part);
}

void put_by_node(Writer& writer, const Peers& peers, const Shares& shares,
                 const std::function<void(Writer&, u32)>& put_part) {
  for (const Shares::Run& run : shares.runs()) {
    put_from(run.rank, writer, peers, [&](Writer& part) {
      for (u32 id = run.first; id < run.end; ++id) put_part(part, id);
    });
  }
}

void Engine::save(Writer& writer) {
  if (!in_step()) throw std::logic_error("the machine cannot be saved now");
  const Config& config = world_.config;
  writer.put(window_);
  put(writer, counters());
  put_segments(writer, world_.segments);
  put_by_node(writer, peers_, config.shares, [&](Writer& part, u32 id) {
    part.put(nodes_[id] != nullptr);
    if (nodes_[id]) put_node(part, *nodes_[id], *workers_[0]);
  });
  put_in_turn(writer, peers_, [&](Writer& part) { put_pages(part, world_.dram, config); });
  writer.put(false);
  put_by_node(writer, peers_, config.shares, [&](Writer& part, u32 id) {
    if (nodes_[id]) put_full_windows(part, *nodes_[id]);
  });
  network_->save(writer);
  if (config.limits.any()) world_.full_lanes.save(writer, window_);
  save_observations(writer);
}

void Engine::restore(Reader& reader) {
  if (std::ranges::any_of(nodes_, [](const auto& each) { return each != nullptr; })) {
    throw std::logic_error("only a fresh machine can be restored");
  }
  const Config& config = world_.config;
  Worker& worker = *workers_[0];
  window_ = reader.get_below(u64{1} << 56);
  all_counters_ = get_counters(reader);
  if (config.rank == 0) worker.counters = all_counters_;
  world_.segments = get_segments(reader, world_.arena);
  std::vector<u32> saved;
  for (u32 id = 0; id < nodes_.size(); ++id) {
    if (!has_more(reader)) continue;
    saved.push_back(id);
    if (!config.owns(id)) {
      skip_node(reader, id, config);
      continue;
    }
    Node& each = node(id);
    get_node(reader, each, worker);
    if ((each.scheduled = !each.quiet())) scheduled_.push_back(&each);
  }
  get_dram(reader, world_.dram, config);
  if (!reader.done()) {  // Version 1 ends here.
    for (const u32 id : saved) get_full_windows(reader, nodes_[id].get(), config.shape);
  }
  network_->restore(reader);
  if (config.limits.any()) world_.full_lanes.restore(reader);
  if (!reader.done()) restore_observations(reader);  // So do 2 and 3, here.
  require(reader.done(), "something follows the machine's state");
  const bool busy = !scheduled_.empty() || !network_->empty();
  quiet_ = !peers_.greatest("restored", std::array<u64, 1>{busy})[0];
}

}  // namespace updown
