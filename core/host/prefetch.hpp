// Hints to the host's cache.
#pragma once

#include <algorithm>
#include <cstdint>

namespace updown {

// GCC deletes calls to a function that only prefetches; the empty statement stops that.
inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");
}

// For a line that another host thread may have read. Stores would wait for such lines one by one.
inline void prefetch_to_write(const void* address) {
#ifdef __x86_64__
  asm volatile("prefetchw %a0" : : "p"(address));  // Compilers use it only for the newest hosts.
#else
  __builtin_prefetch(address, 1);
#endif
}

// Asks for the start of a stretch. More at once would only wait for the host's few line buffers.
constexpr std::uint64_t kPrefetchedWords = 48;
inline void prefetch_words(const std::uint64_t* words, std::uint64_t count) {
  const auto* const last = words + std::min(count, kPrefetchedWords) - 1;
  for (; words < last; words += 8) prefetch(words);
  prefetch(last);
}

// The compiler can neither derive the result anew nor learn from the way it was made.
template <typename Type>
Type opaque(Type value) {
  asm("" : "+r"(value));
  return value;
}

// Without a branch.
template <typename Type>
Type* choose(bool condition, Type* if_true, Type* if_false) {
  asm("" : "+r"(if_true), "+r"(if_false));
  return opaque(__builtin_expect_with_probability(condition, true, 0.5) ? if_true : if_false);
}

// A prefetch of an unmapped address walks the page tables every time, so null must not reach it.
template <typename Type>
const Type* or_else(const Type* address, const void* harmless) {
  return choose(address, address, static_cast<const Type*>(harmless));
}

}  // namespace updown
