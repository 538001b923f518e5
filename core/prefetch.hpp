#pragma once

namespace updown {

// GCC deletes calls to a function that only prefetches; the empty statement stops that.
inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");
}

}  // namespace updown
