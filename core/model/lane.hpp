// A lane's state: one cache line, with a bank and a thread table that grow as they are used.
#pragma once

#include <algorithm>
#include <numeric>

#include "host/queue.hpp"
#include "model/config.hpp"

namespace updown {

// A lane's thread IDs, and the threads that live from one event to the next. Packed to fit Lane.
//
// Until a thread outlives its event the IDs simply rotate, so there is no table and `first_free_`
// is the next ID.
class __attribute__((packed)) ThreadTable {
 public:
  u32 ids_used() const { return ids_used_; }
  Thread* find(u32 id) const { return id < capacity_ ? slots_[id] : nullptr; }

  u32 alive_while_running() const { return capacity_ ? ids_used_ - free_count_ : 1; }

  // For snapshots: the free queue is the IDs from the first unused one up, and then the freed ones.
  u32 first_unused_id() const { return capacity_ ? ids_used_ : first_free_; }
  std::vector<u8> freed_ids(u32 limit) const {
    std::vector<u8> ids(free_count_);
    u32 place = 0;
    for (u8& id : ids) id = free_ids()[(first_free_ + place++) % limit];
    return ids;
  }

  // For prefetching: what a dispatch will read.
  const u8* next_free_id() const { return free_ids() + first_free_; }
  Thread* const* slot_of(u32 id) const { return choose(id < capacity_, slots_ + id, no_slots_); }

  // The ID at the front of the free queue; kNewThread if there is none.
  u32 take_id(u32 limit, Heap& heap) {
    if (ids_used_ < limit) {
      if (!capacity_) return first_free_;
      if (ids_used_ == ring_bytes()) grow(heap);
      return ids_used_++;
    }
    const u32 first = first_free_;
    if (free_count_ == 0) [[unlikely]]
      return kNewThread;
    --free_count_;
    ++first_free_;
    if (first + 1 == limit) [[unlikely]]
      first_free_ = opaque(0);
    return free_ids()[first];
  }

  void release_id(u32 id, u32 limit) {
    if (!capacity_) {
      first_free_ = id + 1 == limit ? 0 : id + 1;
      return;
    }
    const u32 end = first_free_ + free_count_++;
    free_ids()[std::min(end, end - limit)] = id;  // The difference wraps if it is negative.
  }

  // Most threads end in the event that creates them, and never touch their slot.
  void keep(u32 id, Thread* thread, Heap& heap) {
    if (id >= capacity_) [[unlikely]]
      make_room(id, heap);
    slots_[id] = thread;
  }
  void forget(u32 id) {
    if (id < capacity_) slots_[id] = nullptr;
  }

  // Goes back to having no table, if the one that a paused event needed holds nothing more.
  void drop_if_unused(u32 limit, Heap& heap) {
    if (!capacity_ || ids_used_ == limit || free_count_ != ids_used_) return;
    for (u32 id = 0; id < ids_used_; ++id) {
      if (free_ids()[id] != id) return;
    }
    const u8 next = ids_used_;
    heap.release(slots_, table_class());
    *this = {};
    first_free_ = next;
  }

 private:
  // A ring of freed IDs, after the slots. The IDs never used come before them in the free queue,
  // so the ring does not turn until the table has stopped growing.
  u8* free_ids() const { return reinterpret_cast<u8*>(slots_ + capacity_); }

  // The slots in a block of each size class, beside its ring. Only threads that are kept need one,
  // and those often have the lowest IDs.
  static constexpr u8 kCapacities[] = {6, 12, 24, 40, 104, 232, kNewThread};
  u32 ring_bytes() const { return capacity_ < kCapacities[3] ? capacity_ / 6 * 16 : 256; }
  u32 table_class() const { return std::ranges::find(kCapacities, capacity_) - kCapacities; }

  [[gnu::noinline]] void make_room(u32 running, Heap& heap) {
    const bool was_rotating = !capacity_;
    while (capacity_ <= running) grow(heap);
    if (!was_rotating) return;
    // In rotation the IDs above the running one come next and then those below, as they would if
    // those above had never been used.
    std::iota(free_ids(), free_ids() + running, 0);
    first_free_ = 0;
    free_count_ = running;
    ids_used_ = running + 1;
  }

  [[gnu::noinline]] void grow(Heap& heap) {
    const u32 new_class = capacity_ ? table_class() + 1 : 0, capacity = kCapacities[new_class];
    Thread** slots = static_cast<Thread**>(heap.take(new_class));
    std::fill(std::copy_n(slots_, capacity_, slots), slots + capacity, nullptr);
    if (capacity_) {
      std::copy_n(free_ids(), ring_bytes(), reinterpret_cast<u8*>(slots + capacity));
      heap.release(slots_, new_class - 1);
    }
    slots_ = slots;
    capacity_ = capacity;
  }

  // Never null, which is slow to prefetch.
  static inline Thread* no_slots_[32] = {};
  Thread** slots_ = no_slots_;
  u8 capacity_ = 0;
  u8 ids_used_ = 0;
  u8 first_free_ = 0;
  u8 free_count_ = 0;
};

class alignas(64) Lane {
 public:
  u8* bank() const { return bank_; }
  u64 bank_bytes() const { return bank_mask_ + (bank_mask_ & 1); }
  u64 bank_mask() const { return bank_mask_; }

  // A new thread has no slot until its first event has ended, since most end with it.
  Thread* paused_thread() const {
    return resume_site != kNoSite && !queue.empty() ? queue.front().paused_thread : nullptr;
  }
  void enter_paused_thread(Heap& heap) {
    if (Thread* thread = paused_thread())
      threads.keep(thread_of(queue.front().event_word), thread, heap);
  }

  // The last instructions of an event may have run ahead of the window; it still counts.
  u32 events_unfinished() const { return queue.length() + (overhang && resume_site == kNoSite); }

  void grow_bank(u64 bytes, Heap& heap) {
    if (bytes <= bank_bytes()) return;
    const u64 grown = std::bit_ceil(std::max<u64>(bytes, 128));
    u8* bank = static_cast<u8*>(heap.take(size_class_for(grown)));
    std::fill(std::copy_n(bank_, bank_bytes(), bank), bank + grown, 0);
    if (bank_mask_) heap.release(bank_, size_class_for(bank_bytes()));
    bank_ = bank;
    bank_mask_ = grown - 1;
  }

  LaneQueue queue;  // The event that is running stays at the front until it ends.
  u64 busy_cycles = 0;
  ThreadTable threads;
  u32 resume_site = kNoSite;
  u32 overhang = 0;     // Cycles of later windows that are spent already.
  u8 full_windows = 0;  // The latest that it has used up, one after another.

 private:
  static inline u8 no_bank_[4096];
  std::uint16_t bank_mask_ = 0;
  u8* bank_ = no_bank_;
};
static_assert(sizeof(Lane) == 64);

}  // namespace updown
