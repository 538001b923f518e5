#include "model/controller.hpp"

namespace updown {

namespace {

// After this many hits, an older request for another row may close the row.
constexpr u32 kFairHits = 4;

void delay(Picoseconds& time, Picoseconds until) { time = std::max(time, until); }

void set_bit(u64& bits, u32 bit, bool value) {
  bits = (bits & ~(u64{1} << bit)) | u64{value} << bit;
}

u32 column_bit(const Controller::Request& request) { return 1 << request.column % 16; }

}  // namespace

Controller::Controller(const DramStandard& standard)
    : standard_(standard),
      refresh_due_(standard.refi),
      group_limits_(1 << standard.group_bits),
      banks_(standard.banks()) {}

[[gnu::flatten]] size_t Controller::run(std::span<const Request> line, Picoseconds start,
                                        Picoseconds end, Outcomes& outcomes) {
  size_t entered = 0;
  for (Picoseconds now = start;; issue(outcomes)) {
    // Writes may have been left when the last read had gone.
    const bool is_behind = now <= start && next_time() < start;
    if (is_behind) continue;
    for (; entered < line.size() && has_room(line[entered].writes); ++entered) {
      add(line[entered], now, outcomes);
    }
    if ((now = next_time()) >= end) return entered;
  }
}

void Controller::add(const Request& request, Picoseconds now, Outcomes& outcomes) {
  delay(now_, now);
  if (!queued_ && now_ >= refresh_due_) refresh();
  if (request.writes) outcomes.answers.push_back({now_ + standard_.controller, request.tag});
  Bank& bank = banks_[request.bank];
  if (bank.columns & column_bit(request) && merge(request, outcomes)) return;
  const Index index = store(request);
  append(index, request);
  // The usual read, for which fill_banks() would come to the same.
  const bool has_few_writes = !writes_to_move_ & (waiting_[kWrite] <= standard_.channel_queue / 4);
  if (!request.writes & has_few_writes & !wants_move_ & (bank.queued < standard_.bank_queue)) {
    return enter_bank(entries_[index], request);
  }
  ++bank.waiting[request.writes];
  has_waiting_[request.writes] |= u64{1} << request.bank;
  fill_banks();
}

// A read may follow another, or take a write's data. A write may replace another.
inline bool Controller::merge(const Request& request, Outcomes& outcomes) {
  Bank& bank = banks_[request.bank];
  u32 columns = 0;
  for (Index at = bank.first; at != kNone; at = entries_[at].next) {
    const Request& other = entries_[at].request;
    columns |= column_bit(other);
    if ((other.row != request.row) | (other.column != request.column)) continue;
    if (other.bursts < request.bursts || other.writes < request.writes) continue;
    ++outcomes.counts.row_hits;
    if (!other.writes) {
      const Index follower = store(request);
      entries_[follower].follower = std::exchange(entries_[at].follower, follower);
    } else if (!request.writes) {
      outcomes.answers.push_back({now_ + standard_.controller, request.tag});
    }
    return true;
  }
  bank.columns = columns;
  return false;
}

inline void Controller::append(Index index, const Request& request) {
  Bank& bank = banks_[request.bank];
  *choose(bank.first == kNone, &bank.first, &entries_[bank.first == kNone ? 0 : bank.last].next) =
      index;
  bank.last = index;
  bank.columns |= column_bit(request);
}

inline Controller::Index Controller::store(const Request& request) {
  ++waiting_[request.writes];
  reads_ += !request.writes;
  u32 word = 0;
  while (!~used_[word]) ++word;
  const Index index = 64 * word + std::countr_one(used_[word]);
  used_[word] |= used_[word] + 1;
  if (index == entries_.size()) entries_.emplace_back();
  Entry& entry = entries_[index];
  entry.request = request;
  entry.next = entry.follower = kNone;
  entry.in_bank = false;
  return index;
}

// A batch of writes begins when their queue is full, or a quarter full while the banks are idle.
// One request moves in each clock. That is followed only while it can decide when a batch begins.
inline void Controller::fill_banks() {
  stale_ |= std::exchange(wants_move_, false) * kOthers;
  for (;;) {
    const u32 batch = queued_ ? standard_.channel_queue : standard_.channel_queue / 4 + 1;
    if (!writes_to_move_ && waiting_[kWrite] >= batch) writes_to_move_ = waiting_[kWrite];
    const bool writes = writes_to_move_;
    const u64 ready = has_waiting_[writes] & ~full_;
    if (!ready) return;
    if (waiting_[kRead] && waiting_[kWrite] > standard_.channel_queue / 4) {
      stale_ |= kOthers;
      if ((wants_move_ = next_move_ > now_)) return;
      next_move_ = now_ + standard_.clock;
    }

    const u32 number = std::countr_zero(ready);
    Bank& bank = banks_[number];
    Entry* entry = &entries_[bank.first];
    while (entry->in_bank || entry->request.writes != writes) entry = &entries_[entry->next];
    writes_to_move_ -= writes;
    set_bit(has_waiting_[writes], number, --bank.waiting[writes]);
    enter_bank(*entry, entry->request);
  }
}

[[gnu::always_inline]] inline void Controller::enter_bank(Entry& entry, const Request& request) {
  const u32 number = request.bank, writes = request.writes;
  Bank& bank = banks_[number];
  entry.in_bank = true;
  --waiting_[writes];
  ++queued_;
  full_ |= u64{++bank.queued == standard_.bank_queue} << number;
  const bool is_wanted = wants_[writes] >> number & 1;
  if ((bank.queued == 1) | ((request.row == bank.row) & !is_wanted)) choose_for(number);
}

// Decides which commands a bank wants next.
inline void Controller::choose_for(u32 number) {
  Bank& bank = banks_[number];
  if (bank.state == Bank::Closing && may_close(bank)) bank.state = Bank::Closed;
  u32 hits = 0;
  for (Index at = bank.state == Bank::Closed ? kNone : bank.first; at != kNone;) {
    const Entry& entry = entries_[at];
    hits |= (entry.in_bank & (entry.request.row == bank.row)) << entry.request.writes;
    at = entry.next;
  }
  if (hits) bank.state = Bank::Open;
  if (!hits && bank.queued && bank.state == Bank::Open) {
    bank.state = Bank::Closing;
    delay(bank.activation, now_ + standard_.rp);
  }
  want<kRead>(number, hits & 1);
  want<kWrite>(number, hits >> 1);
  want<kActivate>(number, !hits && bank.queued);
}

// A new command only has to be held against the plan, while one that goes may have been the plan.
template <Controller::Kind kKind>
inline void Controller::want(u32 number, bool is_wanted) {
  if (is_wanted == (wants_[kKind] >> number & 1)) return;
  wants_[kKind] ^= u64{1} << number;
  constexpr bool is_row = kKind == kActivate;
  stale_ |= is_wanted ? kOthers : is_row ? kRows : kColumns;
  if (!is_wanted) return;
  Command& planned = is_row ? next_row_ : next_column_;
  const Picoseconds time = std::max({now_, limits_[kKind], ready_time<kKind>(number)});
  planned = std::min(planned, command(time, kKind, (number - turns_[is_row]) % 64));
}

template <Controller::Kind kKind>
inline Picoseconds Controller::ready_time(u32 number) const {
  const Bank& bank = banks_[number];
  const Picoseconds own =
      kKind == kActivate ? bank.activation : bank.opened + standard_.rcd[kKind == kWrite];
  return std::max(group_limits_[number >> standard_.bank_bits][kKind], own);
}

void Controller::plan() {
  if (stale_ & kColumns) next_column_ = std::min(earliest<kRead>(), earliest<kWrite>());
  if (stale_ & kRows) next_row_ = earliest<kActivate>();
  Command next = std::min(next_row_, next_column_);
  if (wants_move_) next = std::min(next, command(next_move_, kMove));
  if (time_of(next) >= refresh_due_ && next != kNoCommand) [[unlikely]]
    next = command(std::max(now_, refresh_due_), kRefresh);
  next_ = next;
  stale_ = 0;
}

template <Controller::Kind kKind>
inline Controller::Command Controller::earliest() {
  const u32 turn = turns_[kKind == kActivate];
  const Picoseconds floor = std::max(now_, limits_[kKind]);
  Command best = kNoCommand;
  for (u64 bits = std::rotr(wants_[kKind], turn); bits; bits &= bits - 1) {
    const u32 place = std::countr_zero(bits);
    const Picoseconds time = ready_time<kKind>((place + turn) % 64);
    if (time <= floor) return command(floor, kKind, place);
    best = std::min(best, command(time, kKind, place));
  }
  return best;
}

void Controller::issue(Outcomes& outcomes) {
  const Kind kind = kind_of(next_);
  now_ = time_of(next_);
  stale_ = kOthers;
  if (kind == kRefresh) return refresh();
  if (kind == kMove) return fill_banks();
  stale_ = kind == kActivate ? kRows : kColumns;
  const u32 number = (next_ + turns_[kind == kActivate]) % 64;
  turns_[kind == kActivate] = (number + 1) % 64;
  if (kind == kActivate) return activate(number, outcomes);
  transfer(number, kind == kWrite, outcomes);
}

inline void Controller::activate(u32 number, Outcomes& outcomes) {
  Bank& bank = banks_[number];
  const Entry* entry = &entries_[bank.first];
  while (!entry->in_bank) entry = &entries_[entry->next];
  bank.row = entry->request.row;
  bank.state = Bank::Open;
  bank.served = 0;
  bank.opened = now_;
  bank.activation = now_ + standard_.ras + standard_.rp;
  four_activations_[oldest_activation_] = now_ + standard_.faw;
  oldest_activation_ = (oldest_activation_ + 1) % 4;
  limits_[kActivate] = std::max(now_ + standard_.rrd_short, four_activations_[oldest_activation_]);
  group_limits_[number >> standard_.bank_bits][kActivate] = now_ + standard_.rrd_long;
  ++outcomes.counts.activations;
  choose_for(number);
}

// A request's bursts are as far apart as its bank group demands. Others may use the bus between.
inline void Controller::transfer(u32 number, bool writes, Outcomes& outcomes) {
  const DramStandard& times = standard_;
  Bank& bank = banks_[number];
  Index* link = &bank.first;
  Index before = kNone;
  bool passes_miss = false;
  for (;; link = &entries_[before = *link].next) {
    const Entry& entry = entries_[*link];
    if (!entry.in_bank) continue;
    if (entry.request.row == bank.row && entry.request.writes == writes) break;
    passes_miss |= entry.request.row != bank.row;
  }
  if (passes_miss && bank.served == kFairHits && may_close(bank)) {
    bank.state = Bank::Closed;
    return choose_for(number);
  }

  const Index index = std::exchange(*link, entries_[*link].next);
  if (index == bank.last) bank.last = before;
  if (bank.first == kNone) bank.columns = 0;
  const u32 bursts = entries_[index].request.bursts;
  const Picoseconds last = now_ + (bursts - 1) * times.ccd_long;
  const Picoseconds end = last + (writes ? times.cwl : times.cl) + times.burst;
  Limits& group = group_limits_[number >> times.bank_bits];
  delay(limits_[writes], now_ + bursts * times.burst);
  delay(group[writes], last + times.ccd_long);
  if (writes) {
    delay(limits_[kRead], end + times.wtr_short);
    delay(group[kRead], end + times.wtr_long);
    delay(bank.activation, end + times.wr + times.rp);
    forget(index);
  } else {
    delay(limits_[kWrite], std::max(end + times.turnaround, times.cwl) - times.cwl);
    delay(bank.activation, last + times.rtp + times.rp);
    answer_reads(index, end + times.controller, outcomes);
  }
  outcomes.counts.bursts += bursts;
  outcomes.counts.row_hits += bank.served > 0;
  bank.served += bank.served < kFairHits;
  --bank.queued;
  --queued_;
  set_bit(full_, number, false);
  if (has_waiting_[kRead] | has_waiting_[kWrite]) fill_banks();
  choose_for(number);
}

inline void Controller::answer_reads(Index index, Picoseconds time, Outcomes& outcomes) {
  for (; index != kNone; index = entries_[index].follower) {
    Entry& entry = entries_[index];
    outcomes.answers.push_back({time, entry.request.tag});
    outcomes.counts.read_wait += now_ - entry.request.arrival;
    waiting_[kRead] -= !entry.in_bank;
    --reads_;
    forget(index);
  }
}

// All banks at once. After an idle time, only the latest that was due can still matter.
[[gnu::noinline]] void Controller::refresh() {
  Picoseconds start = refresh_due_;
  for (const Bank& bank : banks_) {
    delay(start,
          std::max(bank.activation, refresh_due_ + (bank.state == Bank::Open) * standard_.rp));
  }
  refresh_due_ += (now_ - refresh_due_) / standard_.refi * standard_.refi;
  delay(limits_[kActivate], std::max(start, refresh_due_) + standard_.rfc);
  refresh_due_ += standard_.refi;
  stale_ = kRows | kColumns;
  for (u32 number = 0; number < banks_.size(); ++number) {
    banks_[number].state = Bank::Closed;
    choose_for(number);
  }
}

// Snapshots

// All that does not follow from the requests.
template <typename Self>
void Controller::visit_state(Self& self, auto visit) {
  const auto all = [&](auto&... fields) { (visit(fields), ...); };
  all(self.now_, self.refresh_due_, self.oldest_activation_, self.writes_to_move_);
  all(self.next_move_, self.wants_move_, self.turns_[0], self.turns_[1]);
  for (auto& time : self.four_activations_) visit(time);
  for (auto& time : self.limits_) visit(time);
  for (auto& group : self.group_limits_) all(group[0], group[1], group[2]);
  for (auto& bank : self.banks_) {
    all(bank.activation, bank.opened, bank.row, bank.state, bank.served);
  }
}

void Controller::put_request(Writer& writer, const Request& request) {
  writer.put(request.arrival, request.row, request.column, request.bank, request.bursts,
             request.writes);
}

Controller::Request Controller::get_request(Reader& reader, const DramStandard& standard) {
  return {0,
          reader.get(),
          u32(reader.get()),
          std::uint16_t(reader.get()),
          u8(reader.get_below(standard.banks())),
          u8(reader.get_below(128)),
          u8(reader.get_below(2))};
}

void Controller::save(Writer& writer, const std::function<void(u64)>& put_tag) const {
  visit_state(*this, [&](auto field) { writer.put(field); });
  for (const Bank& bank : banks_) {
    for (Index at = bank.first; at != kNone; at = entries_[at].next) {
      for (Index each = at; each != kNone; each = entries_[each].follower) {
        const Request& request = entries_[each].request;
        writer.put(true, each != at, entries_[each].in_bank);
        put_request(writer, request);
        if (!request.writes) put_tag(request.tag);
      }
    }
  }
  writer.put(false);
}

void Controller::restore(Reader& reader, const std::function<u64()>& get_tag) {
  visit_state(*this, [&]<typename Field>(Field& field) { field = Field(reader.get()); });
  stale_ = kRows | kColumns;
  if (oldest_activation_ > 3) throw Malformed("a DRAM channel is invalid");
  for (Index last = kNone; reader.get_below(2);) {
    const bool follows = reader.get_below(2), in_bank = reader.get_below(2);
    Request request = get_request(reader, standard_);
    if (!request.writes) request.tag = get_tag();
    if ((follows && last == kNone) || entries_.size() == kMostEntries)
      throw Malformed("a request is astray");
    const Index index = store(request);
    if (follows) {
      entries_[std::exchange(last, index)].follower = index;
      continue;
    }
    Bank& bank = banks_[request.bank];
    append(last = index, request);
    entries_[index].in_bank = in_bank;
    waiting_[request.writes] -= in_bank;
    queued_ += in_bank;
    set_bit(full_, request.bank, (bank.queued += in_bank) == standard_.bank_queue);
    set_bit(has_waiting_[request.writes], request.bank, bank.waiting[request.writes] += !in_bank);
  }
  for (u32 number = 0; number < banks_.size(); ++number) choose_for(number);
}

}  // namespace updown
