// Which lanes' queues were full in the latest windows. Other nodes learn it one latency later, and
// so never need to know of their own epoch.
#pragma once

#include "host/encoding.hpp"
#include "model/config.hpp"

namespace updown {

struct FullLane {
  static constexpr u32 kNobody = ~0u;

  u64 window;
  u32 lane;
  // If it has been stalled for so long that no news is on its way: the lane that refuses its
  // message, and where it sent that from.
  u32 waits_for, site;
};

class FullLanes {
 public:
  explicit FullLanes(const Config& config)
      : latency_(config.network_windows), windows_(config.limits.any() ? 2 * latency_ : 0) {}

  // In ascending order.
  std::span<const u32> known_in(u64 window) const {
    if (window < latency_) return {};
    const Window& then = windows_[(window - latency_) % windows_.size()];
    return then.number == window - latency_ ? then.lanes : std::span<const u32>();
  }

  // Takes those of an epoch. Returns the first cycle of lanes that wait for each other, if any.
  std::vector<FullLane> add(std::vector<FullLane> all);

  void save(Writer& writer, u64 now) const;
  void restore(Reader& reader);

 private:
  struct Window {
    u64 number = 0;
    std::vector<u32> lanes;
  };

  std::vector<u32>& begin_window(u64 number);

  const u32 latency_;
  std::vector<Window> windows_;
};

}  // namespace updown
