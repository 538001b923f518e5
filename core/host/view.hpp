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

  void read(u64 at, u8* to, u64 count) const {
    switch (element) {
      case Element::Byte:
        return void(std::memcpy(to, source + at, count));
      case Element::Signed32:
        return widen<std::int32_t>(at, to, count);
      case Element::Unsigned32:
        return widen<u32>(at, to, count);
      case Element::Word:
        return widen<u64>(at, to, count);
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
  void widen(u64 at, u8* to, u64 count) const {
    const auto word = [from = source, factor = scale, term = base](u64 index) {
      Stored value;
      std::memcpy(&value, from + index * sizeof value, sizeof value);
      return term + factor * static_cast<u64>(value);
    };
    if ((at | count) % 8 == 0) [[likely]] {
      for (u64 index = 0; index < count / 8; ++index) {
        const u64 shown = word(at / 8 + index);
        std::memcpy(to + 8 * index, &shown, 8);
      }
    } else {
      for (const u64 end = at + count; at < end; ++at) *to++ = word(at / 8) >> at % 8 * 8;
    }
  }
};

}  // namespace updown
