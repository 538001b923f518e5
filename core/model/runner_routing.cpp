// Checks what lanes have sent, and sorts it by where it goes.
#include "model/runner.hpp"

namespace updown {

namespace {
constexpr u32 kNoHome = ~0u;
}

// The unrouted messages share a table of segments. With flow control they also share their sender.
void LaneRunner::route() {
  if (unrouted_ == context_.outbox) return;
  if (node_.flow) {
    const auto offer = [&](Message& message, u32 = 0) {
      source_.offers().emplace_back(message, index());
    };
    return check_sends(offer, offer);
  }
  const size_t most = (context_.outbox - unrouted_) / Message::kHeaderWords;
  Lister lister(source_, node_.shape, node_.id, most);
  check_sends([&](Message& event) { lister.add_event(event); },
              [&](Message& request, u32 home) { lister.add_request(request, home); });
  lister.finish();
}

[[gnu::always_inline]] inline void LaneRunner::check_sends(auto take_event, auto take_request) {
  const auto& own_table = own_segments();
  const SegmentTable& segments = own_table ? *own_table : world_.segments;
  const std::span<const Segment> guessable = segments.guessable();
  const u32 lanes = world_.config.lanes;
  u64* const end = context_.outbox;
  for (u64* at = std::exchange(unrouted_, end); at != end;) {
    Message& message = *reinterpret_cast<Message*>(at);
    at += message.size;
    if (lane_of(message.event_word) >= lanes) [[unlikely]] {
      fault_of_sender(message, Reason::Lane, message.event_word);
    } else if (message.kind == Kind::Event) {
      take_event(message);
    } else {
      const u32 guess = worker_.segment_guesses[u8(message.site)];
      u32 home = guess < guessable.size() ? translate_plain(message, guessable[guess]) : kNoHome;
      if (home == kNoHome && (home = translate(message, segments)) == kNoHome) [[unlikely]]
        continue;
      take_request(message, home);
    }
  }
}

// The short way, for a request that lies within one block of this segment and is no fault.
[[gnu::always_inline]] inline u32 LaneRunner::translate_plain(Message& request,
                                                              const Segment& segment) {
  const u64 address = request.address, bytes = 8 * request.data_words;
  if (!segment.holds(address, bytes)) [[unlikely]]
    return kNoHome;
  if (segment.read_only && request.kind == Kind::Write) [[unlikely]]
    return kNoHome;
  if (segment.is_private()) {
    request.target() =
        Target(segment.physical + (address - segment.base), bytes, false, nodes_ > 1);
    --request.size;
    return node_.id;
  }
  const u64 physical = segment.translate(address), into = segment.bytes_into_block(address);
  const u32 home = node_of_physical(physical);
  if (((into + bytes - 1) >> segment.block_bits) || home >= nodes_ ||
      (into < kLineBytes && request.kind == Kind::Write)) [[unlikely]]
    return kNoHome;
  request.target() = Target(physical, bytes);
  --request.size;
  return home;
}

// Returns the node that is to serve the request; or, after a fault, kNoHome.
[[gnu::noinline]] u32 LaneRunner::translate(Message& request, const SegmentTable& segments) {
  const Config& config = world_.config;
  const u64 address = request.address, bytes = 8 * request.data_words;
  const Segment* segment = segments.find(address, bytes, worker_.segment_guesses[u8(request.site)]);
  if (!segment) return refuse_request(request, Reason::DramAddress);
  if (segment->read_only & (request.kind == Kind::Write)) [[unlikely]] {
    return refuse_request(request, Reason::ReadOnlySegment);
  }

  if (segment->is_private()) {  // One block, on the sender's node.
    const u64 physical = segment->physical + (address - segment->base);
    request.target() = Target(physical, bytes, false, config.nodes() > 1);
    --request.size;
    return node_.id;
  }

  const u64 physical = segment->translate(address), room = segment->bytes_to_block_end(address);
  const u32 home = node_of_physical(physical);
  if (home >= config.nodes()) return refuse_request(request, Reason::DramAddress);
  const bool leads_block = segment->bytes_into_block(address) < kLineBytes &&
                           request.kind == Kind::Write && segment->node_bits &&
                           !config.edits_segments;
  if (bytes <= room) [[likely]] {
    request.target() = Target(physical, bytes, leads_block);
    --request.size;
  } else {
    const u64 rest = request.words()[request.size - 1] = segment->translate(address + room);
    if (node_of_physical(rest) >= config.nodes())
      return refuse_request(request, Reason::DramAddress);
    request.target() = Target(physical, room, leads_block, node_of_physical(rest) != home, true);
  }
  return home;
}

[[gnu::cold]] u32 LaneRunner::refuse_request(const Message& request, Reason reason) {
  fault_of_sender(request, reason, request.address);
  return kNoHome;
}

[[gnu::noinline]] void LaneRunner::fault_of_sender(const Message& message, Reason reason,
                                                   u64 detail) {
  // The event's label is gone by now; the site tells the event.
  const u64 sender = u64{message.sender_thread} << 24 | kHostLabel;
  Moment when = moment(message.cycles_left, sender, message.site);
  const auto* const ends = agenda_.outbox_ends;
  const u32 position = std::upper_bound(ends, ends + position_, message.words()) - ends;
  when.lane = node_.first_lane() + agenda_.lanes[position];
  fault(when, reason, detail);
}

}  // namespace updown
