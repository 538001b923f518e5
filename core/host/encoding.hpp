// Numbers and bytes as they travel between ranks and into checkpoints.
#pragma once

#include <algorithm>
#include <cstring>
#include <functional>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "host/abi.hpp"

namespace updown {

using Bytes = std::vector<u8>;

struct Malformed : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Writer {
 public:
  // Takes what has been written, a mebibyte or so at a time.
  using Sink = std::function<void(std::span<const u8>)>;

  Writer() = default;
  explicit Writer(Sink sink) : sink_(std::move(sink)) {}

  // Each takes seven bits a byte, lowest first; a set top bit says that more follow.
  template <typename... Numbers>
  void put(Numbers... numbers) {
    (put_one(static_cast<u64>(numbers)), ...);
    if (sink_ && bytes_.size() >= kChunkBytes) flush();
  }
  void put_all(const auto& numbers) {
    for (const u64 each : numbers) put_one(each);
  }
  void put_bytes(const u8* data, size_t count) { bytes_.insert(bytes_.end(), data, data + count); }

  void flush() {
    sink_(bytes_);
    bytes_.clear();
  }
  Bytes take() { return std::exchange(bytes_, {}); }

 private:
  static constexpr size_t kChunkBytes = 1 << 20;

  void put_one(u64 number) {
    for (; number >= 128; number >>= 7) bytes_.push_back(number | 128);
    bytes_.push_back(number);
  }

  Bytes bytes_;
  Sink sink_;
};

class Reader {
 public:
  using Refill = std::function<std::span<const u8>()>;

  explicit Reader(std::span<const u8> bytes, Refill refill = {})
      : rest_(bytes), refill_(std::move(refill)) {}

  bool done() {
    if (rest_.empty() && refill_) rest_ = refill_();
    return rest_.empty();
  }

  u64 get() {
    u64 number = 0;
    for (u32 shift = 0; shift < 64; shift += 7) {
      const u8 byte = next(1)[0];
      number |= u64{byte & 127u} << shift;
      if (byte < 128) return number;
    }
    throw Malformed("a number is too long");
  }
  u64 get_below(u64 limit) {
    const u64 number = get();
    if (number >= limit) throw Malformed("a number is out of range");
    return number;
  }
  void get_all(auto&& numbers) {
    for (u64& each : numbers) each = get();
  }
  void skip(size_t count) {
    while (count > 0) count -= next(count).size();
  }
  void get_bytes(u8* data, size_t count) {
    while (count > 0) {
      const auto piece = next(count);
      data = std::ranges::copy(piece, data).out;
      count -= piece.size();
    }
  }

 private:
  std::span<const u8> next(size_t most) {
    if (done()) throw Malformed("the data ends early");
    const auto piece = rest_.first(std::min(most, rest_.size()));
    rest_ = rest_.subspan(piece.size());
    return piece;
  }

  std::span<const u8> rest_;
  Refill refill_;
};

}  // namespace updown
