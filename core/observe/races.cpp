#include "observe/races.hpp"

#include "observe/recorder.hpp"

namespace updown {

namespace {

constexpr size_t kMostHeld = 32;
constexpr u32 kNoLane = kNone;

u32 owner_of(u64 address) { return (address - kFirstBankAddress) / kBankSpacing; }

}  // namespace

Races::Races(const Config& config, Flights& flights)
    : config_(config),
      roles_(config.detail.following.roles),
      flights_(flights),
      lanes_(config.nodes() * config.shape.node_lanes),
      shadow_(config.nodes() * config.shape.node_lanes) {}

size_t Races::bytes() const { return ordering_.bytes() + conflicts_.bytes() + shadow_.bytes(); }

void Races::enter(u32 lane, u64 cycle) {
  state_ = &lanes_[lane_ = lane];
  group_ = &shadow_.group_of(lane);
  now_ = cycle;
}

void Races::begin(const Flight* flight, u32 thread, bool is_new, u64 cycle) {
  LaneState& lane = *state_;
  if (!is_new && thread >= lane.threads.size()) lane.threads.resize(thread + 1);
  lane.thread = thread;
  ++lane.events;
  lane.life = is_new ? lane.events : lane.threads[thread].life;
  add_step(cycle);
  lane.first_step = lane.step;
  lane.data_site = kNoSite;
  lane.followed = {};
  if (!is_new) ordering_.follow(lane.threads[thread].step);
  if (!flight) return;
  ordering_.follow(flight->sender);
  if (flight->access != kNone) conflicts_[flight->access].end = lane.step;
}

void Races::end(bool terminates) {
  finish_relaxed_writes();
  LaneState& lane = *state_;
  const u32 step = std::exchange(lane.step, 0);
  if (!terminates && lane.thread >= lane.threads.size()) lane.threads.resize(lane.thread + 1);
  if (lane.thread >= lane.threads.size()) return;
  ThreadState& thread = lane.threads[lane.thread];
  thread.step = terminates ? 0 : step;
  thread.life = lane.life;
  if (terminates) thread.held = {};
}

void Races::send(Flight& flight, u32 site, Kind kind, u32 words, u32 value) {
  flight.sender = state_->step;
  state_->has_published = true;
  if (kind == Kind::Event || (roles_[site] | roles_[flight.own_site]) & kRelaxed) return;
  const Use use = kind == Kind::Read ? Use::Read : Use::Write;
  const u32 origin = state_->data_site != kNoSite ? state_->data_site : flight.own_site;
  // The tasks of a kernel may all store one value.
  const bool may_agree = use == Use::Write && !(roles_[site] & kHeld);
  flight.access =
      conflicts_.add(Access{flight.subject, flight.sent, origin, lane_, flight.sender, kNone, site,
                            8 * words, use, true, state_->thread, may_agree ? value >> 2 | 1 : 0});
}

void Races::add_step(u64 cycle) {
  state_->step = ordering_.add(lane_, state_->thread, state_->life, cycle);
  state_->step_cycle = cycle;
  state_->has_published = false;
}

void Races::split(u64 cycle) {
  const u32 earlier = state_->step;
  add_step(cycle);
  if (ordering_.is_forgotten(earlier)) return;
  ordering_.continue_event(earlier);
}

// Most accesses are a library's, to words that only its own lane has used. For those only the event
// matters, and not the moment. This is access_word() for them alone, with few branches.
const u64* Races::take_accesses(const u64* at) {
  LaneState& lane = *state_;
  Shadow::Group& group = *group_;
  const u32 own_bank = lane_ % kGroupLanes;
  for (; std::bit_cast<LaneNote>(*at).note == Note::OfAccess; ++at) {
    const auto note = std::bit_cast<AccessNote>(*at);
    const u32 role = roles_[note.site], first_byte = note.address % 8;
    const bool reads = note.use == Use::Read;
    if (reads & bool(role & kRelaxed)) continue;
    auto& [write, read] = group.use(note.address);
    if (bool(role & (kHeld | kSwaps | kRelaxed)) | (note.address / kBankSpacing != own_bank) |
        (note.use == Use::Atomic) | (first_byte + note.bytes > 8) |
        bool(write.has(Touch::kOfWord)) | ordering_.is_forgotten(lane.step)) {
      access(note);
      continue;
    }
    const u32 writer = write.step();
    if ((reads | (note.bytes < 8)) & !ordering_.is_forgotten(writer) & (writer < lane.first_step) &
        (writer != lane.followed[writer % lane.followed.size()]))
      learn_from_own_lane(writer, now_ - note.cycles_left, false);
    if (!reads & !lane.relaxed.empty()) forget_relaxed(write);
    Touch own(lane.step, note.site, first_byte, note.bytes, 0);
    own.add(Touch::kBlind * (!reads & (read.step() < std::max(lane.first_step, 1u))));
    const bool is_users = reads & bool(roles_[write.site()] & kOwn);
    lane.data_site ^= (lane.data_site ^ write.site()) & -u32{is_users};
    *choose(reads, &read, &write) = own;
  }
  return at;
}

[[gnu::noinline]] void Races::access(AccessNote note) {
  u64 address = kFirstBankAddress + kBankSpacing * (lane_ & -kGroupLanes) + note.address;
  for (const u64 end = address + note.bytes; address < end; address = (address | 7) + 1) {
    access_word(address, std::min<u64>(end - address, 8 - address % 8), note.use, note.site,
                now_ - note.cycles_left);
  }
}

// A lane's events never overlap, so one that reads what another wrote follows all of that one.
inline void Races::learn_from_own_lane(u32 writer, u64 cycle, bool is_held) {
  state_->followed[writer % state_->followed.size()] = writer;
  acquire(ordering_.last_of_event(writer), cycle, is_held);
}

inline void Races::forget_relaxed(const Touch& write) {
  std::erase_if(state_->relaxed, [&](const auto& each) { return each.first == &write; });
}

void Races::acquire(u32 earlier, u64 cycle, bool repeated) {
  if (earlier == state_->step) return;
  if (state_->step != ordering_.end() - 1 || state_->has_published) split(cycle);
  ordering_.follow(earlier, repeated);
}

void Races::access_word(u64 address, u32 bytes, Use use, u32 site, u64 cycle) {
  LaneState& lane = *state_;
  const u64 word = address & -u64{8};
  const u32 role = roles_[site];
  auto& [write, read] = group_->use(address);
  const bool is_known = !ordering_.is_forgotten(write.step());
  const bool is_private = !write.has(Touch::kShared) && owner_of(address) == lane_;
  // When a library uses its own lane's word, only the event matters, and not the moment.
  const bool is_timed = !is_private || role & (kHeld | kSwaps);
  if (ordering_.is_forgotten(lane.step) ||
      (is_timed && (lane.has_published || u32(cycle) - lane.step_cycle > Touch::kMostDelay)))
    split(cycle);
  const bool is_from_own_lane = is_known && (is_private || ordering_[write.step()].lane == lane_);
  // Writing a part of a word keeps what the rest stands for.
  if (use == Use::Read || bytes < 8) {
    const bool is_followed = lane.followed[write.step() % lane.followed.size()] == write.step();
    if (is_from_own_lane && write.step() != lane.step && (!is_followed || role & kHeld))
      learn_from_own_lane(write.step(), cycle, role & kHeld);
    if (!is_from_own_lane && is_known && write.has(Touch::kReleases))
      acquire(write.step(), cycle, role & kHeld);
  }

  Touch own(lane.step, site, address % 8, bytes,
            std::min(u32(cycle) - lane.step_cycle, Touch::kMostDelay));
  own.add(Touch::kBlind * (use != Use::Read && read.step() < std::max(lane.first_step, 1u)));
  if (use != Use::Read) forget_relaxed(write);
  if (role & kRelaxed) return lane.relaxed.push_back({&write, own});
  if (use == Use::Read && roles_[write.site()] & kOwn) lane.data_site = write.site();
  if (role & kSwaps && lane.swapped[0] != word)
    lane.swapped[1] = std::exchange(lane.swapped[0], word);
  if (use == Use::Write && write.has(Touch::kSwapped)) {
    if (is_from_own_lane || std::ranges::count(lane.swapped, word)) {
      use = Use::Atomic;  // It unlocks.
    } else if (is_known && read.step() == lane.step && roles_[read.site()] & kHeld) {
      // Having read another lane's atomic update does not make a plain one atomic.
      conflicts_.suspect(access_of(word, write, Use::Write), access_of(word, own, use), true);
    }
  }

  if (owner_of(address) != lane_ && !write.has(Touch::kShared)) {
    write.add(Touch::kShared);
    if (is_known && !write.has(Touch::kReleases))
      conflicts_.add(access_of(word, write, Use::Write));
    if (!ordering_.is_forgotten(read.step())) conflicts_.add(access_of(word, read, Use::Read));
  }
  if (write.has(Touch::kShared)) {
    conflicts_.add(access_of(word, own, use));
  } else if (role & kHeld && bytes == 8) {
    check_held(word, use != Use::Read, own, write);
  }

  if (use == Use::Read) return void(read = own);
  own.add(write.has(Touch::kShared) | Touch::kReleases * (use == Use::Atomic) |
          Touch::kSwapped * bool(role & kSwaps));
  write = own;
  lane.has_published |= use == Use::Atomic;
}

// Whoever reads such a word follows this writer and the earlier ones, but this one follows none of
// them. That takes a step of its own, which waits for the event's end as it is often not needed.
void Races::finish_relaxed_writes() {
  for (auto [write, own] : state_->relaxed) {
    const u32 earlier = ordering_.last_of_event(write->step());
    own.add(write->has(Touch::kOfWord));
    *write = own;
    write->set_step(state_->step);
    if (ordering_.is_forgotten(earlier) || earlier == state_->step) continue;
    write->set_step(ordering_.add(lane_, state_->thread, 0, state_->step_cycle));
    ordering_.follow(earlier);
    ordering_.follow(state_->step);
  }
  state_->relaxed.clear();
}

// When there is no room, what the thread is least likely to rely on makes way.
void Races::hold(std::vector<Held>& all, const Held& now) {
  const auto weight = [&](const Held& each) {
    return roles_[each.own.site()] & kKept ? 2 : each.is_write;
  };
  if (all.size() == kMostHeld) {
    const auto least = std::ranges::min_element(all, {}, weight);
    if (weight(*least) > weight(now)) return;
    all.erase(least);
  }
  all.push_back(now);
}

// Within an event a thread has the scratchpad to itself. It races if it keeps a word's value for a
// later event and then overwrites the word, or leaves a value there and expects it back.
void Races::check_held(u64 address, bool is_write, Touch own, Touch last_write) {
  LaneState& lane = *state_;
  if (lane.thread >= lane.threads.size()) lane.threads.resize(lane.thread + 1);
  std::vector<Held>& all = lane.threads[lane.thread].held;
  const Held now{address, lane.events, is_write, own, last_write};
  const auto held = std::ranges::find(all, address, &Held::address);
  const bool is_own_value = !is_write && last_write.step() >= std::max(lane.first_step, 1u);
  if (held == all.end()) return is_own_value ? void() : hold(all, now);
  const Held before = *held;
  // Looking at a word again does not refresh the copy that the thread has kept.
  const bool is_stale = !before.is_write && roles_[before.own.site()] & kKept;
  const bool is_kept = roles_[own.site()] & kKept;
  if (is_write ||
      (before.event == lane.events ? is_kept && !before.is_write : is_kept || !is_stale))
    *held = now;
  if (before.event == lane.events || before.is_write == is_write) return;
  if (ordering_.is_forgotten(before.own.step()) ||
      (before.is_write && !before.own.has(Touch::kBlind)))
    return;

  const auto is_by_another = [&](const Touch& write) {
    return !ordering_.is_forgotten(write.step()) && ordering_[write.step()].thread != lane.thread &&
           (is_write || write.has(Touch::kBlind)) && !(roles_[write.site()] & kRelaxed);
  };
  const Access first = access_of(address, before.own, is_write ? Use::Read : Use::Write);
  const Access second = access_of(address, own, is_write ? Use::Write : Use::Read);
  if (last_write != before.earlier_write && is_by_another(last_write)) {
    const Access between = access_of(address, last_write, Use::Write);
    conflicts_.suspect(first, between, false);
    if (is_write || !(roles_[own.site()] & kTested)) conflicts_.suspect(between, second, !is_write);
  }
  // A write that came first this time might have come between them. A tested word may be a flag.
  const bool is_alike = is_write ? !(roles_[before.own.site()] & kTested)
                                 : before.earlier_write.site() == before.own.site();
  if (is_alike && is_by_another(before.earlier_write))
    conflicts_.suspect(access_of(address, before.earlier_write, Use::Write), first, is_write);
}

Access Races::access_of(u64 word_address, Touch touch, Use use) {
  const Ordering::Step& step = ordering_[touch.step()];
  const u64 cycle = now_ + static_cast<std::int32_t>(step.cycle - u32(now_)) + touch.delay();
  return Access{word_address + touch.first_byte(),
                cycle,
                kNoSite,
                step.lane,
                touch.step(),
                touch.step(),
                touch.site(),
                touch.bytes(),
                use,
                false,
                step.thread,
                0};
}

void Races::host_receives(const Flight& flight) {
  const u32 earlier = std::exchange(host_, ordering_.add(kNoLane, 0, 0, now_));
  ordering_.follow(earlier);
  ordering_.follow(flight.sender);
  if (flight.access != kNone) conflicts_[flight.access].end = host_;
}

void Races::host_reads(u64 address, u64 bytes) {
  const u32 earlier = std::exchange(host_, ordering_.add(kNoLane, 0, 0, now_));
  ordering_.follow(earlier);
  for (u64 at = address & -u64{8}; at < address + bytes; at += 8)
    ordering_.follow(shadow_.group_of(owner_of(at)).find(at)->write.step());
}

// A host that finds the machine quiet has waited for everything.
void Races::end_epoch(bool is_quiet) {
  if (is_quiet) {
    check();
    conflicts_.clear();
    ordering_.forget_all();
    kept_ = 0;
  }
  // A collection visits all that is kept, so it waits for as much to be added.
  const size_t others = shadow_.words() / 2 + flights_.size();
  const size_t batch = std::max({config_.detail.following.batch, kept_, others});
  if (ordering_.size() + conflicts_.size() > kept_ + batch || ordering_.end() > Touch::kSteps / 2)
    collect();
  if (ordering_.end() > Touch::kSteps / 4 * 3)
    throw OutOfMemory("too many events are unordered to follow; try a smaller input");
}

void Races::check() {
  u32 live = 0;
  flights_.for_each([&](const Flight& each) { live = std::max(live, each.sender); });
  ordering_.label(live ? live : ordering_.end() - 1);
  conflicts_.check();
}

void Races::collect() {
  check();
  u32 progress = kNone - 1;
  const auto note = [&](u32 step) { progress = std::min(progress, ordering_.progress(step)); };
  flights_.for_each([&](const Flight& each) { note(each.sender); });
  lanes_.for_each([&](const LaneState& lane) {
    if (lane.step) note(lane.step);
  });

  const Ordering::Renumbering renumbered = ordering_.forget(progress);
  const auto renumber = [&](u32& step) { step = renumbered(step); };
  const auto retouch = [&](Touch& touch) { touch.set_step(renumbered(touch.step())); };
  const std::vector<u32> indices = conflicts_.renumber(renumbered);
  flights_.for_each([&](Flight& each) {
    renumber(each.sender);
    if (each.access != kNone) each.access = indices[each.access];
  });
  lanes_.for_each([&](LaneState& lane) {
    renumber(lane.step);
    renumber(lane.first_step);
    lane.followed = {};
    for (ThreadState& thread : lane.threads) {
      renumber(thread.step);
      for (Held& each : thread.held) retouch(each.own), retouch(each.earlier_write);
    }
  });
  shadow_.for_each([&](Shadow::Word& each) { retouch(each.write), retouch(each.read); });
  renumber(host_);
  kept_ = ordering_.size() + conflicts_.size();
}

const std::vector<Race>& Races::found() {
  check();
  return conflicts_.races();
}

}  // namespace updown
