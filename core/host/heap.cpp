#include "host/heap.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <string>
#include <utility>

namespace updown {

namespace {
constexpr size_t kMappingBytes = 64 << 20;
constexpr size_t kHugePageBytes = 2 << 20;
constexpr size_t kSlabBytes = 1 << 20;
}  // namespace

Mapping::Mapping(size_t bytes, int descriptor, u64 offset) : bytes_(bytes) {
  const int kind = descriptor < 0 ? MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE : MAP_SHARED;
  void* data = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, kind, descriptor, offset);
  if (data == MAP_FAILED) throw OutOfMemory("the host refused to map more memory");
  data_ = static_cast<u8*>(data);
}

Mapping::Mapping(Mapping&& other) noexcept
    : data_(std::exchange(other.data_, nullptr)), bytes_(other.bytes_) {}

Mapping::~Mapping() {
  if (!data_) return;
  ASAN_UNPOISON_MEMORY_REGION(data_, bytes_);
  munmap(data_, bytes_);
}

void Arena::charge(size_t bytes) {
  if ((used_bytes_ += bytes) > limit_bytes_) {
    used_bytes_ -= bytes;
    throw OutOfMemory("the simulation needs more than its limit of " +
                      std::to_string(limit_bytes_ >> 20) + " MiB of host memory");
  }
}

u8* Arena::take(Supply& supply, size_t bytes) {
  bytes = (bytes + 63) & ~size_t{63};
  charge(bytes);
  std::lock_guard lock(mutex_);
  if (bytes > supply.room) {
    u8* start = mappings_.emplace_back(kMappingBytes + kHugePageBytes).data();
    supply.next = start + (-reinterpret_cast<std::uintptr_t>(start) & (kHugePageBytes - 1));
    supply.room = kMappingBytes;
#ifdef MADV_HUGEPAGE
    // On a virtual machine, small pages are slow to touch.
    madvise(supply.next, supply.room, supply.huge_pages ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
#endif
  }
  supply.room -= bytes;
  return std::exchange(supply.next, supply.next + bytes);
}

void Arena::put_free(u32 size_class, std::span<void* const> blocks) {
  std::lock_guard lock(mutex_);
  free_[size_class].insert(free_[size_class].end(), blocks.begin(), blocks.end());
  free_counts_[size_class] = free_[size_class].size();
}

size_t Arena::take_free(u32 size_class, std::span<void*> blocks) {
  // Every fresh block asks, so the usual answer takes no lock.
  if (free_counts_[size_class].load(std::memory_order_relaxed) == 0) return 0;
  std::lock_guard lock(mutex_);
  auto& free = free_[size_class];
  const size_t count = std::min(blocks.size(), free.size());
  std::copy(free.end() - count, free.end(), blocks.begin());
  free.resize(free_counts_[size_class] = free.size() - count);
  return count;
}

u64 Arena::free_bytes() const {
  u64 bytes = 0;
  for (u32 each = 0; each < kSizeClasses; ++each) bytes += free_counts_[each] * block_bytes(each);
  return bytes;
}

std::vector<u8*> Arena::reclaim(size_t bytes) {
  // A block's address is a multiple of 64, which leaves room for its class.
  std::vector<std::uintptr_t> blocks;
  for (u32 size_class = 0; size_class < kSizeClasses; ++size_class) {
    for (void* block : std::exchange(free_[size_class], {})) {
      ASAN_UNPOISON_MEMORY_REGION(block, block_bytes(size_class));
      blocks.push_back(reinterpret_cast<std::uintptr_t>(block) | size_class);
    }
    free_counts_[size_class] = 0;
  }
  std::ranges::sort(blocks);
  const auto start = [&](size_t index) { return blocks[index] / 64 * 64; };
  const auto end = [&](size_t index) { return start(index) + block_bytes(blocks[index] % 64); };

  std::vector<u8*> pieces;
  for (size_t first = 0, last; first < blocks.size(); first = last + 1) {
    for (last = first; last + 1 < blocks.size() && end(last) == start(last + 1);) ++last;
    std::uintptr_t cut = (start(first) + kHostPageBytes - 1) / kHostPageBytes * kHostPageBytes;
    const bool is_long = cut + bytes <= end(last);
    for (; cut + bytes <= end(last); cut += bytes) pieces.push_back(reinterpret_cast<u8*>(cut));
    for (size_t index = first; index <= last; ++index) {
      if (is_long && start(index) < cut) continue;
      const u32 size_class = blocks[index] % 64;
      void* const block = reinterpret_cast<void*>(start(index));
      put_free(size_class, {&block, 1});
      ASAN_POISON_MEMORY_REGION(block, block_bytes(size_class));
    }
  }
  return pieces;
}

Heap::Heap(Arena& arena) : arena_(arena) {
  for (u32 size_class = 0; size_class < kSizeClasses; ++size_class) {
    std::vector<void*>& room = room_[size_class];
    room.assign(kUpcoming + 2 * batch_blocks(size_class), this);
    shelves_[size_class] = {&room[kUpcoming], &room[kUpcoming], room.data() + room.size()};
  }
}

bool Heap::restock(u32 size_class) {
  Shelf& shelf = shelves_[size_class];
  shelf.top += arena_.take_free(size_class, {shelf.bottom, batch_blocks(size_class)});
  return shelf.top != shelf.bottom;
}

// The blocks that were released last stay, since they may still be in cache.
void Heap::set_aside(u32 size_class) {
  Shelf& shelf = shelves_[size_class];
  const size_t count = batch_blocks(size_class);
  arena_.put_free(size_class, {shelf.bottom, count});
  shelf.top = std::copy_n(shelf.bottom + count, count, shelf.bottom);
}

// When a backlog drains, its messages become threads and fill lanes' queues. So small blocks are
// cut from the chunks that nodes' queues have given up, before any memory is added.
void Heap::renew_slab(size_t bytes) {
  const bool is_small = bytes <= block_bytes(kNodeChunkClass) / 4;
  if (void* spent; is_small && arena_.take_free(kNodeChunkClass, {&spent, 1})) {
    slab_ = static_cast<u8*>(spent);
    slab_room_ = block_bytes(kNodeChunkClass);
    ASAN_UNPOISON_MEMORY_REGION(slab_, slab_room_);
  } else {
    slab_ = arena_.take_zeroed(kSlabBytes);
    slab_room_ = kSlabBytes;
  }
}

void* Heap::carve(u32 size_class) {
  const size_t bytes = block_bytes(size_class);
  if (bytes > slab_room_) renew_slab(bytes);
  slab_room_ -= bytes;
  return std::exchange(slab_, slab_ + bytes);
}

}  // namespace updown
