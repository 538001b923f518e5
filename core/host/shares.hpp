// Which rank of MPI simulates each node.
//
// Ranks wait for the slowest in every epoch, and work is uneven: it often falls with a node's
// number, or with each bit of it. So runs of nodes are dealt to the ranks in rounds, forwards or
// backwards by the parity of the round's bits, which cancels both.
#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "host/abi.hpp"

namespace updown {

class Shares {
 public:
  struct Run {
    u32 first, end;
    u32 rank;
  };

  // With `in_order`, each rank has one run. It is empty for some if there are too few nodes.
  Shares(u32 nodes, u32 ranks, bool in_order) {
    const u32 rounds = std::clamp(nodes / ranks / kLeastRunNodes, 1u, in_order ? 1 : kMostRounds);
    const u64 count = rounds * ranks;
    const auto first_of = [&](u64 run) -> u32 { return (run * nodes + count - 1) / count; };
    for (u32 run = 0; run < count; ++run) {
      const u32 rank = std::popcount(run / ranks) % 2 ? ranks - 1 - run % ranks : run % ranks;
      runs_.push_back({first_of(run), first_of(run + 1), rank});
      ranks_.resize(runs_.back().end, rank);
    }
    ranks_.push_back(ranks - 1);
  }

  const std::vector<Run>& runs() const { return runs_; }  // In the order of their nodes.
  // A lane's segment may reach past the last node; the host finds that memory on the last rank.
  u32 rank_of(u32 node) const { return ranks_[std::min<size_t>(node, ranks_.size() - 1)]; }

 private:
  // Neighbouring nodes hold neighbouring pages of a file, and requests cross between them.
  static constexpr u32 kLeastRunNodes = 4, kMostRounds = 8;

  std::vector<Run> runs_;
  std::vector<u32> ranks_;
};

}  // namespace updown
