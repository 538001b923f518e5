// What one host thread's lanes and messages have done in this epoch, as words for follower.hpp.
//
// Messages are not tagged, so recording changes nothing in them. Each is known by a hash of its
// contents. Equal ones may be taken for each other, which their receiver could not tell either.
#pragma once

#include <algorithm>
#include <bit>
#include <tuple>
#include <vector>

#include "host/word_map.hpp"

namespace updown {

// The first word of a record. Handlers write those of accesses themselves; see abi.hpp.
enum class Note : u8 { OfAccess, OfLane, Begin, End, Send, Arrive, AtDram, OfPool };

struct LaneNote {
  Note note : 3 = Note::OfLane;  // The records that follow are of this lane.
  u64 lane : 61;
};

struct BeginNote {  // Then the message's key.
  Note note : 3 = Note::Begin;
  u64 is_answer : 1, is_new : 1, is_refused : 1, thread : 8, label : 20, cycles_left : 30;
};

struct EndNote {
  Note note : 3 = Note::End;
  u64 terminates : 1;
  i64 cycles_left : 60;
};

struct SendNote {  // Then the key, and the request's address or the event's first operand.
  Note note : 3 = Note::Send;
  Kind kind : 3;
  // A request counts as far.
  u64 goes_far : 1, words : 4, site : 19, cycles_left : 8,
      value : 26;  // A hash of what is written.
};

struct ArriveNote {  // At a lane's queue. Then the key.
  Note note : 3 = Note::Arrive;
  u64 is_answer : 1, from_afar : 1, lane : 59;
};

struct DramNote {  // A request reaches its stack, or its answer leaves the node. Then the key.
  Note note : 3 = Note::AtDram;
  u64 leaves : 1, channel : 60;
};

struct PoolNote {  // spMalloc has freed or taken a block.
  Note note : 3 = Note::OfPool;
  u64 frees : 1, offset : 24, bytes : 36;
};

inline const u64* after(const u64* record) {
  constexpr u8 kWords[] = {1, 1, 2, 1, 3, 2, 2, 1};  // By Note.
  return record + kWords[u8(std::bit_cast<LaneNote>(*record).note)];
}

inline u64 key_of(const Message& message, u64 event_word) {
  const u64 key = mix(mix(message.kind == Kind::Event, event_word), message.site);
  if (message.kind == Kind::Answer) return mix(key, message.words()[message.size - 1]);
  if (message.kind != Kind::Event) return mix(key, message.address);
  u64 all = key;
  for (u32 at = Message::kHeaderWords - 1; at < message.size; ++at)
    all = mix(all, message.words()[at]);
  return all;
}

inline u64 key_of(const Message& message) { return key_of(message, message.event_word); }

// The parts of a window, in an order in which no message is received before it is sent.
enum class Stage : u8 { Host, Lanes, Channels, Delivery };

// Records that lie together. In this order they do not depend on host threads or ranks.
struct Passage {
  u64 window;
  Stage stage;
  u32 place;  // The first lane, or the node.
  std::vector<u64> words;

  bool operator<(const Passage& other) const {
    return std::tie(window, stage, place) < std::tie(other.window, other.stage, other.place);
  }
};

class Recorder {
 public:
  void open(u64 window, Stage stage, u32 place) {
    close();
    open_ = {window, stage, place, {}};
  }

  void add(auto note, auto... more) {
    words_.push_back(std::bit_cast<u64>(note));
    (words_.push_back(more), ...);
  }

  void move_to(std::vector<Passage>& all) {
    close();
    std::ranges::move(passages_, std::back_inserter(all));
    passages_.clear();
  }

 private:
  void close() {
    if (words_.empty()) return;
    passages_.emplace_back(open_).words = words_;
    words_.clear();
  }

  Passage open_;
  std::vector<u64> words_;
  std::vector<Passage> passages_;
};

}  // namespace updown
