// A lane's state: one cache line, with a bank and a thread table that grow as they are used.
#pragma once

#include <algorithm>

#include "config.hpp"
#include "queue.hpp"

namespace updown {

class alignas(64) Lane {
 public:
  Queue queue;  // The event that is running stays at the front until it ends.
  u64 busy_cycles = 0;
  u32 overhang = 0;  // Cycles of later windows that are spent already.
  u32 resume_site : 24 = kNoSite;
  u32 resume_thread : 8 = 0;

  u8* bank() const { return bank_; }
  u64 bank_bytes() const { return bank_bytes_; }

  void grow_bank(u64 bytes, Heap& heap) {
    if (bytes <= bank_bytes_) return;
    const u64 grown = std::bit_ceil(std::max<u64>(bytes, 128));
    bank_ = static_cast<u8*>(regrow(bank_, bank_bytes_, grown, heap));
    std::memset(bank_ + bank_bytes_, 0, grown - bank_bytes_);
    bank_bytes_ = grown;
  }

  u32 thread_ids_used() const { return ids_used_; }
  const void* thread_slot(u32 id) const { return slots_ + (id == kNewThread ? next_id() : id); }

  Thread* find_thread(u32 id) const {
    if (id >= ids_used_ || (slots_[id] & kFree)) return nullptr;
    return reinterpret_cast<Thread*>(slots_[id]);
  }

  // Takes the ID at the front of the free queue; kNewThread if there is none.
  u32 create_thread(u32 limit, Heap& heap) {
    u32 id;
    if (ids_used_ < limit) {
      id = ids_used_;
      if (id == 0 || (id >= 8 && std::has_single_bit(id))) {
        slots_ = static_cast<u64*>(regrow(slots_, 8 * id, 8 * std::max(8u, 2 * id), heap));
      }
      ++ids_used_;
    } else {
      id = first_free_;
      if (id == kNewThread) return id;
      first_free_ = slots_[id] >> 1;
    }
    slots_[id] = reinterpret_cast<u64>(new (heap.take(kThreadClass)) Thread{});
    return id;
  }

  void free_thread(u32 id, Heap& heap) {
    heap.release(reinterpret_cast<Thread*>(slots_[id]), kThreadClass);
    slots_[id] = kNewThread << 1 | kFree;
    if (first_free_ == kNewThread) {
      first_free_ = id;
    } else {
      slots_[last_free_] = id << 1 | kFree;
    }
    last_free_ = id;
  }

 private:
  static constexpr u64 kFree = 1;
  static constexpr u32 kThreadClass = size_class_for(sizeof(Thread));

  u32 next_id() const { return first_free_ == kNewThread ? ids_used_ : first_free_; }

  static void* regrow(void* old, size_t old_bytes, size_t bytes, Heap& heap) {
    void* grown = heap.take(size_class_for(bytes));
    if (old) {
      std::memcpy(grown, old, old_bytes);
      heap.release(old, size_class_for(old_bytes));
    }
    return grown;
  }

  u8* bank_ = nullptr;
  // By thread ID: a live thread's address, or kFree with the next free ID above it. The IDs never
  // used yet come first in the free queue, and have no slots.
  u64* slots_ = nullptr;
  u32 bank_bytes_ = 0;
  u8 ids_used_ = 0;
  u8 first_free_ = kNewThread;
  u8 last_free_ = kNewThread;
};
static_assert(sizeof(Lane) == 64);

}  // namespace updown
