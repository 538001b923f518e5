// What the scheduler shares with native event handlers. bindings.cpp exports these layouts to the
// JIT, so that they are stated only here.
#pragma once

#include <cstddef>
#include <cstdint>

namespace updown {

using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i64 = std::int64_t;

constexpr u64 kNoContinuation = 0x7FFF'FFFF'FFFF'FFFF;
constexpr u32 kNewThread = 255;
// No event has this label, which is not a multiple of 4. With the top bit, it names the host.
constexpr u32 kHostLabel = 0xF'FFFF;
constexpr u64 kHostContinuation = u64{1} << 63 | kHostLabel;
// A site is a place in the code. The JIT numbers them, leaving bits 19 and 23 to the scheduler.
constexpr u32 kAfterService = 1 << 23;  // Added to a site to resume after a service there.
constexpr u32 kFaultDue = 1 << 19;      // The lane ran ahead of its window into a fault there.
constexpr u32 kNoSite = 0;

constexpr u32 lane_of(u64 event_word) { return (event_word >> 32) & 0x7FF'FFFF; }
constexpr u32 thread_of(u64 event_word) { return (event_word >> 24) & 0xFF; }
constexpr u32 label_of(u64 event_word) { return event_word & 0xF'FFFF; }

constexpr bool is_for_host(u64 event_word) {
  return (event_word & kHostContinuation) == kHostContinuation;
}

enum class Kind : u8 { Event, Read, Write, Answer, Mark, Link };

// Where a DRAM request goes. The scheduler fills it in when it translates the address.
struct Target {
  Target(u64 address, u64 bytes, bool is_leading = false, bool is_shared = false,
         bool is_crossing = false)
      : physical(address),
        announced(false),
        leads_block(is_leading),
        shared(is_shared),
        crosses(is_crossing),
        last_byte(bytes - 1) {}

  u32 first_bytes() const { return last_byte + 1; }  // Those within the first block.

  u64 physical : 54;
  u64 announced : 1;    // See crossings.hpp.
  u64 leads_block : 1;  // A write to the line that starts a block; likewise.
  u64 shared : 1;       // Touches bytes that another node also serves.
  u64 crosses : 1;      // Goes on past the end of its first block.
  u64 last_byte : 6;
};

struct Thread;

// A header of three words, followed in memory by an event's operands, or by a request's Target and
// the words that it writes. A request that crosses ends with the physical address of the rest, so
// handlers leave a word for that.
struct Message {
  static constexpr u32 kHeaderWords = 3;
  static constexpr u32 kRequestWords = kHeaderWords + sizeof(Target) / 8;
  static constexpr u32 kMaxWords = kRequestWords + 8 + 1;

  Kind kind;
  u8 size;  // In words, the header included.
  union {
    u8 cycles_left;   // As sent: what was left of the window.
    u8 arrival_slot;  // Between nodes: see Bundle.
    u8 parked_group;  // See parking.hpp.
  };
  union {
    u8 sender_thread;  // As sent.
    u8 rank;           // Between nodes: see traffic.hpp.
    u8 parked_lane;
  };
  u32 site : 24;
  u32 data_words : 6;
  // A request's, until it is answered. See flow_control.hpp.
  u32 holds_place : 1;
  u32 holds_credit : 1;
  u64 event_word;  // A request's is that of its answer; a Mark's is a window.
  union {
    u64 continuation;
    u64 address;
    Thread* paused_thread;  // Of an event that has begun, which has no more use for the others.
    u64* next_chunk;        // A Link's.
  };

  u64* words() { return reinterpret_cast<u64*>(this); }
  const u64* words() const { return reinterpret_cast<const u64*>(this); }
  u64* operands() { return words() + kHeaderWords; }
  Target& target() { return *reinterpret_cast<Target*>(operands()); }
  const Target& target() const { return *reinterpret_cast<const Target*>(words() + kHeaderWords); }
  u64* written() { return words() + kRequestWords; }
  const u64* written() const { return words() + kRequestWords; }
  u64 rest() const { return words()[size - 1]; }
};
static_assert(sizeof(Message) == 8 * Message::kHeaderWords);

struct Thread {
  u64 yield_site;
  u64 event_word;
  u64 continuation;
  u64 general[16];
  u64 control[3];    // X4 to X6.
  u8 automaton[16];  // Kept by handlers, between the steps of an automaton.
};

inline constexpr Thread kBlankThread{};

// Where in its own bank an event is likely to work: some cache lines from the offset
// register + (word >> shift & mask) * scale + offset. A wrong hint costs only host time.
struct Hint {
  u64 fixed_lines;  // Counted from the start of the bank instead.
  u64 lines;        // A bit for each.
  u32 mask, scale, offset;
  u8 word;  // An index into the message.
  u8 shift;
  u8 base;           // A general register that holds a scratchpad address, from 1; 0 for none.
  u8 last_register;  // The offset in Thread of the last that the event reads or writes.
};

// Why a handler returned. Handlers call nothing: they return for every service, and are resumed.
enum class Exit : u8 {
  Yield,
  Terminate,
  Pause,    // The window is over, or else the view misses arguments[1] bytes at arguments[0].
  Print,    // Arguments: the values.
  Copy,     // Arguments: source, destination, bytes.
  Compare,  // Arguments: two addresses and a limit. The equal bytes are left in arguments[0].
  Segment,  // Arguments: base, physical base, size, swizzle mask, mode.
  Fault,    // Arguments: a Reason and a detail.
};

enum class Reason : u8 {
  Scratchpad,
  DramAddress,
  Lane,
  Label,
  DeadThread,
  TooManyThreads,
  Segment,
  MissingOperand,
  DivisionByZero,
  DivisionOverflow,
  ReadOnlyRegister,
  PastEnd,
  InvalidInstruction,
  NoTransition,
  InvalidTransition,
  SymbolWidth,
  EndlessTransitions,
  ReadOnlySegment,
  Deadlock,
  OutOfBounds,
  Freed,
};

enum class Use : u8 { Read, Write, Atomic };

// An access to the scratchpad, as a handler that is built for it notes one. See recorder.hpp.
struct AccessNote {
  u64 zero : 3;
  Use use : 2;
  u64 site : 19;
  u64 address : 24;  // Its low bits, which span a group of lanes.
  u64 bytes : 8;
  u64 cycles_left : 8;
};
// A handler's notes go round a ring, but only an automaton that takes no time could fill it.
constexpr u32 kAccessNotes = 512;

struct StreamBuffer {
  u64 words[11];
};

constexpr u32 kMaxArguments = 12;

// The running lane, as a handler sees it.
struct Context {
  u64 lane;
  u64 bank_base;
  // The one stretch of scratchpad that can be reached without returning, usually the lane's bank.
  u64 view_address;
  u64 view_bytes;
  u64 view_word_starts;  // How many of those bytes a whole word can start at.
  u8* view_data;
  u64* outbox;
  i64 surplus_cycles;  // Cycles spent less instructions executed, so that only cycles are counted.
  u64 idle_cycles;     // Spent, but not counted as busy.
  u64 scratchpad_accesses;
  u64 watched;
  StreamBuffer* stream_buffers;  // The group's, if the program uses them.
  u64* cycles_by_site;           // For code that is built to count them.
  u64 arguments[kMaxArguments];
  AccessNote* access_notes;
  u64 noted_accesses;
};

// It fits the two registers in which the host returns results.
struct Outcome {
  Exit exit() const { return static_cast<Exit>(site_and_exit); }
  u32 site() const { return site_and_exit >> 8; }

  i64 cycles_left;  // It may be negative.
  u64 site_and_exit;
};

// Runs an event from its start (kNoSite) or from a site at which it returned. It stops before
// anything that another lane could see once no cycles are left.
using Handler = Outcome (*)(Context*, Thread*, Message*, i64 cycles_left, u64 site);

}  // namespace updown
