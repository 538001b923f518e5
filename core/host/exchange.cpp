// The end of an epoch, where the nodes of all threads and ranks meet.
#include "host/engine.hpp"
#include "model/channels.hpp"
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

}  // namespace

// Returns whether any rank's time has run out.
bool Engine::end_epoch() {
  const std::vector<BorrowedLines*> borrowers = borrowers_among(scheduled_);
  const u64 first_window = window_;
  bool busy = routers_ && !routers_->empty();
  u64 window = busy ? *epoch_end_ : window_, local = 0, foreign = 0;
  for (const Node* each : scheduled_) {
    window = std::max(window, each->window);
    local += each->outbound.length();
    foreign += each->for_other_ranks.length();
    busy = busy || local || foreign || !each->for_routers.empty() || !each->quiet();
  }
  const auto [last_window, any_busy, any_foreign, any_borrowed, late] = peers_.greatest(
      "end of epoch", std::array<u64, 5>{window, busy, foreign, borrowers.size(), out_of_time()});
  window_ = last_window;
  quiet_ = !any_busy;

  if (any_borrowed) BorrowedLines::give_back(borrowers, world_.config, peers_, world_.dram);
  if (routers_) run_routers(first_window);
  gather_lane_output(first_window);
  std::vector<Departures> from_ranks;
  if (any_foreign) from_ranks = trade_messages();
  if (local || any_foreign) move_messages(from_ranks, local + any_foreign >= kMessagesForTeam);
  std::erase_if(scheduled_, [](Node* each) { return !(each->scheduled = !each->quiet()); });
  epoch_end_.reset();
  return late;
}

void Engine::gather_lane_output(u64 first_window) {
  const auto take_sample = [&](u64 window) {
    Sample sample;
    for (const auto& worker : workers_) sample.add(std::exchange(worker->sample(window), {}));
    return sample;
  };
  if (peers_.alone()) {
    for (const auto& worker : workers_) lane_output_.take_from(*worker);
    for (u64 window = first_window; window < window_; ++window)
      judge_window(window, take_sample(window));
    return;
  }
  LaneOutput own;
  for (const auto& worker : workers_) own.take_from(*worker);
  Writer writer;
  put(writer, own_counters());
  own.put(writer);
  for (u64 window = first_window; window < window_; ++window) take_sample(window).put(writer);
  all_counters_ = {};
  std::vector<Sample> samples(window_ - first_window);
  for (const Parcel& parcel : peers_.share("output", writer)) {
    Reader reader(parcel.bytes);
    add(all_counters_, get_counters(reader));
    lane_output_.add(reader);
    for (Sample& sample : samples) sample.add(Sample::get(reader));
  }
  for (const Sample& sample : samples) judge_window(first_window++, sample);
}

void Engine::judge_window(u64 window, const Sample& sample) {
  const Limit limit = judge(sample, world_.config);
  judged_.*kCyclesByLimit[static_cast<u32>(limit)] += kWindowCycles;
  if (world_.config.detail.code_words) timeline_.add(window, sample, limit);
}

inline void Engine::arrive(const Message& message, Heap& heap, std::vector<Node*>& woken) {
  Node& target = node(destination_node(message));
  announce_crossing(target, target.inbound[message.arrival_slot].push(message, heap));
  ++target.inbound_messages;
  if (!std::exchange(target.scheduled, true)) woken.push_back(&target);
}

void Engine::run_routers(u64 first_window) {
  std::vector<Node*> woken;
  for (u64 window = first_window; window < window_; ++window) {
    routers_->step(window, scheduled_,
                   [&](Message& message) { arrive(message, workers_[0]->heap, woken); });
  }
  scheduled_.insert(scheduled_.end(), woken.begin(), woken.end());
}

// Returns what each rank has sent to this one's nodes.
std::vector<Departures> Engine::trade_messages() {
  const Config& config = world_.config;
  Heap& heap = workers_[0]->heap;
  std::vector<Departures> from_ranks(config.ranks, Departures(config));
  std::span<Node* const> sources = scheduled_;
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
void Engine::move_messages(std::span<Departures> from_ranks, bool as_team) {
  const u32 partitions = workers_.size();
  const size_t lower_ranks = from_ranks.empty() ? 0 : world_.config.rank;
  std::vector<std::vector<Node*>> woken(partitions);
  const auto move_partition = [&](u32 member, u32 partition) {
    Heap& heap = workers_[member]->heap;
    const auto move = [&](Departures& departures) {
      for (Queue queue = departures.take(partition); !queue.empty(); queue.pop(heap)) {
        prefetch_following(queue.front());
        arrive(queue.front(), heap, woken[partition]);
      }
    };
    std::ranges::for_each(from_ranks.first(lower_ranks), move);
    for (Node* source : scheduled_) move(source->outbound);
    std::ranges::for_each(from_ranks.subspan(lower_ranks), move);
  };
  if (as_team) {
    team_->run(partitions, move_partition);
  } else {
    for (u32 partition = 0; partition < partitions; ++partition) move_partition(0, partition);
  }
  for (const auto& some : woken) scheduled_.insert(scheduled_.end(), some.begin(), some.end());
}

}  // namespace updown
