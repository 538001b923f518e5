// What lanes do, written down for the tools that follow every message.
#include "model/runner.hpp"

namespace updown {

namespace {
constexpr u32 kUntagged = kFaultDue - 1;
constexpr u64 kMostNotedBytes = 128;
}  // namespace

// A new thread's ID is in the message by now, but was not when it was sent.
void LaneRunner::record_begin(const Message& message, i64 cycles_left, bool is_new,
                              bool is_refused) {
  const u64 word = message.event_word;
  const BeginNote note{.is_answer = message.kind == Kind::Answer,
                       .is_new = is_new,
                       .is_refused = is_refused,
                       .thread = thread_of(word),
                       .label = label_of(word),
                       .cycles_left = u64(cycles_left)};
  worker_.recorder.add(note, key_of(message, is_new ? word | u64{kNewThread} << 24 : word));
}

void LaneRunner::record_send(const Message& message, u32 site, i64 withheld_cycles) {
  record_accesses(withheld_cycles, message.cycles_left);
  const bool is_event = message.kind == Kind::Event;
  const Following& following = world_.config.detail.following;
  // An unchecked request whose answer comes to the same thread orders nothing new.
  if (following.only_races && !is_event && following.roles[site & kUntagged] & kRelaxed &&
      thread_of(message.event_word) == message.sender_thread &&
      lane_of(message.event_word) == context_.lane)
    return;
  const bool is_near = is_event && node_.shape.node_of(lane_of(message.event_word)) == node_.id;
  u64 value = 0;
  for (u32 at = 0; message.kind == Kind::Write && at < message.data_words; ++at)
    value = mix(value, message.written()[at]);
  const SendNote note{.kind = message.kind,
                      .goes_far = !is_near,
                      .words = message.data_words,
                      .site = site & kUntagged,
                      .cycles_left = message.cycles_left,
                      .value = value >> 38};
  const u64 subject = is_event ? message.words()[Message::kHeaderWords] : message.address;
  worker_.recorder.add(note, key_of(message), subject);
}

// Those that the handler has noted up to a moment, so that they keep their place among its sends.
void LaneRunner::record_accesses(i64 withheld_cycles, i64 down_to_cycles_left) {
  const u64 noted = context_.noted_accesses;
  if (noted - recorded_accesses_ > kAccessNotes) recorded_accesses_ = noted - kAccessNotes;
  for (; recorded_accesses_ != noted; ++recorded_accesses_) {
    AccessNote note = worker_.access_notes[recorded_accesses_ % kAccessNotes];
    note.cycles_left += withheld_cycles;
    if (note.cycles_left < down_to_cycles_left) return;
    worker_.recorder.add(note);
  }
}

void LaneRunner::record_block(u64 address, u64 bytes, Use use, u32 site) {
  if (!world_.config.detail.following.accesses) return;
  for (u64 done = 0; done < bytes; done += kMostNotedBytes) {
    worker_.recorder.add(AccessNote{0, use, site & kUntagged, address + done,
                                    std::min(bytes - done, kMostNotedBytes), u64(cycles_left_)});
  }
}

// Returns whether the print at this site is no more than a note of spMalloc's.
bool LaneRunner::record_pool_note(u32 site) {
  const auto& roles = world_.config.detail.following.roles;
  if (site >= roles.size() || !(roles[site] & (kFrees | kTakes))) return false;
  worker_.recorder.add(
      PoolNote{.frees = bool(roles[site] & kFrees),
               .offset = context_.arguments[0] % kBankSpacing,
               .bytes = std::min(context_.arguments[1] - context_.arguments[0], kBankSpacing)});
  return true;
}

}  // namespace updown
