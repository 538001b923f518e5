// Checks what lanes have sent, and sorts it by where it goes.
#include "model/runner.hpp"

namespace updown {

// Once an accelerator has a table of its own, this is called after every lane.
void LaneRunner::route() {
  const auto& own_table = stack_->segments[accelerator()];
  const SegmentTable& segments = own_table ? *own_table : world_.segments;
  const u32 lanes = world_.config.lanes;
  const u32 node = node_.id;
  Source& source = source_;
  u64* const end = context_.outbox;
  for (u64* at = std::exchange(unrouted_, end); at != end;) {
    Message& message = *reinterpret_cast<Message*>(at);
    at += message.size;
    if (lane_of(message.event_word) >= lanes) [[unlikely]] {
      fault_of_sender(message, Reason::Lane, message.event_word);
    } else if (message.kind == Kind::Event) {
      source.route_event(message, node);
    } else if (!translate(message, segments)) [[unlikely]] {
      fault_of_sender(message, Reason::DramAddress, message.address);
    }
  }
}

[[gnu::always_inline]] inline bool LaneRunner::translate(Message& request,
                                                         const SegmentTable& segments) {
  const Config& config = world_.config;
  const u64 address = request.address, bytes = 8 * request.data_words;
  const Segment* segment = segments.find(address, bytes, worker_.segment_guesses[u8(request.site)]);
  if (!segment) return false;

  if (segment->is_private()) {  // One block, on the sender's node.
    const u64 physical = segment->physical + (address - segment->base);
    request.target() = {physical, false, false, config.lanes > kNodeLanes, false, bytes};
    --request.size;
    source_.route_request(request, node_.id, node_.id);
    return true;
  }

  const u64 physical = segment->translate(address), room = segment->bytes_to_block_end(address);
  const u32 home = node_of_physical(physical);
  if (home >= config.nodes()) return false;
  const bool leads_block = segment->bytes_into_block(address) < kLineBytes &&
                           request.kind == Kind::Write && segment->node_bits &&
                           !config.edits_segments;
  if (bytes <= room) [[likely]] {
    request.target() = {physical, false, leads_block, false, false, bytes};
    --request.size;
  } else {
    const u64 rest = request.words()[request.size - 1] = segment->translate(address + room);
    if (node_of_physical(rest) >= config.nodes()) return false;
    request.target() = {physical, false, leads_block, node_of_physical(rest) != home, true, room};
  }
  source_.route_request(request, home, node_.id);
  return true;
}

[[gnu::noinline]] void LaneRunner::fault_of_sender(const Message& message, Reason reason,
                                                   u64 detail) {
  // The event's label is gone by now; the site tells the event.
  const u64 sender = u64{message.sender_thread} << 24 | kHostLabel;
  Moment when = moment(message.cycles_left, sender, message.site);
  const u32* const ends = agenda_.outbox_ends;
  const u32 position = std::upper_bound(ends, ends + position_, message.words() - outbox_) - ends;
  when.lane = node_.id * kNodeLanes + agenda_.lanes[position];
  fault(when, reason, detail);
}

}  // namespace updown
