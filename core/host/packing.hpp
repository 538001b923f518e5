// Words without their leading zero bytes. A byte before each two words has their lengths.
#pragma once

#include <bit>
#include <cstring>
#include <utility>

#include "host/abi.hpp"

namespace updown {

// Both directions touch up to this many bytes beyond the last that counts.
constexpr size_t kPackingSlack = 8;

inline constexpr u64 kLowBytes[] = {0,           ~0ull >> 56, ~0ull >> 48, ~0ull >> 40, ~0ull >> 32,
                                    ~0ull >> 24, ~0ull >> 16, ~0ull >> 8,  ~0ull};

inline void put_pair(u8*& at, u64 first, u64 second) {
  const auto put = [&](u64 word) {
    const u32 length = (63 ^ std::countl_zero(word | 1)) / 8 + (word != 0);  // Without a branch.
    std::memcpy(at, &word, 8);
    at += length;
    return length;
  };
  u8* const lengths = at++;
  const u32 first_length = put(first);
  *lengths = first_length | put(second) << 4;
}

inline std::pair<u64, u64> get_pair(u8*& at) {
  const auto get = [&](u32 length) {
    u64 word;
    std::memcpy(&word, at, 8);
    at += length;
    return word & kLowBytes[length];
  };
  const u32 lengths = *at++;
  const u64 first = get(lengths % 16);
  return {first, get(lengths / 16)};
}

}  // namespace updown
