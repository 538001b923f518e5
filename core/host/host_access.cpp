// The host's access to memory and lanes, between runs.
#include "host/engine.hpp"
#include "host/parking.hpp"
#include "model/scratchpad.hpp"
#include "model/window.hpp"

namespace updown {

namespace {

// Ranks pass a long read around in parts of this size, so that it needs no second copy.
constexpr u64 kSharedReadBytes = 4 << 20;

// Visits the pieces that each lie in one block and one page, with their physical addresses.
void for_each_piece(const Segment& segment, u64 address, std::span<u8> bytes, auto visit) {
  for (u64 done = 0, piece; done < bytes.size(); done += piece) {
    piece = std::min<u64>(bytes.size() - done, segment.bytes_to_block_end(address + done));
    const u64 physical = segment.translate(address + done);
    piece = std::min(piece, Dram::bytes_to_page_end(physical));
    visit(physical, bytes.subspan(done, piece));
  }
}

void read_piece(Dram& dram, u64 physical, std::span<u8> piece) {
  if (dram.is_backed(physical)) return dram.transfer(physical, piece.data(), piece.size(), false);
  std::ranges::fill(piece, 0);
}

}  // namespace

template <typename Edit>
void Engine::edit_segment_tables(Edit edit) {
  edit(world_.segments);
  for (const auto& each : nodes_) {
    if (!each) continue;
    for (LaneGroup& group : each->groups) {
      for (auto& table : group.segments) {
        if (table) edit(*table);
      }
    }
  }
}

void Engine::add_segment(const Segment& segment) {
  edit_segment_tables([&](SegmentTable& table) { table.add(segment); });
}

void Engine::remove_segment(u64 base, bool is_private) {
  edit_segment_tables([&](SegmentTable& table) { table.remove(base, is_private); });
}

void Engine::protect_segment(u64 base) {
  edit_segment_tables([&](SegmentTable& table) { table.protect(base); });
}

void Engine::discard_dram(u64 physical, u64 bytes, u32 nodes) {
  world_.private_use.forget(physical, bytes);
  for (u64 index = 0; index < nodes; ++index) {
    world_.dram.discard(physical + (index << kNodeOffsetBits), bytes);
  }
}

std::optional<Segment> Engine::find_segment(u64 address, u64 bytes,
                                            std::optional<u32> seen_from_lane) {
  const SegmentTable* table = &world_.segments;
  const Shape& shape = world_.config.shape;
  const u32 home = shape.node_of(seen_from_lane.value_or(0));
  if (seen_from_lane && nodes_.at(home)) {
    const u32 index = shape.index_of(*seen_from_lane);
    const LaneGroup& group = nodes_[home]->groups[index / kGroupLanes];
    if (const auto& own = group.segments[shape.accelerator_in_group(index)]) table = own.get();
  }
  const Segment* found = table->find(address, bytes);
  Segment segment = found ? *found : Segment{};
  if (seen_from_lane) peers_.broadcast("segment", home, bytes_of(&segment));
  return segment.bytes ? std::optional(segment) : std::nullopt;
}

bool Engine::transfer_dram(u64 address, std::span<u8> bytes, bool write,
                           std::optional<u32> seen_from_lane) {
  const auto segment = find_segment(address, bytes.size(), seen_from_lane);
  if (!segment) return bytes.empty();
  if (!write && !segment->is_private() && !peers_.alone()) {
    for (u64 done = 0; done < bytes.size(); done += kSharedReadBytes) {
      const u64 part = std::min<u64>(kSharedReadBytes, bytes.size() - done);
      read_dram_of_all_ranks(*segment, address + done, bytes.subspan(done, part));
    }
    return true;
  }
  for_each_piece(*segment, address, bytes, [&](u64 physical, std::span<u8> piece) {
    if (!write) return read_piece(world_.dram, physical, piece);
    if (segment->is_private()) world_.private_use.forget(physical, piece.size());
    if (segment->is_private() || world_.config.owns(node_of_physical(physical))) {
      world_.dram.transfer(physical, piece.data(), piece.size(), true);
    }
  });
  return true;
}

bool Engine::map_dram(View view) {
  const auto segment = find_segment(view.address, view.bytes(), {});
  if (!segment) return view.bytes() == 0;
  view.segment = *segment;
  const View& kept = world_.dram.keep(view);
  const bool is_private = segment->is_private();
  for (u64 at = 0, piece; at < view.bytes(); at += piece) {
    const u64 physical = segment->translate(view.address + at);
    piece = std::min({view.bytes() - at, segment->bytes_to_block_end(view.address + at),
                      Dram::bytes_to_page_end(physical)});
    const u64 page = physical - physical % Dram::kPageBytes;
    if (is_private) {
      world_.private_use.forget(physical, piece);
    } else if (!world_.config.owns(node_of_physical(physical))) {
      continue;
    } else if (view.position(page) < view.bytes() &&
               view.position(page + Dram::kPageBytes - 1) < view.bytes()) {
      world_.dram.show(page, kept);
      continue;
    }
    view.read(at, world_.dram.locate(physical), piece);
  }
  return true;
}

std::vector<std::pair<u64, u64>> Engine::own_runs(u64 address, u64 bytes) const {
  std::vector<std::pair<u64, u64>> runs;
  const Segment* segment = world_.segments.find(address, bytes);
  for (u64 at = 0, piece; segment && !segment->is_private() && at < bytes; at += piece) {
    piece = std::min(bytes - at, segment->bytes_to_block_end(address + at));
    if (!world_.config.owns(node_of_physical(segment->translate(address + at)))) continue;
    if (runs.empty() || runs.back().second != at) runs.emplace_back(at, at);
    runs.back().second += piece;
  }
  return runs;
}

void Engine::read_dram_of_all_ranks(const Segment& segment, u64 address, std::span<u8> bytes) {
  const Config& config = world_.config;
  Writer own;
  for_each_piece(segment, address, bytes, [&](u64 physical, std::span<u8> piece) {
    if (!config.owns(node_of_physical(physical))) return;
    read_piece(world_.dram, physical, piece);
    own.put_bytes(piece.data(), piece.size());
  });
  const auto parcels = peers_.share("DRAM", own);
  std::vector<Reader> readers;
  for (const Parcel& parcel : parcels) readers.emplace_back(parcel.bytes);
  for_each_piece(segment, address, bytes, [&](u64 physical, std::span<u8> piece) {
    readers[config.rank_of(node_of_physical(physical))].get_bytes(piece.data(), piece.size());
  });
}

bool Engine::transfer_scratchpad(u32 lane, u64 offset, std::span<u8> bytes, bool write) {
  const Shape& shape = world_.config.shape;
  const u32 first = shape.first_of_accelerator(lane), home = shape.node_of(lane);
  offset += (lane - first) * kBankSpacing;
  if (lane >= world_.config.lanes || !Pool::holds(shape, offset, bytes.size())) return false;
  if (write ? world_.config.owns(home) : nodes_[home] != nullptr) {
    Pool pool(&node(home).lane(shape.index_of(first)), shape, workers_[0]->heap);
    pool.transfer(offset, bytes.data(), bytes.size(), write);
  } else if (!write) {
    std::ranges::fill(bytes, 0);
  }
  if (write) return true;
  peers_.broadcast("scratchpad", home, bytes);
  if (follower_ && follower_->races && !quiet_)
    follower_->races->host_reads(kFirstBankAddress + first * kBankSpacing + offset, bytes.size());
  return true;
}

void Engine::send(u64 event_word, u64 continuation, const std::vector<u64>& operands) {
  const u32 lane = lane_of(event_word);
  if (lane >= world_.config.lanes || operands.size() < 2 || operands.size() > 9) {
    throw std::invalid_argument("a message needs a lane of the machine and 2 to 9 operands");
  }
  if (!in_step()) throw std::logic_error("the nodes are at different times");
  quiet_ = false;
  MessageBuffer buffer;
  buffer.message.size = Message::kHeaderWords + operands.size();
  buffer.message.event_word = event_word;
  buffer.message.continuation = continuation;
  std::ranges::copy(operands, buffer.body);
  if (follower_) follower_->host_sends(buffer.message, window_ * kWindowCycles);
  const u32 home = world_.config.shape.node_of(lane);
  if (!world_.config.owns(home)) return;
  Node& target = node(home);
  if (follower_) workers_[0]->recorder.open(window_, Stage::Host, lane);
  unpark(target, workers_[0]->heap);
  enqueue(*workers_[0], target, buffer.message, false);
  if (!std::exchange(target.scheduled, true)) scheduled_.push_back(&target);
}

std::map<u32, std::pair<u64, u32>> Engine::waiting_threads() const {
  std::map<u32, std::pair<u64, u32>> by_site;
  for (const auto& each : nodes_) {
    for (u32 index = 0; each && index < each->shape.node_lanes; ++index) {
      Lane& lane = each->lane(index);
      lane.enter_paused_thread(workers_[0]->heap);
      for (u32 id = 0; id < lane.threads.ids_used(); ++id) {
        if (const Thread* thread = lane.threads.find(id)) {
          const u32 number = each->first_lane() + index;
          ++by_site.try_emplace(thread->yield_site, 0, number).first->second.first;
        }
      }
    }
  }
  Writer own;
  for (const auto& [site, found] : std::exchange(by_site, {}))
    own.put(site, found.first, found.second);
  for (const Parcel& parcel : peers_.share("waiting threads", own)) {
    for (Reader reader(parcel.bytes); !reader.done();) {
      const u64 site = reader.get(), count = reader.get(), lane = reader.get();
      by_site.try_emplace(site, 0, lane).first->second.first += count;
    }
  }
  return by_site;
}

std::vector<u64> Engine::lane_busy_cycles(u32 node) const {
  std::vector<u64> cycles(world_.config.shape.node_lanes);
  if (const auto& found = nodes_.at(node)) {
    for (u32 index = 0; index < cycles.size(); ++index)
      cycles[index] = found->lane(index).busy_cycles;
  }
  peers_.broadcast("busy cycles", node, bytes_of(cycles.data(), cycles.size()));
  return cycles;
}

}  // namespace updown
