// Host memory for simulated state: huge pages, a limit, and blocks that are reused while in cache.
#pragma once

#include <unistd.h>

#include <array>
#include <atomic>
#include <bit>
#include <deque>
#include <mutex>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "host/abi.hpp"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, bytes)
#define ASAN_UNPOISON_MEMORY_REGION(address, bytes)
#endif

namespace updown {

struct OutOfMemory : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline const size_t kHostPageBytes = sysconf(_SC_PAGESIZE);

// Address space that costs nothing until it is touched. It is zeroed, or shows a file.
class Mapping {
 public:
  explicit Mapping(size_t bytes, int descriptor = -1, u64 offset = 0);
  Mapping(Mapping&& other) noexcept;
  ~Mapping();
  u8* data() const { return data_; }

 private:
  u8* data_;
  size_t bytes_;
};

// Block sizes are 64 << class bytes. The larger ones take a cache line more, so that the first
// lines of many blocks do not all fall into the same cache sets.
// Threads are so many that they have a class of their own size.
constexpr u32 kThreadClass = 11;
constexpr u32 kSizeClasses = 12;
constexpr u32 kNodeChunkClass = 6;  // See queue.hpp.
constexpr size_t block_bytes(u32 size_class) {
  if (size_class == kThreadClass) return sizeof(Thread);
  return (size_t{64} << size_class) + (size_class >= 3 ? 64 : 0);
}
static_assert(sizeof(Thread) % 64 == 0);
constexpr u32 size_class_for(size_t bytes) { return std::bit_width((bytes - 1) / 64); }

// Free blocks pass between heaps in batches of this many.
constexpr size_t batch_blocks(u32 size_class) {
  return size_class == kThreadClass ? 1024 : size_t{4096} >> size_class;
}

// Shared by all host threads. Everything is released with the arena, and nothing before.
class Arena {
 public:
  explicit Arena(u64 limit_bytes) : limit_bytes_(limit_bytes) {}
  u8* take_zeroed(size_t bytes) { return take(dense_, bytes); }
  // For what may hardly be used: only the host pages that are touched take memory.
  u8* take_sparse(size_t bytes) { return take(sparse_, bytes); }
  void charge(size_t bytes);  // Counts memory that lives elsewhere against the limit.
  void put_free(u32 size_class, std::span<void* const> blocks);
  // Fills the start of `blocks` with free ones, and returns how many.
  size_t take_free(u32 size_class, std::span<void*> blocks);
  u64 free_bytes() const;
  // So little stays in the host's cache, and most prefetching would only cost time.
  bool is_small() const { return used_bytes_.load(std::memory_order_relaxed) < 9 << 20; }
  // Joins neighbouring free blocks, and cuts aligned pieces of `bytes` from them. No heap may be at
  // work meanwhile.
  std::vector<u8*> reclaim(size_t bytes);

 private:
  struct Supply {
    const bool huge_pages;
    u8* next = nullptr;
    size_t room = 0;
  };

  u8* take(Supply& supply, size_t bytes);

  std::mutex mutex_;
  std::vector<Mapping> mappings_;
  std::array<std::deque<void*>, kSizeClasses> free_;
  std::array<std::atomic<size_t>, kSizeClasses> free_counts_{};
  Supply dense_{true}, sparse_{false};
  std::atomic<u64> used_bytes_ = 0;
  const u64 limit_bytes_;
};

// One host thread's blocks. A block may be released to another heap than the one it came from.
// Free blocks are listed apart from themselves, since most have left the host's cache.
class Heap {
 public:
  explicit Heap(Arena& arena);

  u32 plain_messages = 256;  // See queue.hpp.
  // See backlog.hpp. This is about what a port passes in a window.
  u32 plain_backlog = 1 << 14;

  void* take(u32 size_class) {
    Shelf& shelf = shelves_[size_class];
    if (shelf.top == shelf.bottom) [[unlikely]] {
      if (!restock(size_class)) return carve(size_class);
    }
    void* const block = *--shelf.top;
    ASAN_UNPOISON_MEMORY_REGION(block, block_bytes(size_class));
    return block;
  }

  // One that will soon be taken, or else something harmless to prefetch.
  const void* upcoming(u32 size_class) const { return shelves_[size_class].top[-kUpcoming]; }

  void release(void* block, u32 size_class) {
    Shelf& shelf = shelves_[size_class];
    if (shelf.top == shelf.limit) [[unlikely]]
      set_aside(size_class);
    *shelf.top++ = block;
    ASAN_POISON_MEMORY_REGION(block, block_bytes(size_class));
  }

 private:
  static constexpr std::ptrdiff_t kUpcoming = 4;

  struct Shelf {
    void** top;
    void** bottom;
    void** limit;
  };

  bool restock(u32 size_class);
  void set_aside(u32 size_class);
  void* carve(u32 size_class);
  void renew_slab(size_t bytes);

  std::array<Shelf, kSizeClasses> shelves_;
  std::array<std::vector<void*>, kSizeClasses> room_;
  Arena& arena_;
  u8* slab_ = nullptr;
  size_t slab_room_ = 0;
};

}  // namespace updown
