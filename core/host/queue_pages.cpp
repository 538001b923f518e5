#include "host/queue_pages.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <functional>

namespace updown {

namespace {

constexpr u64 kStretchBytes = u64{1} << 30;

bool is_zero(const u8* start, size_t bytes) {
  const u64* const words = reinterpret_cast<const u64*>(start);
  return std::none_of(words, words + bytes / 8, std::identity{});
}

// A part of the file keeps its contents. Any other has to be zero already.
void give_back(const u8* start, size_t bytes) {
  madvise(const_cast<u8*>(start), bytes, MADV_DONTNEED);
}

}  // namespace

void QueuePages::use_file(int descriptor, u64 most_bytes) {
  descriptor_ = descriptor;
  most_file_bytes_ = most_bytes;
}

void QueuePages::drop_file() {
  use_file(-1, 0);
  file_bytes_ = 0;
  stretches_.clear();
  spare_offsets_.clear();
}

std::optional<u64> QueuePages::offset_in_file(const u8* page) const {
  std::lock_guard lock(mutex_);
  for (size_t index = 0; index < stretches_.size(); ++index) {
    const u64 at = std::bit_cast<u64>(page) - std::bit_cast<u64>(stretches_[index].data());
    if (at < kStretchBytes) return index * kStretchBytes + at;
  }
  return std::nullopt;
}

bool QueuePages::is_in_file(const u8* page) const { return offset_in_file(page).has_value(); }

u8* QueuePages::take() {
  std::lock_guard lock(mutex_);
  if (spare_.empty()) return arena_.take_sparse(page_bytes_);
  u8* const page = spare_.back();
  spare_.pop_back();
  return page;
}

void QueuePages::release(u8* page) {
  const auto offset = offset_in_file(page);
  for (size_t at = 0; !offset && at < page_bytes_; at += kHostPageBytes) {
    if (!is_zero(page + at, kHostPageBytes)) std::memset(page + at, 0, kHostPageBytes);
  }
  give_back(page, page_bytes_);
  std::lock_guard lock(mutex_);
  offset ? spare_offsets_.push_back(*offset) : spare_.push_back(page);
}

u8* QueuePages::pass_writer(u8* page, size_t at) {
  waiting_bytes_ += kHostPageBytes;
  if (is_in_file(page)) {
    give_back(page + at, kHostPageBytes);
  } else if (u8* const copy = copy_to_file(page)) {
    release(std::exchange(page, copy));
  }
  return page;
}

u8* QueuePages::pass_reader(u8* page, size_t at) {
  waiting_bytes_ -= kHostPageBytes;
  if (at + kHostPageBytes < page_bytes_) {
    if (is_in_file(page) || is_zero(page + at, kHostPageBytes)) {
      give_back(page + at, kHostPageBytes);
    }
  } else if (is_zero(page, page_bytes_)) {
    release(std::exchange(page, nullptr));
  } else {
    let_go(page);
  }
  return page;
}

void QueuePages::let_go(const u8* page) const {
  if (is_in_file(page)) give_back(page, page_bytes_);
}

// Null if there is no room. Writing reserves the disk, where a store to a hole could kill the
// process. It goes part by part, or the system would map all parts whenever one is touched.
u8* QueuePages::copy_to_file(const u8* page) {
  std::unique_lock lock(mutex_);
  if (spare_offsets_.empty()) {
    if (file_bytes_ + page_bytes_ > most_file_bytes_) return nullptr;
    try {
      if (file_bytes_ % kStretchBytes == 0) {
        stretches_.emplace_back(kStretchBytes, descriptor_, file_bytes_);
      }
    } catch (const OutOfMemory&) {
      most_file_bytes_ = 0;
      return nullptr;
    }
    spare_offsets_.push_back(std::exchange(file_bytes_, file_bytes_ + page_bytes_));
  }
  const u64 offset = spare_offsets_.back();
  spare_offsets_.pop_back();
  u8* const copy = stretches_[offset / kStretchBytes].data() + offset % kStretchBytes;
  lock.unlock();
  for (size_t at = 0; at < page_bytes_; at += kHostPageBytes) {
    if (pwrite(descriptor_, page + at, kHostPageBytes, offset + at) != ssize_t(kHostPageBytes)) {
      lock.lock();
      most_file_bytes_ = 0;
      return nullptr;
    }
  }
  return copy;
}

}  // namespace updown
