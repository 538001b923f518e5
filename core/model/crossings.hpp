// Requests that cross from one node's block into another's.
//
// The first node serves the whole request. For the bytes past its block it keeps copies of the
// other node's lines, which last one epoch: they are fetched when all nodes stand still, and what
// was written to them goes home when the epoch ends. No message crosses the network within an
// epoch, so a program that waits for its answers cannot tell.
#pragma once

#include <map>

#include "host/peers.hpp"
#include "model/dram.hpp"

namespace updown {

class BorrowedLines {
 public:
  // Notes a crossing read that has yet to be served. Returns whether its lines are here.
  bool announce(const Message& read);
  // The node may not run this window until it has fetched.
  void need_by(u64 window) { needed_by_ = std::min(needed_by_, window); }
  bool stalls(u64 window) const { return window >= needed_by_; }

  // Reads or writes the part of `data` that lies past the request's first block.
  void serve(const Message& request, u8* data);

  bool empty() const { return lines_.empty(); }

  // These are collective, and take the nodes' lines in ascending order of node.
  static void fetch(std::span<BorrowedLines* const> nodes, const Config& config, const Peers& peers,
                    Dram& dram);
  static void give_back(std::span<BorrowedLines* const> nodes, const Config& config,
                        const Peers& peers, Dram& dram);

 private:
  struct Line {
    u8 bytes[kLineBytes] = {};
    u64 written = 0;  // A bit for each byte.
    u64 waiting_reads = 0;
    bool fetched = false;
  };

  std::map<u64, Line> lines_;  // By physical address.
  u64 needed_by_ = ~u64{0};
};

}  // namespace updown
