// The contents of physical memory. Pages come into being, zeroed, when they are first touched.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstring>

#include "heap.hpp"

namespace updown {

class Dram {
 public:
  explicit Dram(Arena& arena) : arena_(arena), root_(sizeof(Entry) << kRootBits) {}

  u8* locate(u64 physical) {
    u8* middle = child(root_.data(), physical >> (kPageBits + kLeafBits + kMiddleBits),
                       sizeof(Entry) << kMiddleBits);
    u8* leaf = child(middle, (physical >> (kPageBits + kLeafBits)) % (1 << kMiddleBits),
                     sizeof(Entry) << kLeafBits);
    return child(leaf, (physical >> kPageBits) % (1 << kLeafBits), kPageBytes) +
           physical % kPageBytes;
  }

  static u64 bytes_to_page_end(u64 physical) { return kPageBytes - physical % kPageBytes; }

  // Copies between the host's bytes and a physical range, which may span pages.
  void transfer(u64 physical, u8* host, u64 bytes, bool write) {
    while (bytes > 0) {
      const u64 piece = std::min(bytes, bytes_to_page_end(physical));
      u8* memory = locate(physical);
      std::memcpy(write ? memory : host, write ? host : memory, piece);
      physical += piece;
      host += piece;
      bytes -= piece;
    }
  }

 private:
  using Entry = std::atomic<u8*>;
  static constexpr u32 kPageBits = 16, kLeafBits = 11, kMiddleBits = 10, kRootBits = 15;
  static constexpr u64 kPageBytes = 1 << kPageBits;

  u8* child(u8* table, u64 index, size_t bytes) {
    Entry& entry = reinterpret_cast<Entry*>(table)[index];
    u8* found = entry.load(std::memory_order_acquire);
    if (found) [[likely]] {
      return found;
    }
    // Two nodes may read one untouched page at once; the loser's page is left unused.
    u8* fresh = arena_.take_zeroed(bytes);
    return entry.compare_exchange_strong(found, fresh) ? fresh : found;
  }

  Arena& arena_;
  Mapping root_;
};

}  // namespace updown
