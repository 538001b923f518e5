// A network in which every message takes one epoch, so it holds none between them.
#include "model/network.hpp"

namespace updown {

namespace {

// Below this many, bundles are handed over before a team could start.
constexpr u64 kBundlesForTeam = 2048;
// Messages go between ranks in batches that stay in cache and need no fresh pages.
constexpr size_t kBatchBytes = 256 << 10;

// Batches for the other ranks: each bundle's record and its words, and a last byte that tells
// whether more batches follow.
class Packer {
 public:
  Packer(Network::Workers workers, const Config& config)
      : config_(config), heap_(workers[0]->heap), chunks_(config.nodes()) {
    for (const auto& worker : workers) {
      std::vector<Bundle>& own = worker->mail.for_other_ranks();
      bundles_.insert(bundles_.end(), own.begin(), own.end());
      worker->mail.clear(own);
    }
  }
  ~Packer() {
    for (u64*& chunk : chunks_) replace(chunk, nullptr);
  }

  std::vector<Bytes> next() {
    std::vector<Bytes> batches(config_.ranks);
    for (bool full = false; !full && done_ < bundles_.size(); ++done_) {
      if (done_ + 4 < bundles_.size()) prefetch_words(bundles_[done_ + 4].first, 16);
      const Bundle& bundle = bundles_[done_];
      Bytes& batch = batches[config_.rank_of(bundle.destination)];
      if (batch.size() > kBatchBytes / 16)
        batch.reserve(kBatchBytes + 2 * block_bytes(kNodeChunkClass));
      for (const auto part : {bytes_of(&bundles_[done_]), bytes_of(bundle.first, bundle.words)}) {
        batch.insert(batch.end(), part.begin(), part.end());
      }
      if (bundle.opens_chunk) replace(chunks_[bundle.destination], bundle.first);
      full = batch.size() >= kBatchBytes;
    }
    for (Bytes& batch : batches) batch.push_back(done_ < bundles_.size());
    return batches;
  }

 private:
  void replace(u64*& spent, u64* chunk) {
    if (spent) heap_.release(spent, kNodeChunkClass);
    spent = chunk;
  }

  const Config& config_;
  Heap& heap_;
  std::vector<Bundle> bundles_;
  size_t done_ = 0;
  std::vector<u64*> chunks_;  // For each destination, the one that is being read.
};

// Returns whether the sender has more.
bool unpack(std::span<const u8> batch, Mail& mail) {
  for (const u8* at = batch.data(); at != &batch.back();) {
    Bundle bundle = *reinterpret_cast<const Bundle*>(at);
    bundle.first = reinterpret_cast<u64*>(const_cast<u8*>(at + sizeof bundle));
    mail.put(bundle);
    at += sizeof bundle + 8 * bundle.words;
  }
  return batch.back();
}

class FlatNetwork final : public Network {
 public:
  FlatNetwork(NodeTable& nodes, Workers workers, const Peers& peers)
      : nodes_(nodes), workers_(workers), peers_(peers) {}

  std::vector<Node*> carry(const Epoch& epoch, std::span<Node* const>) override;

 private:
  void trade();
  void hand_over(u32 partition, const Epoch& epoch, std::vector<Node*>& woken);

  NodeTable& nodes_;
  const Workers workers_;
  const Peers& peers_;
};

// Afterwards the first worker's mail also has what other ranks have sent to this one's nodes.
void FlatNetwork::trade() {
  Packer packer(workers_, workers_[0]->world.config);
  for (bool more = true; std::exchange(more, false);) {
    for (const Parcel& batch : peers_.exchange("messages", packer.next())) {
      more |= unpack(batch.bytes, workers_[0]->mail);
    }
  }
}

// Taking the sources in ascending order puts every inbox in the order of delivery.
void FlatNetwork::hand_over(u32 partition, const Epoch& epoch, std::vector<Node*>& woken) {
  std::vector<std::span<const Bundle>> by_source;
  for (const auto& worker : workers_) {
    const std::vector<Bundle>& bundles = worker->mail.bundles(partition);
    for (auto first = bundles.begin(); first != bundles.end();) {
      const auto end = std::find_if(
          first, bundles.end(), [&](const Bundle& each) { return each.source != first->source; });
      by_source.emplace_back(std::exchange(first, end), end);
    }
  }
  std::ranges::stable_sort(by_source, {}, [](auto bundles) { return bundles[0].source; });
  for (const auto bundles : by_source) nodes_.arrive(bundles, epoch.end_window - 1, woken);
  for (const auto& worker : workers_) worker->mail.clear(worker->mail.bundles(partition));
}

std::vector<Node*> FlatNetwork::carry(const Epoch& epoch, std::span<Node* const>) {
  if (!epoch.bundles) return {};
  if (epoch.crosses_ranks) trade();
  const u32 partitions = workers_.size();
  std::vector<std::vector<Node*>> woken(partitions);
  const auto move = [&](u32, u32 partition) { hand_over(partition, epoch, woken[partition]); };
  if (epoch.bundles >= kBundlesForTeam) {
    epoch.team->run(partitions, move);
  } else {
    for (u32 partition = 0; partition < partitions; ++partition) move(0, partition);
  }
  for (const auto& some : std::span(woken).subspan(1))
    woken[0].insert(woken[0].end(), some.begin(), some.end());
  return std::move(woken[0]);
}

}  // namespace

std::unique_ptr<Network> make_flat_network(NodeTable& nodes, Network::Workers workers,
                                           const Peers& peers) {
  return std::make_unique<FlatNetwork>(nodes, workers, peers);
}

}  // namespace updown
