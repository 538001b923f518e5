// The end of an epoch, where the nodes of all threads and ranks meet.
#include "channels.hpp"
#include "engine.hpp"
#include "network.hpp"

namespace updown {

namespace {

// Below this many, messages are moved before a team could start.
constexpr u64 kMessagesForTeam = 768;
// A message is copied with what follows it, so a batch ends in this much padding.
constexpr size_t kPaddingBytes = 8 * Message::kMaxWords;

// For each rank, its messages as they lie in a queue.
std::vector<Bytes> pack(const std::vector<Node*>& sources, const Config& config, Heap& heap) {
  std::vector<Bytes> batches(config.ranks);
  u64 messages = 0;
  for (const Node* source : sources) messages += source->for_other_ranks.length();
  // Growing would copy them; pages that are reserved and never reached cost nothing.
  for (u32 rank = 0; rank < config.ranks; ++rank) {
    if (rank == config.rank) continue;
    batches[rank].reserve((messages / (config.ranks - 1) + 1) * kPaddingBytes);
    prefer_huge_pages(batches[rank].data(), batches[rank].capacity());
  }
  for (Node* source : sources) {
    for (Queue& queue = source->for_other_ranks; !queue.empty(); queue.pop(heap)) {
      Message& message = queue.front();
      const auto bytes = bytes_of(message.words(), message.size);
      Bytes& batch = batches[config.rank_of(destination_node(message))];
      batch.insert(batch.end(), bytes.begin(), bytes.end());
    }
  }
  for (Bytes& batch : batches) batch.resize(batch.size() + kPaddingBytes);
  return batches;
}

void unpack(std::span<const Parcel> parcels, auto take) {
  for (const Parcel& parcel : parcels) {
    const u8* const end = parcel.bytes.data() + parcel.bytes.size() - kPaddingBytes;
    for (const u8* at = parcel.bytes.data(); at != end;) {
      const Message& message = *reinterpret_cast<const Message*>(at);
      at += 8 * message.size;
      take(message);
    }
  }
}

}  // namespace

// Returns whether any rank's time has run out.
bool Engine::end_epoch() {
  const std::vector<BorrowedLines*> borrowers = borrowers_among(scheduled_);
  u64 window = window_, local = 0, foreign = 0;
  bool busy = false;
  for (const Node* each : scheduled_) {
    window = std::max(window, each->window);
    for (const Queue& queue : each->outbound) local += queue.length();
    foreign += each->for_other_ranks.length();
    busy = busy || local || foreign || !each->quiet();
  }
  const auto [last_window, any_busy, any_foreign, any_borrowed, late] = peers_.greatest(
      "end of epoch", std::array<u64, 5>{window, busy, foreign, borrowers.size(), out_of_time()});
  window_ = last_window;
  quiet_ = !any_busy;

  gather_findings();
  if (any_borrowed) BorrowedLines::give_back(borrowers, world_.config, peers_, world_.dram);
  std::vector<Parcel> batches;
  if (any_foreign) {
    batches = peers_.exchange("messages", pack(scheduled_, world_.config, workers_[0]->heap));
  }
  if (local || any_foreign) move_messages(batches, local + any_foreign >= kMessagesForTeam);
  std::erase_if(scheduled_, [](Node* each) { return !(each->scheduled = !each->quiet()); });
  epoch_end_.reset();
  return late;
}

void Engine::gather_findings() {
  if (peers_.alone()) {
    for (const auto& worker : workers_) findings_.take_from(*worker);
    return;
  }
  Findings own;
  for (const auto& worker : workers_) own.take_from(*worker);
  Writer writer;
  put(writer, own_counters());
  own.put(writer);
  all_counters_ = {};
  for (const Parcel& parcel : peers_.share("findings", writer)) {
    Reader reader(parcel.bytes);
    add(all_counters_, get_counters(reader));
    findings_.add(reader);
  }
}

// Moves what left each node in this epoch to its destination. Taking the sources in ascending
// order, and so the ranks too, puts every inbound queue in the order of delivery.
void Engine::move_messages(std::span<const Parcel> batches, bool as_team) {
  const u32 partitions = workers_.size();
  const size_t lower_ranks = batches.empty() ? 0 : world_.config.rank;
  std::vector<std::vector<Node*>> woken(partitions);
  const auto move_partition = [&](u32 member, u32 partition) {
    Heap& heap = workers_[member]->heap;
    const auto arrive = [&](const Message& message) {
      Node& target = node(destination_node(message));
      announce_crossing(target, target.inbound[message.arrival_slot].push(message, heap));
      ++target.inbound_messages;
      if (!std::exchange(target.scheduled, true)) woken[partition].push_back(&target);
    };
    const auto arrive_if_ours = [&](const Message& message) {
      if (partitions == 1 || destination_node(message) % partitions == partition) arrive(message);
    };
    unpack(batches.first(lower_ranks), arrive_if_ours);
    for (Node* source : scheduled_) {
      Queue queue = std::exchange(source->outbound[partition], {});
      for (; !queue.empty(); queue.pop(heap)) arrive(queue.front());
    }
    unpack(batches.subspan(lower_ranks), arrive_if_ours);
  };
  if (as_team) {
    team_->run(partitions, move_partition);
  } else {
    for (u32 partition = 0; partition < partitions; ++partition) move_partition(0, partition);
  }
  for (const auto& some : woken) scheduled_.insert(scheduled_.end(), some.begin(), some.end());
}

}  // namespace updown
