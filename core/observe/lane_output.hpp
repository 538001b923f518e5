// What the lanes have for the host, gathered from all threads and ranks when an epoch ends.
#pragma once

#include "host/peers.hpp"
#include "host/worker.hpp"

namespace updown {

void add(Counters& total, const Counters& part);
void put(Writer& writer, const Counters& counters);
Counters get_counters(Reader& reader);

struct LaneOutput {
  std::vector<Print> prints;
  std::vector<Reply> replies;
  std::optional<Fault> fault;  // The earliest.

  void take_from(Worker& worker);
  void put(Writer& writer) const;
  void add(Reader& reader);

 private:
  void add(const Fault& other);
};

}  // namespace updown
