// The contents of physical memory. Pages come into being, zeroed, when they are first touched.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstring>

#include "heap.hpp"

namespace updown {

constexpr u32 kLineBytes = 64;

// A bit for each of `count` bytes of a line, which is at least one.
constexpr u64 byte_mask(u32 start, u32 count) { return ~u64{0} >> (kLineBytes - count) << start; }

// Visits the lines of a range: each one's address, and the start and count of its bytes in the
// range.
void for_each_line(u64 physical, u64 bytes, auto visit) {
  for (u64 count; bytes > 0; physical += count, bytes -= count) {
    const u32 start = physical % kLineBytes;
    count = std::min<u64>(bytes, kLineBytes - start);
    visit(physical - start, start, count);
  }
}

class Dram {
 public:
  static constexpr u32 kPageBits = 16;
  static constexpr u64 kPageBytes = 1 << kPageBits;

  explicit Dram(Arena& arena) : arena_(arena), root_(sizeof(Entry) << kRootBits) {}

  u8* locate(u64 physical) {
    u8* middle = child(root_.data(), physical >> (kPageBits + kLeafBits + kMiddleBits),
                       sizeof(Entry) << kMiddleBits);
    u8* leaf = child(middle, (physical >> (kPageBits + kLeafBits)) % (1 << kMiddleBits),
                     sizeof(Entry) << kLeafBits);
    return child(leaf, (physical >> kPageBits) % (1 << kLeafBits), kPageBytes) +
           physical % kPageBytes;
  }

  bool is_backed(u64 physical) const {
    u8* leaf = find_leaf(physical);
    return leaf && entry(leaf, (physical >> kPageBits) % (1 << kLeafBits));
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

  // Returns the pages of a page-aligned range, which then reads as zero again.
  void discard(u64 physical, u64 bytes) {
    for (const u64 end = physical + bytes; physical < end;) {
      const u64 stop = std::min(end, ((physical >> kLeafSpan) + 1) << kLeafSpan);
      u8* leaf = find_leaf(physical);
      for (; leaf && physical < stop; physical += kPageBytes) {
        u8* page = entry(leaf, (physical >> kPageBits) % (1 << kLeafBits)).exchange(nullptr);
        if (page) spare_pages_.push_back(page);
      }
      physical = stop;
    }
  }

  // In ascending order of address.
  void for_each_page(auto visit) const {
    for (u64 top = 0; top < 1 << kRootBits; ++top) {
      u8* middle = entry(root_.data(), top);
      for (u64 index = 0; middle && index < 1 << kMiddleBits; ++index) {
        u8* leaf = entry(middle, index);
        const u64 start = (top << kMiddleBits | index) << kLeafSpan;
        for (u64 place = 0; leaf && place < 1 << kLeafBits; ++place) {
          if (const u8* page = entry(leaf, place)) visit(start + place * kPageBytes, page);
        }
      }
    }
  }

 private:
  using Entry = std::atomic<u8*>;
  static constexpr u32 kLeafBits = 11, kMiddleBits = 10, kRootBits = 15;

  static Entry& entry(u8* table, u64 index) { return reinterpret_cast<Entry*>(table)[index]; }

  static constexpr u32 kLeafSpan = kPageBits + kLeafBits;

  u8* find_leaf(u64 physical) const {
    u8* middle = entry(root_.data(), physical >> (kLeafSpan + kMiddleBits));
    return middle ? entry(middle, (physical >> kLeafSpan) % (1 << kMiddleBits)).load() : nullptr;
  }

  u8* child(u8* table, u64 index, size_t bytes) {
    u8* found = entry(table, index).load(std::memory_order_acquire);
    return found ? found : create(entry(table, index), bytes);
  }

  [[gnu::noinline]] u8* create(Entry& place, size_t bytes) {
    std::lock_guard lock(mutex_);
    if (place) return place;  // Another node was first.
    if (bytes != kPageBytes || spare_pages_.empty()) return place = arena_.take_zeroed(bytes);
    u8* page = spare_pages_.back();
    spare_pages_.pop_back();
    std::memset(page, 0, kPageBytes);
    return place = page;
  }

  std::mutex mutex_;
  std::vector<u8*> spare_pages_;
  Arena& arena_;
  Mapping root_;
};

}  // namespace updown
