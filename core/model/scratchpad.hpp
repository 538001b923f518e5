// An accelerator's banks as one range of bytes. It has gaps if they are smaller than their spacing.
#pragma once

#include "model/lane.hpp"

namespace updown {

class Pool {
 public:
  Pool(Lane* first_lane, const Shape& shape, Heap& heap)
      : lanes_(first_lane), shape_(shape), heap_(heap) {}

  static bool holds(const Shape& shape, u64 offset, u64 bytes) {
    const u64 end = shape.accelerator_lanes * kBankSpacing;
    if (offset >= end || bytes > end - offset) return false;
    return shape.bank_bytes == kBankSpacing || offset % kBankSpacing + bytes <= shape.bank_bytes;
  }

  // The lane whose bank holds these bytes, with that bank grown far enough.
  Lane& back(u64 offset, u64 bytes) {
    Lane& lane = lanes_[offset / kBankSpacing];
    lane.grow_bank(offset % kBankSpacing + bytes, heap_);
    return lane;
  }

  static u64 bytes_to_bank_end(u64 offset) { return kBankSpacing - offset % kBankSpacing; }

  void transfer(u64 offset, u8* host, u64 bytes, bool write) {
    while (bytes > 0) {
      const u64 piece = std::min(bytes, bytes_to_bank_end(offset));
      const u64 start = offset % kBankSpacing;
      if (write) {
        std::memcpy(back(offset, piece).bank() + start, host, piece);
      } else {  // What a bank has not grown to is zero.
        const Lane& lane = lanes_[offset / kBankSpacing];
        const u64 held = std::min(piece, std::max(lane.bank_bytes(), start) - start);
        if (held) std::memcpy(host, lane.bank() + start, held);
        std::memset(host + held, 0, piece - held);
      }
      offset += piece;
      host += piece;
      bytes -= piece;
    }
  }

  // Behaves as a copy of single bytes in ascending order, so an overlap repeats data.
  void copy(u64 from, u64 to, u64 bytes) {
    u8 buffer[4096];
    const u64 period = to - from;
    const bool repeats = to > from && period < bytes;
    for (u64 done = 0, piece; done < bytes; done += piece) {
      // Whole periods that are in place already can be copied from the start, many at a time.
      const u64 source = repeats ? done % period : done;
      piece =
          std::min({u64{sizeof buffer}, bytes - done, repeats ? period + done - source : bytes});
      transfer(from + source, buffer, piece, false);
      transfer(to + done, buffer, piece, true);
    }
  }

  // Stops at the first difference, at the limit, or where either side leaves the pool.
  u64 count_equal(u64 left, u64 right, u64 limit) {
    u64 count = 0;
    while (count < limit && holds(shape_, left + count, 1) && holds(shape_, right + count, 1) &&
           byte(left + count) == byte(right + count)) {
      ++count;
    }
    return count;
  }

 private:
  u8 byte(u64 offset) { return back(offset, 1).bank()[offset % kBankSpacing]; }

  Lane* lanes_;
  const Shape& shape_;
  Heap& heap_;
};

}  // namespace updown
