#include "model/crossings.hpp"

#include "model/segments.hpp"

namespace updown {

namespace {

void for_lines_past_block(const Message& request, auto visit) {
  for_each_line(request.rest(), 8 * request.data_words - request.target().first_bytes(), visit);
}

void copy_masked(u8* to, const u8* from, u64 mask) {
  for (; mask; mask &= mask - 1) to[std::countr_zero(mask)] = from[std::countr_zero(mask)];
}

}  // namespace

void EpochStart::keep_line(u64 physical) {
  const u64 address = physical - physical % kLineBytes;
  std::lock_guard lock(mutex_);
  if (const auto [line, is_new] = lines_.try_emplace(address); is_new) {
    dram_.transfer(address, line->second.data(), kLineBytes, false);
  }
}

void EpochStart::read_line(u64 address, u8* bytes) {
  std::lock_guard lock(mutex_);
  const auto kept = lines_.find(address);
  if (kept == lines_.end()) return dram_.transfer(address, bytes, kLineBytes, false);
  std::ranges::copy(kept->second, bytes);
}

bool BorrowedLines::announce(const Message& read) {
  bool here = true;
  for_lines_past_block(read, [&](u64 address, u32, u32) {
    Line& line = lines_[address];
    ++line.waiting_reads;
    here &= line.fetched;
  });
  return here;
}

void BorrowedLines::serve(const Message& request, u8* data, EpochStart& memory) {
  data += request.target().first_bytes();
  for_lines_past_block(request, [&](u64 address, u32 start, u32 count) {
    if (request.kind == Kind::Write) {
      Line& line = lines_[address];
      std::memcpy(line.bytes + start, data, count);
      line.written |= byte_mask(start, count);
    } else if (request.target().announced) {
      Line& line = lines_[address];
      std::memcpy(data, line.bytes + start, count);
      --line.waiting_reads;
    } else {
      u8 bytes[kLineBytes];
      memory.read_line(address, bytes);
      if (const auto own = lines_.find(address); own != lines_.end()) {
        copy_masked(bytes, own->second.bytes, own->second.written);
      }
      std::memcpy(data, bytes + start, count);
    }
    data += count;
  });
}

void BorrowedLines::fetch(std::span<BorrowedLines* const> nodes, const Config& config,
                          const Peers& peers, EpochStart& memory) {
  if (nodes.empty() && peers.alone()) return;
  std::vector<Writer> questions(config.ranks), answers(config.ranks);
  std::vector<std::vector<Line*>> asked(config.ranks);
  for (BorrowedLines* node : nodes) {
    node->needed_by_ = ~u64{0};
    for (auto& [address, line] : node->lines_) {
      if (line.fetched || !line.waiting_reads) continue;
      const u32 rank = config.rank_of(node_of_physical(address));
      questions[rank].put(address);
      asked[rank].push_back(&line);
    }
  }

  u8 bytes[kLineBytes];
  auto parcels = peers.exchange("lines wanted", questions);
  for (u32 rank = 0; rank < config.ranks; ++rank) {
    for (Reader reader(parcels[rank].bytes); !reader.done();) {
      memory.read_line(reader.get(), bytes);
      answers[rank].put_bytes(bytes, kLineBytes);
    }
  }
  parcels = peers.exchange("lines lent", answers);
  for (u32 rank = 0; rank < config.ranks; ++rank) {
    Reader reader(parcels[rank].bytes);
    for (Line* line : asked[rank]) {
      reader.get_bytes(bytes, kLineBytes);
      copy_masked(line->bytes, bytes, ~line->written);
      line->fetched = true;
    }
  }
}

void BorrowedLines::give_back(std::span<BorrowedLines* const> nodes, const Config& config,
                              const Peers& peers, Dram& dram) {
  std::vector<Writer> changes(config.ranks);
  for (BorrowedLines* node : nodes) {
    for (auto& [address, line] : node->lines_) {
      line.fetched = false;
      if (!line.written) continue;
      Writer& writer = changes[config.rank_of(node_of_physical(address))];
      writer.put(node->node_, address, std::exchange(line.written, 0));
      writer.put_bytes(line.bytes, kLineBytes);
    }
    std::erase_if(node->lines_, [](const auto& each) { return !each.second.waiting_reads; });
  }

  struct Change {
    u64 node, address, written;
    u8 bytes[kLineBytes];
  };
  std::vector<Change> arrived;
  for (const Parcel& parcel : peers.exchange("lines returned", changes)) {
    for (Reader reader(parcel.bytes); !reader.done();) {
      arrived.push_back({reader.get(), reader.get(), reader.get(), {}});
      reader.get_bytes(arrived.back().bytes, kLineBytes);
    }
  }
  std::ranges::sort(arrived, {}, &Change::node);
  for (const Change& each : arrived)
    copy_masked(dram.locate(each.address), each.bytes, each.written);
}

}  // namespace updown
