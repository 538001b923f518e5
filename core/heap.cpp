#include "heap.hpp"

#include <sys/mman.h>

#include <string>
#include <utility>

namespace updown {

namespace {
constexpr size_t kMappingBytes = 64 << 20;
constexpr size_t kHugePageBytes = 2 << 20;
constexpr size_t kSlabBytes = 1 << 20;
}  // namespace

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
