#include "observe/conflicts.hpp"

#include <algorithm>
#include <bit>

namespace updown {

namespace {

constexpr u64 kScratchpadWord = u64{1} << 63;

void for_each_word(const Access& access, auto visit) {
  const u64 end = access.address + access.bytes;
  for (u64 at = access.address; at < end; at = (at | 7) + 1) {
    const u32 bytes = std::min<u64>(end - at, 8 - at % 8);
    visit(at / 8 | (access.in_dram ? 0 : kScratchpadWord), u8(((1u << bytes) - 1) << at % 8));
  }
}

}  // namespace

void Conflicts::check() {
  const std::vector<Part> parts = parts_of_written_words();
  for (auto first = parts.begin(), last = first; first != parts.end(); first = last) {
    last = std::find_if(first, parts.end(), [&](Part each) { return each.word != first->word; });
    if (last[-1].access >= checked_) check_word({first, last});
  }
  checked_ = accesses_.size();
  for (const auto& [first, second, otherwise] : std::exchange(suspects_, {}))
    check_pair(second.address, first, second, otherwise);
}

// Most reads are of a graph that nobody writes. A filter spares sorting those.
std::vector<Conflicts::Part> Conflicts::parts_of_written_words() const {
  std::vector<bool> written(std::bit_ceil(16 * accesses_.size() + 1));
  const auto bit_of = [&](u64 word) {
    return written[((mix(0, word / 64) >> 20) + word % 64) & (written.size() - 1)];
  };
  for (const Access& each : accesses_) {
    if (each.use == Use::Write) for_each_word(each, [&](u64 word, u8) { bit_of(word) = true; });
  }
  std::vector<Part> parts;
  for (u32 index = 0; const Access& each : accesses_) {
    for_each_word(each, [&](u64 word, u8 mask) {
      if (bit_of(word)) parts.push_back({word, index, mask});
    });
    ++index;
  }
  std::ranges::sort(parts, {}, [](const Part& each) { return std::pair(each.word, each.access); });
  return parts;
}

// Each access is held against the last write of its bytes, and a write also against all since.
void Conflicts::check_word(std::span<const Part> parts) {
  readers_.clear();
  writers_.clear();
  for (const Part& part : parts) {
    const Access& access = accesses_[part.access];
    const bool writes = access.use == Use::Write;
    const auto meet = [&](Part& earlier) {
      const u8 common = earlier.mask & part.mask;
      const Access& other = accesses_[earlier.access];
      if (common && part.access >= checked_ && (access.in_dram || access.lane != other.lane))
        check_pair(8 * part.word + std::countr_zero(common), other, access, false);
      if (writes) earlier.mask ^= common;
    };
    for (std::vector<Part>* earlier : {&writers_, &readers_}) {
      std::ranges::for_each(*earlier, meet);
      if (!writes) break;
      std::erase_if(*earlier, [](const Part& each) { return !each.mask; });
    }
    (writes ? writers_ : readers_).push_back(part);
  }
}

void Conflicts::check_pair(u64 address, const Access& first, const Access& second, bool otherwise) {
  const std::pair<u32, u32> sites = std::minmax<u32>({first.site, second.site});
  if (races_.size() == kMostRaces || reported_.contains(sites)) return;
  if (first.value && first.value == second.value && first.address == second.address) return;
  const bool is_ordered = otherwise ? ordering_.precedes_otherwise(first.end, second.start)
                                    : ordering_.precedes(first.end, second.start);
  if (is_ordered) return;
  reported_.insert(sites);
  races_.push_back({address, first, second});
}

std::vector<u32> Conflicts::renumber(const Ordering::Renumbering& renumbered) {
  std::vector<u32> indices;
  checked_ = 0;
  for (Access each : accesses_) {
    indices.push_back(checked_);
    each.start = renumbered(each.start);
    if (each.end != kNone) each.end = renumbered(each.end);
    if (each.end) accesses_[checked_++] = each;
  }
  accesses_.resize(checked_);
  return indices;
}

void Conflicts::clear() {
  accesses_.clear();
  checked_ = 0;
}

}  // namespace updown
