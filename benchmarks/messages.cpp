// The host's limit: moving messages between lanes' queues, and doing nothing with them.
//
//     messages LANES MESSAGES_IN_FLIGHT MOVES WORDS
//
// In each window every lane takes a few messages, and they are then put into the queues of lanes
// picked at random. There is no thread, handler, scratchpad, DRAM or check. It prints the seconds.
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

using u64 = std::uint64_t;

constexpr u64 kMostWords = 12;
constexpr u64 kTakenPerWindow = 5;
constexpr u64 kAhead = 8;

template <u64 kWords>
double move_messages(u64 lanes, u64 in_flight, u64 moves) {
  struct Message {
    u64 words[kWords];
  };
  struct Ring {
    u64 head = 0, tail = 0;
  };
  u64 room = 8;
  while (room < 2 * in_flight / lanes) room *= 2;
  // One more than a power of two, so that the rings do not share cache sets.
  std::vector<Message> slots(lanes * (room + 1)), sent(lanes * kTakenPerWindow + kAhead);
  std::vector<Ring> rings(lanes, {0, (in_flight + lanes - 1) / lanes});
  const auto slot = [&](u64 lane, u64 place) {
    return &slots[lane * (room + 1) + (place & (room - 1))];
  };

  const auto start = std::chrono::steady_clock::now();
  u64 state = 1;
  for (u64 moved = 0; moved < moves;) {
    u64 count = 0;
    for (u64 lane = 0; lane < lanes; ++lane) {
      const u64 later = (lane + 2) & (lanes - 1);
      for (u64 i = 0; i < kTakenPerWindow; ++i)
        __builtin_prefetch(slot(later, rings[later].head + i));
      Ring& ring = rings[lane];
      for (u64 i = 0; i < kTakenPerWindow && ring.head != ring.tail; ++i) {
        state = state * 6364136223846793005 + 1442695040888963407;
        sent[count] = *slot(lane, ring.head++);
        sent[count++].words[0] = state >> 40 & (lanes - 1);
      }
    }
    for (u64 i = 0; i < count; ++i) {
      const u64 later = sent[i + kAhead].words[0];
      __builtin_prefetch(slot(later, rings[later].tail));
      u64 lane = sent[i].words[0];
      while (rings[lane].tail - rings[lane].head == room) lane = (lane + 1) & (lanes - 1);
      *slot(lane, rings[lane].tail++) = sent[i];
    }
    moved += count;
  }
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  // Without a use, the compiler could leave the copying out.
  asm volatile("" : : "r"(slots.data()) : "memory");
  return seconds.count();
}

int main(int count, char** arguments) {
  if (count != 5) return 2;
  const u64 lanes = std::atoll(arguments[1]), in_flight = std::atoll(arguments[2]);
  const u64 moves = std::atoll(arguments[3]), words = std::atoll(arguments[4]);
  const auto run = words <= 5 ? move_messages<5> : move_messages<kMostWords>;
  std::printf("%f\n", run(lanes, in_flight, moves));
}
