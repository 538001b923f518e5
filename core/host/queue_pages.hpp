// The pages of queues in DRAM, such as KVMSR's spill areas.
//
// Billions of tasks may wait there, but only a queue's two ends are in use. So the host's pages,
// called parts here, are given back behind the reader. Once there is a file, growing queues move
// into it, and parts are given back behind the writer too. Any access is valid at any time.
#pragma once

#include <optional>

#include "host/heap.hpp"

namespace updown {

class QueuePages {
 public:
  QueuePages(Arena& arena, size_t page_bytes) : arena_(arena), page_bytes_(page_bytes) {}

  // The file is empty, and stays open until it is dropped or the pages are gone.
  void use_file(int descriptor, u64 most_bytes);
  void drop_file();  // No page may be in it.
  bool is_in_file(const u8* page) const;
  i64 waiting_bytes() const { return waiting_bytes_; }

  u8* take();  // Of zeros.
  void release(u8* page);

  // Before a read, which would map the neighbouring parts too if it were first.
  static void touch(const u8* byte) { std::atomic_ref(*const_cast<u8*>(byte)).fetch_add(0); }

  // The writer or the reader has come to the end of the part that starts `at` these bytes into
  // the page. Each returns where the page is from now on, which is null if it holds only zeros.
  u8* pass_writer(u8* page, size_t at);
  u8* pass_reader(u8* page, size_t at);

  void let_go(const u8* page) const;  // After the host has read the whole of it.

 private:
  std::optional<u64> offset_in_file(const u8* page) const;
  u8* copy_to_file(const u8* page);

  Arena& arena_;
  const size_t page_bytes_;
  mutable std::mutex mutex_;
  std::vector<u8*> spare_;
  std::atomic<i64> waiting_bytes_ = 0;
  int descriptor_ = -1;
  u64 file_bytes_ = 0, most_file_bytes_ = 0;
  std::vector<Mapping> stretches_;  // Of the file, in its order.
  std::vector<u64> spare_offsets_;
};

}  // namespace updown
