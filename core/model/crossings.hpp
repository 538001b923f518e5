// Requests that cross from one node's block into another's.
//
// The first node serves the whole request. It sees the other node's lines as they were when the
// epoch began, and what it writes to them goes home when the epoch ends. No message crosses the
// network within an epoch, so a program that waits for its answers cannot tell.
//
// Lines of another rank are fetched while all nodes stand still, so such reads are announced
// beforehand. So are all of them if lanes make segments, since a write then cannot tell whether
// its line starts a block; those lines are seen as they were when fetched.
#pragma once

#include <map>
#include <unordered_map>

#include "host/peers.hpp"
#include "model/dram.hpp"

namespace updown {

// Memory as it was when the epoch began, for the lines that start blocks.
class EpochStart {
 public:
  explicit EpochStart(Dram& dram) : dram_(dram) {}

  void keep_line(u64 physical);  // Before a write to it.
  void read_line(u64 address, u8* bytes);
  void forget() { lines_.clear(); }

 private:
  Dram& dram_;
  std::mutex mutex_;
  std::unordered_map<u64, std::array<u8, kLineBytes>> lines_;
};

class BorrowedLines {
 public:
  explicit BorrowedLines(u32 node) : node_(node) {}

  // Notes a crossing read that has yet to be served. Returns whether its lines are here.
  bool announce(const Message& read);
  // The node may not run this window until it has fetched.
  void need_by(u64 window) { needed_by_ = std::min(needed_by_, window); }
  bool stalls(u64 window) const { return window >= needed_by_; }

  // Reads or writes the part of `data` that lies past the request's first block.
  void serve(const Message& request, u8* data, EpochStart& memory);

  bool empty() const { return lines_.empty(); }

  // These are collective, and take the nodes' lines in ascending order of node.
  static void fetch(std::span<BorrowedLines* const> nodes, const Config& config, const Peers& peers,
                    EpochStart& memory);
  static void give_back(std::span<BorrowedLines* const> nodes, const Config& config,
                        const Peers& peers, Dram& dram);

 private:
  struct Line {
    u8 bytes[kLineBytes] = {};
    u64 written = 0;  // A bit for each byte.
    u64 waiting_reads = 0;
    bool fetched = false;
  };

  const u32 node_;
  std::map<u64, Line> lines_;  // By physical address.
  u64 needed_by_ = ~u64{0};
};

}  // namespace updown
