// Where messages wait, and the chain of events and messages that makes a run as long as it is.
#pragma once

#include <array>

#include "observe/by_lane.hpp"
#include "observe/flights.hpp"

namespace updown {

class Waits {
 public:
  // Of the messages from one site.
  struct Sums {
    u64 messages, queue_cycles, dram_cycles, network_cycles;
  };

  // A key, an address, a channel or a lane. Most of its messages are from `site`, if any site's
  // are.
  struct Spot {
    u64 name = 0, label = 0;  // The label is that of a key's event.
    u64 messages = 0, cycles = 0;
    u64 site = 0, subject = 0, votes = 0;
  };
  enum class Kinds { Keys, Addresses, Channels, Lanes };

  enum class Cause : u64 { Computing, Queueing, AtDram, Travelling, AtHost };
  // All of the path's time for one cause at one place: an event's label, or a message's site.
  struct Stretch {
    Cause cause;
    u64 place, cycles, count, longest;
  };

  Waits(const Config& config, Flights& flights);
  size_t bytes() const {
    return links_.size() * sizeof(Link) + keys_.spots.bytes() + addresses_.spots.bytes();
  }

  void begin(u32 lane, const Flight* flight, u32 label, u64 cycle);
  void end(u32 lane, u64 cycle);
  void send(u32 lane, Flight& flight) { flight.cause = lanes_[lane].link; }
  void host_sends(Flight& flight);
  void end_epoch();

  const std::vector<Sums>& by_site() const { return by_site_; }
  std::vector<Spot> hottest(Kinds kind, size_t count) const;
  // In the order of their first appearance. Their cycles add up to `end` - `start`.
  std::vector<Stretch> critical_path(u64 start, u64 end) const;

 private:
  // An event, with what it waited for last: its message, or the event before it on its lane.
  struct Link {
    u64 begin;
    u32 earlier;
    u32 label, site;
    u32 dram_cycles, network_cycles;
    bool was_queued;
  };

  struct LaneState {
    u32 link = kNone;
    Spot spot;
  };

  // Exact until there are many. Then the rarest are dropped, and the others may be undercounted.
  struct Counts {
    WordMap<Spot> spots;

    Spot& operator[](u64 key);
  };

  void collect();

  const Config& config_;
  Flights& flights_;
  std::vector<Sums> by_site_;
  ByLane<LaneState> lanes_;
  Counts keys_, addresses_;
  WordMap<Spot> channels_;
  Chunked<Link> links_;
  size_t kept_ = 0;  // By the last collection.
  u32 latest_ = kNone;
  u64 latest_end_ = 0;
};

}  // namespace updown
