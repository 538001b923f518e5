// The end of an epoch, where the nodes of all threads and ranks meet.
#include "host/engine.hpp"

namespace updown {

// Returns whether any rank's time has run out.
bool Engine::end_epoch() {
  const std::vector<BorrowedLines*> borrowers = borrowers_among(scheduled_);
  const u64 first_window = window_;
  bool busy = !network_->empty();
  u64 window = busy ? *epoch_end_ : window_, bundles = 0, foreign = 0;
  for (const auto& worker : workers_) {
    bundles += worker->mail.count();
    foreign += worker->mail.for_other_ranks().size();
  }
  for (const Node* each : scheduled_) {
    window = std::max(window, each->window);
    busy = busy || bundles || !each->for_routers.empty() || !each->quiet();
  }
  const auto [last_window, any_busy, any_foreign, any_borrowed, late] = peers_.greatest(
      "end of epoch", std::array<u64, 5>{window, busy, foreign, borrowers.size(), out_of_time()});
  window_ = last_window;
  quiet_ = !any_busy;

  world_.epoch_start.forget();
  if (any_borrowed) BorrowedLines::give_back(borrowers, world_.config, peers_, world_.dram);
  const auto woken = network_->carry(
      {first_window, window_, bundles + any_foreign, any_foreign != 0, team_}, scheduled_);
  scheduled_.insert(scheduled_.end(), woken.begin(), woken.end());
  gather_lane_output(first_window);
  if (follower_) follow_epoch();
  if (world_.config.limits.events != kUnlimited) gather_full_lanes();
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

void Engine::follow_epoch() {
  std::vector<Passage> passages;
  for (const auto& worker : workers_) worker->recorder.move_to(passages);
  if (!peers_.alone()) {
    Writer own;
    for (Passage& each : std::exchange(passages, {})) {
      own.put(each.window, each.stage, each.place, each.words.size());
      const auto bytes = bytes_of(each.words.data(), each.words.size());
      own.put_bytes(bytes.data(), bytes.size());
    }
    for (const Parcel& parcel : peers_.share("records", own)) {
      for (Reader reader(parcel.bytes); !reader.done();) {
        passages.push_back(
            {reader.get(), Stage(reader.get()), u32(reader.get()), std::vector<u64>(reader.get())});
        const auto bytes = bytes_of(passages.back().words.data(), passages.back().words.size());
        reader.get_bytes(bytes.data(), bytes.size());
      }
    }
  }
  follower_->follow(std::move(passages), quiet_);
}

void Engine::gather_full_lanes() {
  Writer own;
  for (const auto& worker : workers_) {
    for (const FullLane& each : worker->full_lanes)
      own.put(each.window, each.lane, each.waits_for, each.site);
    worker->full_lanes.clear();
  }
  std::vector<FullLane> all;
  for (const Parcel& parcel : peers_.share("full lanes", own)) {
    for (Reader reader(parcel.bytes); !reader.done();) {
      all.push_back({reader.get(), u32(reader.get()), u32(reader.get()), u32(reader.get())});
    }
  }
  deadlock_ = world_.full_lanes.add(std::move(all));
  if (deadlock_.empty()) return;
  const FullLane& first = deadlock_.front();
  const u64 cycle = (first.window + 1) * kWindowCycles;
  const Moment when{first.window, cycle, first.lane, kNewThread, kHostLabel, first.site};
  if (!lane_output_.fault) lane_output_.fault = {when, Reason::Deadlock, deadlock_.size()};
}

void Engine::judge_window(u64 window, const Sample& sample) {
  const Limit limit = judge(sample, world_.config);
  judged_.*kCyclesByLimit[static_cast<u32>(limit)] += kWindowCycles;
  if (world_.config.detail.code_words) timeline_.add(window, sample, limit);
}

}  // namespace updown
