// What the host reads of a profile or a trace, as flat tables of words from all ranks.
#include "engine.hpp"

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

std::vector<u64> Engine::use_by_lane() const {
  std::vector<u64> use(world_.config.lanes);
  for (u32 lane = 0; lane < use.size(); ++lane) {
    if (const auto& home = nodes_[lane / kNodeLanes]) {
      const u32 index = lane % kNodeLanes;
      use[lane] = home->lane(index).busy_cycles << 8 | home->peak_threads.at(index);
    }
  }
  return sum_over_ranks(std::move(use));
}

std::pair<u64, std::vector<u64>> Engine::timeline() const {
  const auto words = words_of(timeline_.rows());
  return {timeline_.windows_per_row(), {words.begin(), words.end()}};
}

std::vector<u64> Engine::lane_trace(u32 index) const {
  const auto own = words_of(world_.traces.at(index).records());
  std::vector<u64> words(own.begin(), own.end());
  words.resize(peers_.greatest("trace", std::array<u64, 1>{own.size()})[0]);
  return sum_over_ranks(std::move(words));
}

}  // namespace updown
