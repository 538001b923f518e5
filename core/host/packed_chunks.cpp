// A header is packed as its exclusive or with the one before it. Operands are mostly small already.
#include "host/packed_chunks.hpp"

#include <tuple>

namespace updown {

size_t PackedChunks::pack(const u64* messages, const u64* end, u8* record) {
  u64 header = 0, event_word = 0;
  u8* at = record;
  for (u32 size; messages != end; messages += size) {
    const u64* const words = messages;
    size = reinterpret_cast<const Message*>(words)->size;
    put_pair(at, std::exchange(header, words[0]) ^ words[0],
             std::exchange(event_word, words[1]) ^ words[1]);
    // The usual continuation changes places with 0.
    const bool is_plain = words[2] == kNoContinuation || words[2] == 0;
    put_pair(at, is_plain ? words[2] ^ kNoContinuation : words[2], words[3]);
    for (u32 index = 4; index < size; index += 2) {
      put_pair(at, words[index], index + 1 < size ? words[index + 1] : 0);
    }
  }
  return at - record;
}

u64* PackedChunks::unpack(u8* record, size_t bytes, u64* chunk) {
  u64 header = 0, event_word = 0;
  for (u8* at = record; at != record + bytes;) {
    const auto [header_change, event_change] = get_pair(at);
    chunk[0] = header ^= header_change;
    chunk[1] = event_word ^= event_change;
    const u32 size = reinterpret_cast<const Message*>(chunk)->size;
    for (u32 index = 2; index < size; index += 2) {
      std::tie(chunk[index], chunk[index + 1]) = get_pair(at);
    }
    if (chunk[2] == kNoContinuation || chunk[2] == 0) chunk[2] ^= kNoContinuation;
    chunk += size;
  }
  return chunk;
}

}  // namespace updown
