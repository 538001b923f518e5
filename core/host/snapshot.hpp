// The state of a machine between two epochs, for checkpoints.
//
// It holds what the simulation can see, field by field, and nothing of how the host lays it out:
// no capacities, hints, parked messages or threads of the host. Files outlive releases, so a change
// to what is written needs a new version in machine/checkpoint_file.py.
#pragma once

#include "host/peers.hpp"
#include "host/worker.hpp"

namespace updown {

inline void require(bool holds, const char* cause) {
  if (!holds) throw Malformed(cause);
}

// Bytes without their trailing zeros.
inline void put_trimmed(Writer& writer, const u8* bytes, u64 count) {
  while (count > 0 && bytes[count - 1] == 0) --count;
  writer.put(count);
  writer.put_bytes(bytes, count);
}

// A list has a 1 before each item, and a 0 at its end.
inline bool has_more(Reader& reader) { return reader.get_below(2); }

// Collective. Each rank writes its part in turn, and rank 0's writer gets them all. So any number
// of ranks can read a snapshot, however many made it.
void put_in_turn(Writer& writer, const Peers& peers, const std::function<void(Writer&)>& put_part);
// Likewise for a part of each node, in the order of the nodes.
void put_by_node(Writer& writer, const Peers& peers, const Shares& shares,
                 const std::function<void(Writer&, u32)>& put_part);

void put_message(Writer& writer, const Message& message);
MessageBuffer get_message(Reader& reader, const Config& config);

// The node's lanes must not be parked.
void put_lanes(Writer& writer, Node& node, Worker& worker);
void get_lanes(Reader& reader, Node& node, Worker& worker);

}  // namespace updown
