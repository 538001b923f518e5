#include "host/heap.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <functional>
#include <string>
#include <utility>

namespace updown {

namespace {
constexpr size_t kMappingBytes = 64 << 20;
constexpr size_t kHugePageBytes = 2 << 20;
constexpr size_t kSlabBytes = 1 << 20;
}  // namespace

void drop_if_zero(u8* byte) {
  u8* const page = byte - reinterpret_cast<std::uintptr_t>(byte) % kHostPageBytes;
  const u64* const words = reinterpret_cast<u64*>(page);
  if (std::none_of(words, words + kHostPageBytes / 8, std::identity{})) {
    madvise(page, kHostPageBytes, MADV_DONTNEED);
  }
}

Mapping::Mapping(size_t bytes) : bytes_(bytes) {
  void* data = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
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

void Arena::put_batch(u32 size_class, FreeBlock* batch) {
  std::lock_guard lock(mutex_);
  batches_[size_class].push_back(batch);
  ++batch_counts_[size_class];
}

FreeBlock* Arena::take_batch(u32 size_class) {
  // Every fresh block asks, so the usual answer takes no lock.
  if (batch_counts_[size_class].load(std::memory_order_relaxed) == 0) return nullptr;
  std::lock_guard lock(mutex_);
  auto& batches = batches_[size_class];
  if (batches.empty()) return nullptr;
  FreeBlock* batch = batches.back();
  batches.pop_back();
  --batch_counts_[size_class];
  return batch;
}

u64 Arena::free_bytes() const {
  u64 bytes = 0;
  for (u32 each = 0; each < kSizeClasses; ++each) {
    bytes += batch_counts_[each] * batch_blocks(each) * block_bytes(each);
  }
  return bytes;
}

std::vector<u8*> Arena::reclaim(size_t bytes) {
  // A block's address is a multiple of 64, which leaves room for its class.
  std::vector<std::uintptr_t> blocks;
  for (u32 size_class = 0; size_class < kSizeClasses; ++size_class) {
    while (FreeBlock* block = take_batch(size_class)) {
      for (; block; block = block->next) {
        ASAN_UNPOISON_MEMORY_REGION(block, block_bytes(size_class));
        blocks.push_back(reinterpret_cast<std::uintptr_t>(block) | size_class);
      }
    }
  }
  std::ranges::sort(blocks);
  const auto start = [&](size_t index) { return blocks[index] / 64 * 64; };
  const auto end = [&](size_t index) { return start(index) + block_bytes(blocks[index] % 64); };

  std::vector<u8*> pieces;
  std::array<size_t, kSizeClasses> kept{};
  for (size_t first = 0, last; first < blocks.size(); first = last + 1) {
    for (last = first; last + 1 < blocks.size() && end(last) == start(last + 1);) ++last;
    std::uintptr_t cut = (start(first) + kHostPageBytes - 1) / kHostPageBytes * kHostPageBytes;
    const bool is_long = cut + bytes <= end(last);
    for (; cut + bytes <= end(last); cut += bytes) pieces.push_back(reinterpret_cast<u8*>(cut));
    for (size_t index = first; index <= last; ++index) {
      if (is_long && start(index) < cut) continue;
      const u32 size_class = blocks[index] % 64;
      if (kept[size_class]++ % batch_blocks(size_class) == 0) put_batch(size_class, nullptr);
      FreeBlock*& batch = batches_[size_class].back();
      batch = new (reinterpret_cast<void*>(start(index))) FreeBlock{batch};
      ASAN_POISON_MEMORY_REGION(batch, block_bytes(size_class));
    }
  }
  return pieces;
}

bool Heap::restock(u32 size_class) {
  Shelf& shelf = shelves_[size_class];
  shelf.top = std::exchange(shelf.full_batch, nullptr);
  if (!shelf.top) shelf.top = arena_.take_batch(size_class);
  shelf.count = shelf.top ? batch_blocks(size_class) : 0;
  return shelf.top;
}

void Heap::set_aside(u32 size_class) {
  Shelf& shelf = shelves_[size_class];
  if (shelf.full_batch) arena_.put_batch(size_class, shelf.full_batch);
  shelf = {.full_batch = shelf.top};
}

// When a backlog drains, its messages become threads and fill lanes' queues. So small blocks are
// cut from the chunks that nodes' queues have given up, before any memory is added.
void Heap::renew_slab(size_t bytes) {
  const bool is_small = bytes <= block_bytes(kNodeChunkClass) / 4;
  if (is_small && !spent_chunks_) spent_chunks_ = arena_.take_batch(kNodeChunkClass);
  if (is_small && spent_chunks_) {
    slab_room_ = block_bytes(kNodeChunkClass);
    ASAN_UNPOISON_MEMORY_REGION(spent_chunks_, slab_room_);
    slab_ = reinterpret_cast<u8*>(std::exchange(spent_chunks_, spent_chunks_->next));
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
