// An array of the host's that stands for a stretch of a segment, without being copied into it.
#pragma once

#include <algorithm>
#include <cstring>

#include "model/segments.hpp"

namespace updown {

struct View {
  // Bytes are shown as they are. Any other element is shown as the word base + scale * element.
  enum class Element : u8 { Byte, Signed32, Unsigned32, Word };

  const u8* source;
  u64 elements;
  Element element;
  u64 scale;
  u64 base;
  Segment segment;
  u64 address;  // Of the first element.

  u64 bytes() const { return element == Element::Byte ? elements : 8 * elements; }

  // How far into the shown bytes a physical address of the segment lies. It may be beyond them.
  u64 position(u64 physical) const { return segment.address_of(physical) - address; }

  const u8* source_at(u64 at) const {
    return source + (element == Element::Byte || element == Element::Word ? at : at / 2);
  }

  // From the source of a whole word.
  void read_words(const u8* from, u8* to, u64 words) const {
    switch (element) {
      case Element::Byte:
        return void(std::memcpy(to, from, 8 * words));
      case Element::Signed32:
        return widen<std::int32_t>(from, to, words);
      case Element::Unsigned32:
        return widen<u32>(from, to, words);
      case Element::Word:
        return widen<u64>(from, to, words);
    }
  }

  void read(u64 at, u8* to, u64 count) const {
    if (element == Element::Byte) return void(std::memcpy(to, source + at, count));
    if ((at | count) % 8 == 0) return read_words(source_at(at), to, count / 8);
    for (const u64 end = at + count; at < end; ++at) {
      u8 word[8];
      read_words(source_at(at - at % 8), word, 1);
      *to++ = word[at % 8];
    }
  }

  void read_physical(u64 physical, u8* to, u64 count) const {
    for (u64 piece; count > 0; physical += piece, to += piece, count -= piece) {
      const u64 at = position(physical);
      piece = std::min(count, segment.bytes_to_block_end(address + at));
      read(at, to, piece);
    }
  }

 private:
  template <typename Stored>
  void widen(const u8* from, u8* to, u64 words) const {
    const u64 factor = scale, term = base;
    for (u64 index = 0; index < words; ++index) {
      Stored value;
      std::memcpy(&value, from + index * sizeof value, sizeof value);
      const u64 shown = term + factor * static_cast<u64>(value);
      std::memcpy(to + 8 * index, &shown, 8);
    }
  }
};

}  // namespace updown
