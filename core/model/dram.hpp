// The contents of physical memory. A page comes into being when more than zeros is written to it.
// It may instead show a part of a view, until its first write makes it a copy of that.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstring>
#include <deque>
#include <functional>
#include <iterator>

#include "host/queue_pages.hpp"
#include "host/view.hpp"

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

  explicit Dram(Arena& arena)
      : queue_pages_(arena, kPageBytes), arena_(arena), root_(sizeof(Entry) << kRootBits) {}

  // Where a byte is to be read: in a view, in a page of its own, or nowhere since it is 0.
  struct Place {
    const View* view;
    const u8* memory;
  };

  // The part of the page table that a caller has used last. No part ever moves.
  struct Recent {
    u64 span = ~u64{0};
    u8* leaf = nullptr;
  };

  Place find(u64 physical, Recent& recent) {
    if (physical >> kLeafSpan != recent.span) [[unlikely]]
      recent = {physical >> kLeafSpan, need_leaf(physical)};
    const u8* found = page_entry(recent.leaf, physical).load(std::memory_order_acquire);
    if (const View* view = as_view(found)) return {view, nullptr};
    return {nullptr, found ? found + physical % kPageBytes : nullptr};
  }
  Place find(u64 physical) {
    Recent none;
    return find(physical, none);
  }

  // For writing.
  u8* locate(u64 physical) {
    Entry& page = page_entry(physical);
    u8* found = page.load(std::memory_order_acquire);
    return (found && !as_view(found) ? found : create_page(page, physical)) + physical % kPageBytes;
  }

  const View& keep(const View& view) { return views_.emplace_back(view); }

  // The view, which has been kept, must cover the whole page.
  void show(u64 physical, const View& view) {
    u8* const shown = reinterpret_cast<u8*>(const_cast<View*>(&view)) + 1;
    release(page_entry(physical).exchange(shown), physical);
  }

  bool is_backed(u64 physical) const {
    u8* leaf = find_leaf(physical);
    return leaf && entry(leaf, (physical >> kPageBits) % (1 << kLeafBits));
  }

  u64 bytes_taken() const { return pages_taken_ * kPageBytes; }

  // When lanes turn from sending to writing, what their messages have left free becomes pages. That
  // takes a while, so it waits until there is much to gain.
  void reuse_free_blocks() {
    constexpr u64 kWorthwhile = 64 << 20;
    if (bytes_taken() < std::exchange(taken_when_asked_, bytes_taken()) + kPageBytes) return;
    const u64 free = arena_.free_bytes();
    left_by_reclaim_ = std::min(left_by_reclaim_, free);
    if (free < left_by_reclaim_ + std::max(kWorthwhile, left_by_reclaim_ / 4)) return;
    std::ranges::copy(arena_.reclaim(kPageBytes), std::back_inserter(spare_pages_));
    left_by_reclaim_ = arena_.free_bytes();
  }

  // These offsets, on every node, hold queues: each byte that is written is read at most once.
  void add_queues(u64 offset, u64 bytes) { queues_.emplace_back(offset, bytes); }

  bool is_in_queue(u64 physical) const {
    const u64 place = physical & (kPrivateBit | (kMostNodeBytes - 1));
    return std::ranges::any_of(queues_,
                               [&](auto each) { return place - each.first < each.second; });
  }

  // Whether the access may reach the end of one of the host's pages. In a queue, it advances that.
  static bool ends_host_page(u64 physical, u64 bytes) {
    constexpr u64 kLeastHostPage = 4096;
    return physical % kLeastHostPage + bytes >= kLeastHostPage;
  }

  void prepare_queue_read(u64 physical, u64 bytes) {
    for (const u64 end : {physical, physical + bytes - 1}) {
      if (const u8* byte = find(end).memory) QueuePages::touch(byte);
    }
  }

  // After a lane's access to a queue, which is cleared behind its reader. If the access advances
  // the queue, its page may move.
  [[gnu::noinline]] void tend_queue(u64 physical, u64 bytes, bool was_write) {
    for (u64 piece; bytes > 0; physical += piece, bytes -= piece) {
      const u64 at = physical % kPageBytes, room = kHostPageBytes - at % kHostPageBytes;
      piece = std::min({bytes, room, bytes_to_page_end(physical)});
      u8* const page = own_page(physical);
      if (page && !was_write) std::memset(page + at, 0, piece);
      if (!page || piece < room || kHostPageBytes > kPageBytes) continue;
      const u64 part = at + piece - kHostPageBytes;
      page_entry(physical) =
          was_write ? queue_pages_.pass_writer(page, part) : queue_pages_.pass_reader(page, part);
    }
  }

  i64 waiting_queue_bytes() const { return queue_pages_.waiting_bytes(); }

  // What is in an earlier file comes back into memory. A negative descriptor is no file.
  void keep_queues_in(int descriptor, u64 most_bytes) {
    for_each_page([&](u64 physical, const u8* page) {
      if (!queue_pages_.is_in_file(page)) return;
      page_entry(physical) = static_cast<u8*>(std::memcpy(queue_pages_.take(), page, kPageBytes));
    });
    queue_pages_.drop_file();
    queue_pages_.use_file(descriptor, most_bytes);
  }

  static u64 bytes_to_page_end(u64 physical) { return kPageBytes - physical % kPageBytes; }

  // Copies between the host's bytes and a physical range, which may span pages.
  void transfer(u64 physical, u8* host, u64 bytes, bool write) {
    while (bytes > 0) {
      const u64 piece = std::min(bytes, bytes_to_page_end(physical));
      const auto [view, memory] = find(physical);
      if (memory) [[likely]] {
        std::memcpy(write ? const_cast<u8*>(memory) : host, write ? host : memory, piece);
      } else if (write) {
        const bool changes = view || std::any_of(host, host + piece, std::identity{});
        if (changes) std::memcpy(locate(physical), host, piece);
      } else if (view) {
        view->read_physical(physical, host, piece);
      } else {
        std::memset(host, 0, piece);
      }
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
        release(entry(leaf, (physical >> kPageBits) % (1 << kLeafBits)).exchange(nullptr),
                physical);
      }
      physical = stop;
    }
  }

  // In ascending order of address, without those that show a view.
  void for_each_page(auto visit) const {
    for (u64 top = 0; top < 1 << kRootBits; ++top) {
      u8* middle = entry(root_.data(), top);
      for (u64 index = 0; middle && index < 1 << kMiddleBits; ++index) {
        u8* leaf = entry(middle, index);
        const u64 start = (top << kMiddleBits | index) << kLeafSpan;
        for (u64 place = 0; leaf && place < 1 << kLeafBits; ++place) {
          const u8* page = entry(leaf, place);
          if (!page || as_view(page)) continue;
          visit(start + place * kPageBytes, page);
          queue_pages_.let_go(page);
        }
      }
    }
  }

 private:
  using Entry = std::atomic<u8*>;
  static constexpr u32 kLeafBits = 11, kMiddleBits = 10, kRootBits = 17;

  static Entry& entry(u8* table, u64 index) { return reinterpret_cast<Entry*>(table)[index]; }

  static constexpr u32 kLeafSpan = kPageBits + kLeafBits;

  u8* find_leaf(u64 physical) const {
    u8* middle = entry(root_.data(), physical >> (kLeafSpan + kMiddleBits));
    return middle ? entry(middle, (physical >> kLeafSpan) % (1 << kMiddleBits)).load() : nullptr;
  }

  // An odd entry is one past the address of a view.
  static const View* as_view(const u8* page) {
    const bool odd = reinterpret_cast<std::uintptr_t>(page) & 1;
    return odd ? reinterpret_cast<const View*>(page - 1) : nullptr;
  }

  u8* own_page(u64 physical) {
    return const_cast<u8*>(find(physical - physical % kPageBytes).memory);
  }

  u8* need_leaf(u64 physical) {
    u8* middle = child(root_.data(), physical >> (kLeafSpan + kMiddleBits), kMiddleBits);
    return child(middle, (physical >> kLeafSpan) % (1 << kMiddleBits), kLeafBits);
  }

  static Entry& page_entry(u8* leaf, u64 physical) {
    return entry(leaf, (physical >> kPageBits) % (1 << kLeafBits));
  }
  Entry& page_entry(u64 physical) { return page_entry(need_leaf(physical), physical); }

  u8* child(u8* table, u64 index, u32 bits) {
    u8* found = entry(table, index).load(std::memory_order_acquire);
    return found ? found : create_table(entry(table, index), bits);
  }

  [[gnu::noinline]] u8* create_table(Entry& place, u32 bits) {
    std::lock_guard lock(mutex_);
    if (place) return place;  // Another node was first.
    return place = arena_.take_zeroed(sizeof(Entry) << bits);
  }

  [[gnu::noinline]] u8* create_page(Entry& place, u64 physical) {
    std::lock_guard lock(mutex_);
    const View* view = as_view(place);
    if (place && !view) return place;
    u8* page;
    pages_taken_ += !is_in_queue(physical);
    if (is_in_queue(physical)) {
      page = queue_pages_.take();
    } else if (spare_pages_.empty()) {
      const bool sparse = !view && is_far_from_others(physical);
      page = sparse ? arena_.take_sparse(kPageBytes) : arena_.take_zeroed(kPageBytes);
    } else {
      page = spare_pages_.back();
      spare_pages_.pop_back();
      std::memset(page, 0, kPageBytes);
    }
    if (view) view->read_physical(physical - physical % kPageBytes, page, kPageBytes);
    return place = page;
  }

  // Such a page mostly begins a room for each lane, of which the lane uses a few lines.
  bool is_far_from_others(u64 physical) const {
    constexpr u64 kReach = 16;
    u8* leaf = find_leaf(physical);
    const u64 place = (physical >> kPageBits) % (1 << kLeafBits);
    const u64 end = std::min<u64>(place + kReach, 1 << kLeafBits);
    for (u64 other = place - std::min(place, kReach); other < end; ++other) {
      if (entry(leaf, other)) return false;
    }
    return true;
  }

  void release(u8* page, u64 physical) {
    if (!page || as_view(page)) return;
    is_in_queue(physical) ? queue_pages_.release(page) : spare_pages_.push_back(page);
  }

  std::mutex mutex_;
  std::vector<u8*> spare_pages_;
  std::deque<View> views_;
  std::vector<std::pair<u64, u64>> queues_;
  QueuePages queue_pages_;
  u64 pages_taken_ = 0, taken_when_asked_ = 0, left_by_reclaim_ = 0;
  Arena& arena_;
  Mapping root_;
};

}  // namespace updown
