// A network in which every message takes one epoch, so it holds none between them.
#include "model/network.hpp"

namespace updown {

namespace {

// Below this many, messages are moved before a team could start.
constexpr u64 kMessagesForTeam = 768;
// Messages go between ranks in batches that stay in cache and need no fresh pages.
constexpr size_t kBatchBytes = 256 << 10;
// A message is copied with what follows it, so a batch ends in padding. Its last byte tells whether
// the sender has more.
constexpr size_t kPaddingBytes = 8 * Message::kMaxWords;

// For each rank, messages as they lie in a queue. Sources that are done with leave the span.
std::vector<Bytes> pack(std::span<Node* const>& sources, const Config& config, Heap& heap) {
  std::vector<Bytes> batches(config.ranks);
  std::vector<size_t> used(config.ranks);
  for (bool full = false; !full && !sources.empty();) {
    Queue& queue = sources.front()->for_other_ranks;
    for (; !full && !queue.empty(); queue.pop(heap)) {
      const Message& message = queue.front();
      prefetch_following(message);
      const u32 rank = config.rank_of(destination_node(message));
      Bytes& batch = batches[rank];
      if (batch.size() < used[rank] + kPaddingBytes) {
        batch.resize(std::min(8 * batch.size(), kBatchBytes) + 2 * kPaddingBytes);
      }
      copy_message(reinterpret_cast<u64*>(batch.data() + used[rank]), message);
      used[rank] += 8 * message.size;
      full = used[rank] >= kBatchBytes;
    }
    if (queue.empty()) sources = sources.subspan(1);
  }
  for (u32 rank = 0; rank < config.ranks; ++rank) {
    batches[rank].resize(used[rank] + kPaddingBytes);
    batches[rank].back() = !sources.empty();
  }
  return batches;
}

// Returns whether the sender has more.
bool unpack(std::span<const u8> batch, Departures& departures, Heap& heap) {
  for (const u8* at = batch.data(); at != batch.data() + batch.size() - kPaddingBytes;) {
    const Message& message = *reinterpret_cast<const Message*>(at);
    at += 8 * message.size;
    departures.to(destination_node(message)).push(message, heap);
  }
  return batch.back();
}

class FlatNetwork final : public Network {
 public:
  FlatNetwork(NodeTable& nodes, Workers workers, const Peers& peers)
      : nodes_(nodes), workers_(workers), peers_(peers) {}

  std::vector<Node*> carry(const Epoch& epoch, std::span<Node* const> scheduled) override;

 private:
  std::vector<Departures> trade(std::span<Node* const> sources);

  NodeTable& nodes_;
  const Workers workers_;
  const Peers& peers_;
};

// Returns what each rank has sent to this one's nodes.
std::vector<Departures> FlatNetwork::trade(std::span<Node* const> sources) {
  const Config& config = workers_[0]->world.config;
  Heap& heap = workers_[0]->heap;
  std::vector<Departures> from_ranks(config.ranks, Departures(config));
  for (bool more = true; std::exchange(more, false);) {
    const std::vector<Parcel> batches = peers_.exchange("messages", pack(sources, config, heap));
    for (u32 rank = 0; rank < config.ranks; ++rank) {
      more |= unpack(batches[rank].bytes, from_ranks[rank], heap);
    }
  }
  return from_ranks;
}

// Moves what left each node in this epoch to its destination. Taking the sources in ascending
// order, and so the ranks too, puts every inbound queue in the order of delivery.
std::vector<Node*> FlatNetwork::carry(const Epoch& epoch, std::span<Node* const> scheduled) {
  if (!epoch.messages) return {};
  std::vector<Departures> traded;
  if (epoch.crosses_ranks) traded = trade(scheduled);
  const std::span<Departures> from_ranks = traded;
  const u32 partitions = workers_.size();
  const size_t lower_ranks = from_ranks.empty() ? 0 : peers_.rank();
  std::vector<std::vector<Node*>> woken(partitions);
  const auto move_partition = [&](u32 member, u32 partition) {
    Heap& heap = workers_[member]->heap;
    const auto move = [&](Departures& departures) {
      for (Queue queue = departures.take(partition); !queue.empty(); queue.pop(heap)) {
        prefetch_following(queue.front());
        nodes_.arrive(queue.front(), heap, woken[partition]);
      }
    };
    std::ranges::for_each(from_ranks.first(lower_ranks), move);
    for (Node* source : scheduled) move(source->outbound);
    std::ranges::for_each(from_ranks.subspan(lower_ranks), move);
  };
  if (epoch.messages >= kMessagesForTeam) {
    epoch.team->run(partitions, move_partition);
  } else {
    for (u32 partition = 0; partition < partitions; ++partition) move_partition(0, partition);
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
