// The controller of one DRAM channel. It goes from command to command, and has no clock to tick.
//
// Reads and writes wait in the channel's two queues, and move from there to their banks' queues.
// Writes move in batches, since turning the bus around takes time. A row stays open until another
// is needed, and requests for it go first. Of the commands that the banks want, the earliest that
// the timings allow is issued. A precharge is no command of its own: it only delays an activation.
#pragma once

#include <array>
#include <vector>

#include "host/encoding.hpp"
#include "host/prefetch.hpp"
#include "model/dram_standard.hpp"

namespace updown {

template <typename Element>
void prefetch_all(std::span<Element> elements) {
  const auto bytes = std::as_bytes(elements);
  for (size_t at = 0; at < bytes.size(); at += 64) prefetch(&bytes[at]);
}

struct BankCounts {
  u64 row_hits = 0, activations = 0, bursts = 0;
  Picoseconds read_wait = 0;  // From arrival to the read command.
};

// What the controllers of a stack have done.
struct Outcomes {
  struct Answer {
    Picoseconds time;
    u64 tag;
  };

  std::vector<Answer> answers;
  BankCounts counts;
};

class Controller {
 public:
  static constexpr Picoseconds kNever = ~u64{0} >> 9;

  struct Request {
    u64 tag;  // The caller's.
    Picoseconds arrival;
    u32 row;
    std::uint16_t column;  // In bursts.
    u8 bank;
    u8 bursts : 7;
    u8 writes : 1;
  };

  static Request request_for(const DramStandard& standard, u64 address, u64 bytes, bool writes,
                             u32& channel) {
    const DramStandard::Place place = standard.locate(address);
    const std::uint16_t column = (address & ((1 << standard.row_bits) - 1)) >> standard.burst_bits;
    channel = place.channel;
    return {0,     0, place.row, column, u8(place.bank), u8(standard.bursts_of(address, bytes)),
            writes};
  }

  explicit Controller(const DramStandard& standard);

  bool has_room(bool writes) const { return waiting_[writes] < standard_.channel_queue; }
  bool has_reads() const { return reads_; }
  // No command before `now` may be left to issue. A write is answered as soon as it is queued.
  void add(const Request& request, Picoseconds now, Outcomes& outcomes);

  Picoseconds next_time() {
    if (stale_) plan();
    return time_of(next_);
  }
  void issue(Outcomes& outcomes);  // The command whose time that is.

  // Runs from `start` to `end`, and adds the requests as room comes free. Returns how many.
  size_t run(std::span<const Request> line, Picoseconds start, Picoseconds end, Outcomes& outcomes);

  // With hundreds of channels on a node, little of one stays in the host's cache between windows.
  void prefetch_state(size_t newcomers) const {
    const size_t used = queued_ + waiting_[kRead] + waiting_[kWrite] + newcomers;
    prefetch_all(std::span(banks_));
    prefetch_all(std::span(group_limits_));
    prefetch_all(std::span(entries_).first(std::min(used, entries_.size())));
  }

  // The tags of the reads are written and read by these functions.
  void save(Writer& writer, const std::function<void(u64)>& put_tag) const;
  void restore(Reader& reader, const std::function<u64()>& get_tag);
  static void put_request(Writer& writer, const Request& request);
  static Request get_request(Reader& reader, const DramStandard& standard);

 private:
  using Index = std::uint16_t;
  static constexpr Index kNone = 0xFFFF;
  static constexpr u32 kMostEntries = 1024;  // machine/dram_standards.py keeps to that.
  enum Kind : u8 {
    kRead,
    kWrite,
    kActivate,
    kRefresh,
    kMove = 7
  };  // A move goes first among equals.

  struct alignas(32) Entry {
    Request request;
    Index next;
    Index follower;  // A read of the same bursts, which needs no command of its own.
    bool in_bank;
  };

  struct alignas(32) Bank {
    // The earliest. It is one precharge after the row may close; or, if it is closing, does.
    Picoseconds activation = 0;
    Picoseconds opened = 0;
    u32 row = 0;
    Index first = kNone, last = kNone;  // Its requests in both queues, oldest first.
    enum State : u8 { Closed, Open, Closing } state = Closed;
    u8 served = 0;  // Since the row was opened, up to kFairHits.
    u8 queued = 0;
    u8 waiting[2] = {};
    std::uint16_t columns = 0;  // A bit for each of theirs, modulo 16, and maybe some more.
  };

  // In one word, so that the least is the one to issue: its time, then its kind, and then how far
  // its bank is from the one whose turn it is.
  using Command = u64;
  static constexpr Command kNoCommand = ~u64{0};
  static constexpr Command command(Picoseconds time, Kind kind, u32 place = 0) {
    return time << 9 | (kind + 1) % 8 << 6 | place;
  }
  static constexpr Picoseconds time_of(Command command) { return command >> 9; }
  static constexpr Kind kind_of(Command command) { return Kind(((command >> 6) - 1) % 8); }

  bool merge(const Request& request, Outcomes& outcomes);
  Index store(const Request& request);
  void forget(Index index) { used_[index / 64] ^= u64{1} << index % 64; }
  void append(Index index, const Request& request);
  void fill_banks();
  void enter_bank(Entry& entry, const Request& request);
  void choose_for(u32 number);
  bool may_close(const Bank& bank) const { return bank.activation <= now_ + standard_.rp; }
  void plan();
  template <Kind kKind>
  Command earliest();
  template <Kind kKind>
  Picoseconds ready_time(u32 number) const;
  template <Kind kKind>
  void want(u32 number, bool is_wanted);
  void activate(u32 number, Outcomes& outcomes);
  void transfer(u32 number, bool writes, Outcomes& outcomes);
  void answer_reads(Index index, Picoseconds time, Outcomes& outcomes);
  void refresh();
  template <typename Self>
  static void visit_state(Self& self, auto visit);

  const DramStandard& standard_;
  Picoseconds now_ = 0, refresh_due_, next_move_ = 0;
  Command next_ = kNoCommand;
  // Rows and columns have separate limits, so a command of one kind mostly leaves the other's plan.
  enum : u8 { kRows = 1, kColumns = 2, kOthers = 4 };
  Command next_row_ = next_, next_column_ = next_;
  u8 stale_ = 0;
  bool wants_move_ = false;
  u8 turns_[2] = {};  // The bank that goes first among equals: for columns, and for rows.
  u8 oldest_activation_ = 0;
  u32 waiting_[2] = {}, queued_ = 0, reads_ = 0;
  u32 writes_to_move_ = 0;
  // A bit for each bank.
  u64 wants_[3] = {}, has_waiting_[2] = {}, full_ = 0;
  // The earliest time for each kind of command, on the channel and in each bank group.
  using Limits = std::array<Picoseconds, 3>;
  Limits limits_{};
  Picoseconds four_activations_[4] = {};  // When each of the last four stops counting.
  std::vector<Limits> group_limits_;
  std::vector<Bank> banks_;
  std::vector<Entry> entries_;
  u64 used_[kMostEntries / 64] =
      {};  // The lowest free entry is taken, so that few lines are in use.
};

}  // namespace updown
