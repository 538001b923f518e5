#include "host/private_use.hpp"

#include <sstream>

#include "model/segments.hpp"

namespace updown {

void PrivateUse::mark(u64 physical, u64 bytes, u64 Use::* how) {
  for_each_line(physical, bytes, [&](u64 line, u32 start, u32 count) {
    Use& use = lines_[line];
    use.*how |= byte_mask(start, count);
    const u64 both = use.touched_here & use.written_elsewhere;
    if (both && !conflict_) conflict_ = line + std::countr_zero(both);
  });
}

void PrivateUse::note(const Message& request) {
  const Target& target = request.target();
  mark(target.physical, target.first_bytes(), &Use::touched_here);
  if (request.kind == Kind::Write) writes_.put(target.physical, target.first_bytes());
}

void PrivateUse::forget(u64 physical, u64 bytes) {
  const u64 end = physical + bytes;
  auto each = lines_.lower_bound(physical - physical % kLineBytes);
  for (; each != lines_.end() && each->first < end; ++each) {
    auto& [line, use] = *each;
    const u64 start = std::max(line, physical);
    const u64 kept = ~byte_mask(start - line, std::min(line + kLineBytes, end) - start);
    use = {use.touched_here & kept, use.written_elsewhere & kept};
  }
}

void PrivateUse::settle(const Config& config, const Peers& peers, Dram& dram) {
  u8 data[kLineBytes];
  Writer changes;
  const Bytes places = writes_.take();
  for (Reader reader(places); !reader.done();) {
    const u64 physical = reader.get(), bytes = reader.get();
    dram.transfer(physical, data, bytes, false);
    changes.put(physical, bytes);
    changes.put_bytes(data, bytes);
  }

  const auto parcels = peers.share("private writes", changes);
  for (u32 rank = 0; rank < config.ranks; ++rank) {
    for (Reader reader(parcels[rank].bytes); rank != config.rank && !reader.done();) {
      const u64 physical = reader.get(), bytes = reader.get();
      reader.get_bytes(data, bytes);
      dram.transfer(physical, data, bytes, true);
      mark(physical, bytes, &Use::written_elsewhere);
    }
  }

  if (const auto [conflict] = peers.greatest("private conflicts", std::array{conflict_});
      conflict) {
    std::ostringstream message;
    message << "one node writes the private memory at 0x" << std::hex << (conflict ^ kPrivateBit)
            << ", and a node of another MPI rank uses it; keep such data in a global allocation"
               " (dram_malloc), or run without MPI";
    throw SharedWrite(message.str());
  }
}

}  // namespace updown
