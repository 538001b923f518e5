// The middle of a lane's long queue. Each of its chunks is packed to about two fifths.
//
// A lane that emits or reads faster than it is served may have thousands of messages waiting, and
// so may all lanes at once.
#pragma once

#include <algorithm>

#include "host/heap.hpp"
#include "host/packing.hpp"

namespace updown {

constexpr u32 kLaneChunkClass = 3;

class PackedChunks {
 public:
  static constexpr size_t kChunkBytes = block_bytes(kLaneChunkClass);

  bool empty() const { return !count_; }

  void push(const u64* messages, const u64* end, Heap& heap) {
    u8 record[kRecordBytes];
    const std::uint16_t bytes = pack(messages, end, record + 2);
    std::memcpy(record, &bytes, 2);
    for (size_t done = 0, piece; done < bytes + 2u; done += piece) {
      if (tail_.used == kBlockBytes) {
        auto* block = static_cast<Block*>(heap.take(kLaneChunkClass));
        if (tail_.block) {
          tail_.block->next = block;
        } else {
          head_ = {block, 0};
        }
        tail_ = {block, 0};
      }
      piece = std::min(bytes + 2 - done, kBlockBytes - tail_.used);
      std::memcpy(tail_.block->bytes + std::exchange(tail_.used, tail_.used + piece), record + done,
                  piece);
    }
    ++count_;
  }

  // Unpacks the first chunk, and returns the end of its messages.
  u64* pop(u64* chunk, Heap& heap) {
    u64* const end =
        read(head_, chunk, [&](Block* spent) { heap.release(spent, kLaneChunkClass); });
    if (--count_ == 0) {
      heap.release(head_.block, kLaneChunkClass);
      head_ = tail_ = {};
    }
    return end;
  }

  void for_each(auto visit) const {
    Place place = head_;
    u64 chunk[kChunkBytes / 8];
    for (u32 index = 0; index < count_; ++index) {
      const u64* const end = read(place, chunk, [](Block*) {});
      for (u64* at = chunk; at != end; at += reinterpret_cast<Message*>(at)->size) {
        visit(*reinterpret_cast<Message*>(at));
      }
    }
  }

 private:
  static constexpr size_t kBlockBytes = kChunkBytes - sizeof(void*);
  // At worst a word grows by half a byte, and a message by another.
  static constexpr size_t kRecordBytes = 2 + kChunkBytes * 9 / 8 + kPackingSlack;

  struct Block {
    Block* next;
    u8 bytes[kBlockBytes];
  };
  struct Place {
    Block* block = nullptr;
    size_t used = kBlockBytes;
  };

  static size_t pack(const u64* messages, const u64* end, u8* record);
  static u64* unpack(u8* record, size_t bytes, u64* chunk);

  static u64* read(Place& place, u64* chunk, auto leave) {
    const auto copy = [&](void* to, size_t bytes) {
      for (size_t done = 0, piece; done < bytes; done += piece, place.used += piece) {
        if (place.used == kBlockBytes) leave(std::exchange(place, {place.block->next, 0}).block);
        piece = std::min(bytes - done, kBlockBytes - place.used);
        std::memcpy(static_cast<u8*>(to) + done, place.block->bytes + place.used, piece);
      }
    };
    std::uint16_t bytes;
    u8 record[kRecordBytes];
    copy(&bytes, 2);
    copy(record, bytes);
    return unpack(record, bytes, chunk);
  }

  Place head_, tail_;
  u32 count_ = 0;
};

}  // namespace updown
