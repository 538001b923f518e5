#include "model/crossings.hpp"

#include "model/segments.hpp"

namespace updown {

namespace {

void for_lines_past_block(const Message& request, auto visit) {
  const Target& target = request.target();
  for_each_line(target.rest, 8 * request.data_words - target.first_bytes, visit);
}

void copy_masked(u8* to, const u8* from, u64 mask) {
  for (; mask; mask &= mask - 1) to[std::countr_zero(mask)] = from[std::countr_zero(mask)];
}

}  // namespace

bool BorrowedLines::announce(const Message& read) {
  bool here = true;
  for_lines_past_block(read, [&](u64 address, u32, u32) {
    Line& line = lines_[address];
    ++line.waiting_reads;
    here &= line.fetched;
  });
  return here;
}

void BorrowedLines::serve(const Message& request, u8* data) {
  data += request.target().first_bytes;
  for_lines_past_block(request, [&](u64 address, u32 start, u32 count) {
    Line& line = lines_[address];
    if (request.kind == Kind::Write) {
      std::memcpy(line.bytes + start, data, count);
      line.written |= byte_mask(start, count);
    } else {
      std::memcpy(data, line.bytes + start, count);
      --line.waiting_reads;
    }
    data += count;
  });
}

void BorrowedLines::fetch(std::span<BorrowedLines* const> nodes, const Config& config,
                          const Peers& peers, Dram& dram) {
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
      dram.transfer(reader.get(), bytes, kLineBytes, false);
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
      writer.put(address, std::exchange(line.written, 0));
      writer.put_bytes(line.bytes, kLineBytes);
    }
    std::erase_if(node->lines_, [](const auto& each) { return !each.second.waiting_reads; });
  }

  u8 bytes[kLineBytes];
  for (const Parcel& parcel : peers.exchange("lines returned", changes)) {
    for (Reader reader(parcel.bytes); !reader.done();) {
      const u64 address = reader.get(), written = reader.get();
      reader.get_bytes(bytes, kLineBytes);
      copy_masked(dram.locate(address), bytes, written);
    }
  }
}

}  // namespace updown
