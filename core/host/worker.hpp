// What all host threads share, and what each has to itself.
#pragma once

#include <array>
#include <optional>
#include <tuple>

#include "host/mail.hpp"
#include "host/private_use.hpp"
#include "model/dram.hpp"
#include "model/full_lanes.hpp"
#include "model/node.hpp"
#include "model/traffic.hpp"
#include "observe/counters.hpp"
#include "observe/recorder.hpp"
#include "observe/timeline.hpp"
#include "observe/trace.hpp"

namespace updown {

struct EventCounts {
  u64 invocations, busy_cycles, instructions, dram_requests;
};

// When and where a lane did something.
struct Moment {
  u64 window;
  u64 cycle;
  u32 lane;
  u32 thread;
  u32 label;  // Of the running event.
  u32 site;

  // The order in which one host thread, running every lane in turn, would meet them.
  bool operator<(const Moment& other) const {
    return std::tie(window, lane, cycle) < std::tie(other.window, other.lane, other.cycle);
  }
};

struct Print : Moment {
  u64 lane_busy_cycles;
  std::array<u64, kMaxArguments> values;
};

struct Reply : Moment {
  u64 event_word;
  std::vector<u64> operands;
};

// If a message cannot be dispatched, the site is that of its sender.
struct Fault : Moment {
  Reason reason;
  u64 detail;
};

// Has a place for every possible label, so that dispatch needs no bounds check. The pages that hold
// no event are never touched.
class Handlers {
 public:
  using Entries = std::vector<std::tuple<u32, std::uintptr_t, Hint>>;

  void set(const Entries& entries) {
    for (const auto& [label, address, hint] : entries) {
      hints()[label_of(label) / 4] = hint;
      by_label()[label_of(label)] = reinterpret_cast<Handler>(address);
    }
  }
  Handler* by_label() const { return reinterpret_cast<Handler*>(table_.data()); }
  Hint* hints() const { return reinterpret_cast<Hint*>(hints_.data()); }  // By label / 4.

 private:
  Mapping hints_{sizeof(Hint) * (kHostLabel + 1) / 4};
  Mapping table_{sizeof(Handler) * (kHostLabel + 1)};
};

struct World {
  explicit World(const Config& settings)
      : config(settings),
        arena(settings.host_bytes),
        dram(arena),
        epoch_start(dram),
        full_lanes(config) {
    const u32 each = config.detail.records_per_lane;
    while (traces.size() < config.detail.traced_lanes.size())
      traces.emplace_back(traces.size() * each, each);
  }

  const Config config;
  Handlers handlers;
  Arena arena;
  Dram dram;
  EpochStart epoch_start;
  SegmentTable segments;
  FullLanes full_lanes;
  std::atomic<u64> prints_held = 0;
  PrivateUse private_use;
  std::vector<LaneTrace> traces;
};

struct alignas(64) Worker {
  explicit Worker(World& shared)
      : world(shared),
        heap(shared.arena),
        traffic(shared.config),
        mail(shared.config, heap),
        by_event(shared.config.detail.code_words),
        cycles_by_site(shared.config.detail.code_words + 1),
        stalls_by_site(cycles_by_site) {
    // Lanes that stall keep long queues, all of which would be packed. Few nodes can spare the
    // room.
    if (shared.config.limits.any() && shared.config.lanes <= 1 << 13) heap.plain_messages = 4096;
    // Packing takes a fifth of the time where DRAM is the limit, so a few ports and channels may
    // share this many plain messages.
    constexpr u32 kPlainInAll = 4 << 20;
    const u32 backlogs = shared.config.nodes() * (shared.config.shape.stacks + 1);
    heap.plain_backlog = std::max(heap.plain_backlog, kPlainInAll / backlogs);
  }

  Sample& sample(u64 window) { return samples[window % kEpochSamples]; }

  World& world;
  Heap heap;
  Traffic traffic;
  List gathered;  // See window.cpp.
  Mail mail;
  Counters counters;
  u32 lookahead_depth = 2;
  u8 segment_guesses[256] = {};  // By the site of a request.
  std::vector<Print> prints;
  std::vector<Reply> replies;
  std::optional<Fault> fault;  // The earliest that this worker has met.
  std::array<Sample, kEpochSamples> samples;
  std::vector<EventCounts> by_event;  // By label / 4.
  std::vector<u64> cycles_by_site;    // A dispatch counts at the site of its event's first word.
  std::vector<u64> stalls_by_site;
  std::vector<FullLane> full_lanes;  // Of this epoch.
  const bool records = world.config.detail.following.any();
  Recorder recorder;
  AccessNote access_notes[kAccessNotes];
};

}  // namespace updown
