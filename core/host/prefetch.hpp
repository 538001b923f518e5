// Hints to the host's cache.
#pragma once

#include <cstdint>

namespace updown {

// GCC deletes calls to a function that only prefetches; the empty statement stops that.
inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");
}

// A prefetch of an unmapped address walks the page tables every time, so null must not reach it.
template <typename Type>
const Type* or_else(const Type* address, const void* harmless) {
  const std::uintptr_t bits = reinterpret_cast<std::uintptr_t>(address);
  const std::uintptr_t other = reinterpret_cast<std::uintptr_t>(harmless);
  return reinterpret_cast<const Type*>(bits | (other & -std::uintptr_t{bits == 0}));
}

}  // namespace updown
