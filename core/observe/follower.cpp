#include "observe/follower.hpp"

namespace updown {

using Leg = Flights::Leg;

Follower::Follower(const Config& config, LaneOutput& output)
    : config_(config), output_(output), lanes_(config.lanes) {
  const Following& following = config.detail.following;
  if (following.races) races.emplace(config, flights_);
  if (following.waits) waits.emplace(config, flights_);
  if (!following.extents.empty()) bounds.emplace(config);
}

void Follower::host_sends(const Message& message, u64 cycle) {
  const u64 subject = message.words()[Message::kHeaderWords];
  const u32 index = flights_.add(key_of(message), subject, cycle, kNoSite, kNoSite);
  if (races) races->host_sends(flights_[index]);
  if (waits) waits->host_sends(flights_[index]);
  flights_.put(Leg::Near, index);
}

void Follower::follow(std::vector<Passage> passages, bool is_quiet) {
  std::stable_sort(passages.begin(), passages.end());
  for (Passage& passage : passages) {
    window_ = passage.window;
    window_end_ = (window_ + (passage.stage != Stage::Host)) * kWindowCycles;
    std::vector<u64> words = std::move(passage.words);
    passage.stage == Stage::Lanes ? take_turns(words) : take_passage(words);
  }
  if (is_quiet) flights_ = {};
  if (races) races->end_epoch(is_quiet);
  if (waits) waits->end_epoch();
  const u64 bytes = flights_.bytes() + (races ? races->bytes() : 0) + (waits ? waits->bytes() : 0);
  if (bytes > config_.host_bytes / 2) {
    throw OutOfMemory(
        "following every message takes more than half of the host-memory limit; try a smaller "
        "input, which mostly has the same races and waits");
  }
}

// A message misses the cache twice: at its key, and then at its flight.
void Follower::take_passage(const std::vector<u64>& words) {
  const u64* const end = words.data() + words.size();
  const u64 *early = words.data(), *late = early;
  for (const u64* at = words.data(); at != end; at = after(at)) {
    for (; early != end && early - at < 48; early = after(early)) flights_.prefetch_lines(early[1]);
    for (; late != end && late - at < 16; late = after(late)) prefetch_late(late);
    take(at);
  }
}

// Little of a lane is still in cache from its last turn. So the turns ahead are read beforehand.
void Follower::take_turns(std::vector<u64>& words) {
  words.push_back(std::bit_cast<u64>(LaneNote{.lane = 0}));  // It ends the last run of accesses.
  const u64 *const end = &words.back(), *early = words.data();
  const bool follows_accesses = bounds || !watches_.empty();
  u32 early_lane = 0;
  for (const u64* at = words.data(); at != end;) {
    if (early - at < 48) early = prefetch_turns(early, std::min(at + 128, end), early_lane);
    if (std::bit_cast<LaneNote>(*at).note != Note::OfAccess || !races) {
      take(std::exchange(at, after(at)));
      continue;
    }
    const u64* const first = std::exchange(at, races->take_accesses(at));
    if (follows_accesses) std::for_each(first, at, [&](const u64& each) { take(&each); });
  }
}

const u64* Follower::prefetch_turns(const u64* at, const u64* end, u32& lane) {
  for (; at < end; at = after(at)) {
    for (; std::bit_cast<LaneNote>(*at).note == Note::OfAccess; ++at) {
      if (races && state_) prefetch(races->place_of(std::bit_cast<AccessNote>(*at)));
    }
    const LaneNote note = std::bit_cast<LaneNote>(*at);
    if (note.note == Note::Send) {
      flights_.prefetch_lines(at[1]);
    } else if (note.note == Note::Begin) {
      if (races) races->prefetch_thread(lane, std::bit_cast<BeginNote>(*at).thread);
    } else if (note.note == Note::OfLane) {
      lane = note.lane;
      for (const Flights::Line& queue : lanes_[lane].queues) flights_.prefetch_first(queue);
      if (races) races->prefetch_lane(lane);
    }
  }
  return at;
}

void Follower::prefetch_late(const u64* record) {
  const Note note = std::bit_cast<LaneNote>(record[0]).note;
  if (note == Note::AtDram) {
    const bool leaves = std::bit_cast<DramNote>(record[0]).leaves;
    flights_.prefetch_first(record[1], leaves ? Leg::AtDram : Leg::Far);
  } else if (note == Note::Arrive) {
    const bool is_answer = std::bit_cast<ArriveNote>(record[0]).is_answer;
    flights_.prefetch_first(record[1], !is_answer ? Leg::Near : waits ? Leg::AtDram : Leg::Far);
  }
}

void Follower::take(const u64* record) {
  const u64 word = record[0];
  switch (std::bit_cast<LaneNote>(word).note) {
    case Note::OfAccess:
      return access(std::bit_cast<AccessNote>(word));
    case Note::OfLane:
      state_ = &lanes_[lane_ = std::bit_cast<LaneNote>(word).lane];
      if (races) races->enter(lane_, window_end_);
      return;
    case Note::Begin:
      return begin(std::bit_cast<BeginNote>(word), record[1]);
    case Note::End:
      if (races) races->end(std::bit_cast<EndNote>(word).terminates);
      if (waits) waits->end(lane_, cycle_at(std::bit_cast<EndNote>(word).cycles_left));
      return;
    case Note::Send:
      return send(std::bit_cast<SendNote>(word), record[1], record[2]);
    case Note::Arrive:
      return arrive(std::bit_cast<ArriveNote>(word), record[1]);
    case Note::AtDram:
      return pass_dram(std::bit_cast<DramNote>(word), record[1]);
    case Note::OfPool:
      const auto note = std::bit_cast<PoolNote>(word);
      if (bounds) bounds->mark(lane_, note.offset, note.bytes, note.frees);
  }
}

// A message that was sent before the run was resumed has no flight.
void Follower::begin(BeginNote note, u64 key) {
  Flights::Line& queue = state_->queues[note.is_answer];
  const bool is_known = queue.first != kNone && flights_[queue.first].key == key;
  const u32 index = is_known ? flights_.pop(queue) : kNone;
  flights_.prefetch_first(queue);
  const Flight* const flight = is_known ? &flights_[index] : nullptr;
  const u64 cycle = cycle_at(note.cycles_left);
  state_->label = note.label;
  state_->thread = note.thread;
  state_->own_site = flight ? flight->own_site : kNoSite;
  if (const auto& fault = output_.fault; fault && fault->lane == lane_ && cycle < fault->cycle)
    own_site_of_fault_ = state_->own_site;
  if (note.is_refused) {
    if (races && flight) races->host_receives(*flight);
  } else {
    if (races) races->begin(flight, note.thread, note.is_new, cycle);
    if (waits) waits->begin(lane_, flight, note.label, cycle);
  }
  if (flight) flights_.remove(index);
}

void Follower::send(SendNote note, u64 key, u64 subject) {
  const u32 site = note.site;
  const u32 role = config_.detail.following.roles[site];
  const u32 own_site = role & kOwn ? site : state_->own_site;
  const bool is_for_caller = role & kOnBehalf && note.kind != Kind::Event && own_site != kNoSite;
  const u32 index = flights_.add(key, subject, cycle_at(note.cycles_left),
                                 is_for_caller ? own_site : site, own_site);
  Flight& flight = flights_[index];
  if (races) races->send(flight, site, note.kind, note.words, note.value);
  if (waits) waits->send(lane_, flight);
  flights_.put(note.goes_far ? Leg::Far : Leg::Near, index);
  if (note.kind == Kind::Event) return;
  const Use use = note.kind == Kind::Read ? Use::Read : Use::Write;
  report_watched(subject, 8 * note.words, use, true, flight.site, flight.sent);
}

// A message that jitter has held back may be from anywhere. Only waits follow a request into DRAM.
void Follower::arrive(ArriveNote note, u64 key) {
  const u32 index = note.is_answer && waits ? flights_.take(key, {Leg::Returning, Leg::AtDram})
                    : note.is_answer || note.from_afar ? flights_.take(key, {Leg::Far, Leg::Near})
                                                       : flights_.take(key, {Leg::Near, Leg::Far});
  if (index == kNone) return;
  Flight& flight = flights_[index];
  flight.arrived = window_end_ - flight.sent;
  if (flight.channel != kNone && !flight.served) flight.served = flight.arrived;
  flights_.push(lanes_[note.lane].queues[note.is_answer], index);
}

void Follower::pass_dram(DramNote note, u64 key) {
  const u32 index = flights_.take(key, {note.leaves ? Leg::AtDram : Leg::Far});
  if (index == kNone) return;
  Flight& flight = flights_[index];
  (note.leaves ? flight.served : flight.accepted) = window_end_ - flight.sent;
  if (!note.leaves) flight.channel = note.channel;
  flights_.put(note.leaves ? Leg::Returning : Leg::AtDram, index);
}

void Follower::access(AccessNote note) {
  const u32 owner = (lane_ & -kGroupLanes) + note.address / kBankSpacing;
  const u32 offset = note.address % kBankSpacing;
  const u64 address = kFirstBankAddress + kBankSpacing * owner + offset;
  const u64 cycle = cycle_at(note.cycles_left);
  if (!watches_.empty()) report_watched(address, note.bytes, note.use, false, note.site, cycle);
  if (!bounds) return;
  if (const auto wrong = bounds->check(owner, offset, note.bytes, note.site, state_->thread)) {
    const Fault fault{moment(cycle, note.site), wrong->first, wrong->second};
    // It may be the cause of a fault that the instruction has met.
    if (output_.fault && *output_.fault < fault) return;
    output_.fault = fault;
    own_site_of_fault_ = state_->own_site;
  }
}

void Follower::report_watched(u64 address, u32 bytes, Use use, bool in_dram, u32 site, u64 cycle) {
  for (u64 number = 0; number < watches_.size(); ++number) {
    const Watch& watch = watches_[number];
    const bool is_in_every_bank = !watch.in_dram && watch.start < kBankSpacing;
    const u64 bank = is_in_every_bank ? address & -kBankSpacing : 0;
    const u64 start = bank + watch.start + watch.stride * state_->thread;
    if (watch.in_dram != in_dram || address >= start + watch.bytes || start >= address + bytes)
      continue;
    const u64 first = std::max(address, start);
    output_.prints.push_back({moment(cycle, site | kMemoryTrace), 0, {first, u64(use), in_dram}});
  }
}

Moment Follower::moment(u64 cycle, u32 site) const {
  return {window_, cycle + 1, lane_, state_->thread, state_->label, site};
}

}  // namespace updown
