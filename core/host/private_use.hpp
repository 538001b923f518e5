// Private memory on several ranks. Each has a copy, which is exact as long as no rank's lanes write
// bytes that another's touch.
#pragma once

#include <map>

#include "host/peers.hpp"
#include "model/dram.hpp"

namespace updown {

struct SharedWrite : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class PrivateUse {
 public:
  // Nodes that use private memory take turns, so this needs no lock.
  void note(const Message& request);
  // The host has set these bytes on every rank.
  void forget(u64 physical, u64 bytes);
  // Collective. Copies the lanes' writes to the other ranks, or throws SharedWrite on all of them.
  void settle(const Config& config, const Peers& peers, Dram& dram);

 private:
  struct Use {  // A bit for each byte of a line.
    u64 touched_here = 0;
    u64 written_elsewhere = 0;
  };

  void mark(u64 physical, u64 bytes, u64 Use::* how);

  std::map<u64, Use> lines_;
  Writer writes_;
  u64 conflict_ = 0;  // A physical address.
};

}  // namespace updown
