#include "observe/timeline.hpp"

namespace updown {

namespace {

constexpr u64 kMostRows = 1 << 16;

constexpr u64 Sample::* kSums[] = {&Sample::busy_cycles,         &Sample::events,
                                   &Sample::dram_bytes,          &Sample::dram_requests,
                                   &Sample::channel_budget_used, &Sample::network_bytes,
                                   &Sample::stalled_at_stacks,   &Sample::stalled_at_port};
constexpr u64 Sample::* kBacklogs[] = {&Sample::lane_backlog, &Sample::channel_backlog,
                                       &Sample::network_backlog};

void add_to(Timeline::Row& total, const Timeline::Row& part) {
  std::ranges::transform(total, part, total.begin(), std::plus{});
}

}  // namespace

void Sample::add(const Sample& other) {
  for (const auto field : kSums) this->*field += other.*field;
  for (const auto field : kBacklogs) this->*field = std::max(this->*field, other.*field);
}

void Sample::put(Writer& writer) const {
  for (const auto field : kSums) writer.put(this->*field);
  for (const auto field : kBacklogs) writer.put(this->*field);
}

Sample Sample::get(Reader& reader) {
  Sample sample;
  for (const auto field : kSums) sample.*field = reader.get();
  for (const auto field : kBacklogs) sample.*field = reader.get();
  return sample;
}

// docs/reference/statistics.md states these rules for users.
Limit judge(const Sample& sample, const Config& config) {
  const auto percent = [](u64 used, double available) { return 100.0 * used / available; };
  const double nodes = config.nodes();
  const double lanes = percent(sample.busy_cycles, 1.0 * config.lanes * kWindowCycles);
  const double dram =
      percent(sample.channel_budget_used, nodes * config.shape.stacks * config.channel_budget);
  const double network = percent(sample.network_bytes, nodes * config.injection_budget);

  if (const double most = std::max({lanes, dram, network}); most >= 80) {
    return most == lanes ? Limit::Compute : most == dram ? Limit::Dram : Limit::Network;
  }
  if ((sample.stalled_at_stacks + sample.stalled_at_port) * kWindowCycles > sample.busy_cycles) {
    const bool is_far = sample.stalled_at_port > sample.stalled_at_stacks;
    return is_far && sample.network_backlog >= sample.channel_backlog ? Limit::Network
                                                                      : Limit::Dram;
  }
  if (std::max(sample.channel_backlog, sample.network_backlog) > sample.lane_backlog) {
    return sample.channel_backlog >= sample.network_backlog ? Limit::Dram : Limit::Network;
  }
  if (sample.lane_backlog && 3 * lanes < 200) return Limit::Imbalance;
  return lanes >= 50 ? Limit::Compute : Limit::Latency;
}

void Timeline::save(Writer& writer) const {
  writer.put(stretch_bits_, rows_.size());
  for (const Row& row : rows_) writer.put_all(row);
}

void Timeline::restore(Reader& reader) {
  stretch_bits_ = reader.get_below(64);
  rows_.resize(reader.get_below(kMostRows + 1));
  for (Row& row : rows_) reader.get_all(row);
}

void Timeline::add(u64 window, const Sample& sample, Limit limit) {
  for (; window >> stretch_bits_ >= kMostRows; ++stretch_bits_) {
    std::vector<Row> merged((rows_.size() + 1) / 2);
    for (size_t index = 0; index < rows_.size(); ++index) add_to(merged[index / 2], rows_[index]);
    rows_ = std::move(merged);
  }
  Row row{sample.busy_cycles, sample.events, sample.dram_bytes, sample.dram_requests,
          sample.network_bytes};
  ++row[row.size() - kLimits + static_cast<u32>(limit)];
  rows_.resize((window >> stretch_bits_) + 1);
  add_to(rows_.back(), row);
}

}  // namespace updown
