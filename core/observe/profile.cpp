// What the host reads of a profile or a trace, as flat tables of words from all ranks.
#include "host/engine.hpp"
#include "host/snapshot.hpp"

namespace updown {

namespace {

template <typename Row>
std::span<const u64> words_of(const std::vector<Row>& rows) {
  return {reinterpret_cast<const u64*>(rows.data()), rows.size() * sizeof(Row) / 8};
}

void add_words(std::vector<u64>& total, std::span<const u64> part) {
  total.resize(part.size());
  std::ranges::transform(total, part, total.begin(), std::plus{});
}

}  // namespace

std::vector<u64> Engine::sum_over_ranks(std::vector<u64> own) const {
  if (peers_.alone()) return own;
  Writer writer;
  writer.put_all(own);
  std::ranges::fill(own, 0);
  for (const Parcel& parcel : peers_.share("profile", writer)) {
    Reader reader(parcel.bytes);
    for (u64& word : own) word += reader.get();
  }
  return own;
}

std::vector<u64> Engine::counts_by_event() const {
  std::vector<u64> total;
  for (const auto& worker : workers_) add_words(total, words_of(worker->by_event));
  return sum_over_ranks(std::move(total));
}

std::vector<u64> Engine::cycles_by_site() const {
  std::vector<u64> total;
  for (const auto& worker : workers_) add_words(total, worker->cycles_by_site);
  return sum_over_ranks(std::move(total));
}

std::vector<u64> Engine::stalls_by_site() const {
  std::vector<u64> total;
  for (const auto& worker : workers_) add_words(total, worker->stalls_by_site);
  return sum_over_ranks(std::move(total));
}

std::vector<u64> Engine::use_by_lane() const {
  std::vector<u64> use(world_.config.lanes);
  for (u32 lane = 0; lane < use.size(); ++lane) {
    if (const auto& home = nodes_[world_.config.shape.node_of(lane)]) {
      const u32 index = home->shape.index_of(lane);
      use[lane] = home->lane(index).busy_cycles << 8 | home->peak_threads.at(index);
    }
  }
  return sum_over_ranks(std::move(use));
}

std::pair<u64, std::vector<u64>> Engine::timeline() const {
  const auto words = words_of(timeline_.rows());
  return {timeline_.windows_per_row(), {words.begin(), words.end()}};
}

// The end of a snapshot: the profile if there is one, and then the traces.
void Engine::save_observations(Writer& writer) {
  const Config& config = world_.config;
  writer.put(config.detail.code_words);
  if (config.detail.code_words) {
    writer.put_all(counts_by_event());
    writer.put_all(cycles_by_site());
    if (config.limits.any()) writer.put_all(stalls_by_site());
    timeline_.save(writer);
    put_by_node(writer, peers_, config.shares, [&](Writer& part, u32 id) {
      if (!nodes_[id]) return;
      part.put(true, id);
      part.put_bytes(nodes_[id]->peak_threads.data(), config.shape.node_lanes);
    });
    writer.put(false);
  }
  put_in_turn(writer, peers_, [&](Writer& part) {
    for (u32 index = 0; index < world_.traces.size(); ++index) {
      if (!config.owns(config.shape.node_of(config.detail.traced_lanes[index]))) continue;
      part.put(true, index);
      world_.traces[index].save(part);
    }
  });
  writer.put(false);
}

// What this machine does not record is passed over.
void Engine::restore_observations(Reader& reader) {
  const Config& config = world_.config;
  const bool profiles = config.detail.code_words;
  if (const u64 words = reader.get_below(kHostLabel + 1)) {
    require(!profiles || words == config.detail.code_words, "the profile is of another program");
    std::vector<EventCounts> by_event(words);
    for (EventCounts& each : by_event)
      each = {reader.get(), reader.get(), reader.get(), reader.get()};
    std::vector<u64> by_site(words + 1), stalls(words + 1);
    reader.get_all(by_site);
    if (config.limits.any()) reader.get_all(stalls);
    if (profiles && config.rank == 0) {
      workers_[0]->by_event = std::move(by_event);
      workers_[0]->cycles_by_site = std::move(by_site);
      workers_[0]->stalls_by_site = std::move(stalls);
    }
    timeline_.restore(reader);
    while (has_more(reader)) {
      const auto& home = nodes_[reader.get_below(nodes_.size())];
      if (profiles && home) {
        reader.get_bytes(home->peak_threads.data(), config.shape.node_lanes);
      } else {
        reader.skip(config.shape.node_lanes);
      }
    }
  }
  while (has_more(reader)) {
    const u64 index = reader.get();
    const auto& lanes = config.detail.traced_lanes;
    if (index < lanes.size() && config.owns(config.shape.node_of(lanes[index]))) {
      world_.traces[index].restore(reader);
    } else {
      LaneTrace(0, kTraceTag).restore(reader);
    }
  }
}

std::vector<u64> Engine::lane_trace(u32 index) const {
  const auto own = words_of(world_.traces.at(index).records());
  std::vector<u64> words(own.begin(), own.end());
  words.resize(peers_.greatest("trace", std::array<u64, 1>{own.size()})[0]);
  return sum_over_ranks(std::move(words));
}

}  // namespace updown
