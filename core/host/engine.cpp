#include "host/engine.hpp"

#include "host/parking.hpp"
#include "model/window.hpp"

namespace updown {

namespace {

constexpr size_t kPrintsPerReturn = 10'000;

template <typename Record>
std::vector<Record> take_in_order(std::vector<Record>& records) {
  std::stable_sort(records.begin(), records.end());
  return std::exchange(records, {});
}

}  // namespace

Engine::Engine(const Config& config) : world_(config) {
  for (u32 index = 0; index < config.host_threads; ++index) {
    workers_.push_back(std::make_unique<Worker>(world_));
  }
  network_ = (config.topology.flat() ? make_flat_network : make_routers)(nodes_, workers_, peers_);
  if (config.detail.following.any()) follower_.emplace(world_.config, lane_output_);
}

void Engine::run(u64 end_window, const std::optional<Flag>& flag, double seconds, bool one_epoch) {
  deadline_ = Clock::now() + std::chrono::milliseconds(static_cast<i64>(1000 * seconds));
  world_.dram.reuse_free_blocks();
  // The threads live only during a run, so that the process can fork between runs.
  Team team(workers_.size());
  team_ = &team;
  for (bool late = false; !late;) {
    if (in_step()) {
      if (quiet() || window_ >= end_window || needs_host() || (flag && is_set(*flag))) break;
      // To stop in the window that sets the flag, all nodes have to meet after every window.
      begin_epoch(std::min(end_window, window_ + (flag ? 1 : world_.config.network_windows)));
    }
    late = !advance_epoch() || end_epoch() || one_epoch;
  }
}

void Engine::skip_to(u64 window) {
  if (quiet()) window_ = std::max(window_, window);
}

bool Engine::is_set(const Flag& flag) {
  u64 word = 0;
  transfer_scratchpad(flag.lane, flag.offset, {reinterpret_cast<u8*>(&word), sizeof word}, false);
  return word == flag.value;
}

bool Engine::needs_host() const {
  return lane_output_.prints.size() >= kPrintsPerReturn || lane_output_.fault ||
         !lane_output_.replies.empty();
}

void Engine::begin_epoch(u64 end_window) {
  std::ranges::sort(scheduled_, {}, &Node::id);
  for (Node* each : scheduled_) each->window = window_;
  epoch_end_ = end_window;
  fetch_lines(scheduled_);
}

// Nothing that a node sends can reach another within an epoch, so nodes run it independently. Two
// things make one wait until all others stand still: lines that it has to fetch, and requests for
// private memory, which nodes serve in order of time and node. Where each node then stands depends
// on simulated state alone. Returns false if time ran out first.
bool Engine::advance_epoch() {
  std::vector<Node*> running = scheduled_;
  for (bool first_round = true;; first_round = false) {
    const bool in_time = (first_round || !out_of_time()) && run_free_nodes(running);
    std::erase_if(running, [&](Node* each) {
      return each->window == epoch_end_ || each->faulted || each->quiet();
    });
    u64 behind = 0;
    bool stalls = false;
    for (const Node* each : running) {
      behind = std::max(behind, *epoch_end_ - each->window);
      stalls |= each->borrowed.stalls(each->window);
    }
    const auto [late, most_behind, any_stalls] =
        peers_.greatest("progress", std::array<u64, 3>{!in_time, behind, stalls});
    if (most_behind == 0) return true;
    if (late) return false;
    if (any_stalls) {
      fetch_lines(running);
    } else {
      take_turns(running, *epoch_end_ - most_behind);
    }
  }
}

// Returns false if time ran out. At least one window is run, however late it is.
bool Engine::run_free_nodes(const std::vector<Node*>& running) {
  std::vector<Node*> free;
  std::ranges::copy_if(running, std::back_inserter(free),
                       [&](Node* each) { return can_run_freely(*each); });
  std::atomic<bool> late = false;
  const auto run_freely = [&](u32 member, u32 index) {
    for (Node& each = *free[index]; !late && can_run_freely(each);) {
      if (free.size() == 1) {
        run_window_as_team(each);
      } else {
        run_window(each, *workers_[member]);
      }
      if (out_of_time()) late = true;
    }
    if (scheduled_.size() > kManyNodes) park(*free[index], workers_[member]->heap);
  };
  if (!free.empty()) team_->run(free.size(), run_freely);
  return !late;
}

void Engine::take_turns(const std::vector<Node*>& running, u64 window) {
  for (Node* each : running) {
    if (each->window == window) run_window_as_team(*each);
  }
  if (!peers_.alone()) world_.private_use.settle(world_.config, peers_, world_.dram);
}

std::vector<BorrowedLines*> Engine::borrowers_among(const std::vector<Node*>& nodes) {
  std::vector<BorrowedLines*> borrowers;
  for (Node* each : nodes) {
    if (!each->borrowed.empty()) borrowers.push_back(&each->borrowed);
  }
  return borrowers;
}

void Engine::fetch_lines(const std::vector<Node*>& nodes) {
  BorrowedLines::fetch(borrowers_among(nodes), world_.config, peers_, world_.epoch_start);
}

bool Engine::can_run_freely(const Node& each) const {
  return each.window < *epoch_end_ && !each.faulted && !each.private_requests &&
         !each.borrowed.stalls(each.window) && !each.quiet();
}

void Engine::run_window(Node& each, Worker& worker) {
  unpark(each, worker.heap);
  run_both_phases(worker, each);
  finish_window(worker, each);
}

void Engine::run_window_as_team(Node& each) {
  Worker& leader = *workers_[0];
  if (workers_.size() == 1 || is_sparse(each)) {
    return run_window(each, leader);
  }
  unpark(each, leader.heap);
  leader.traffic.split(std::min<u32>(each.groups.size(), kMostParts));
  const auto run_tasks = [&](auto phase) {
    team_->run(phase_tasks(leader.traffic),
               [&](u32 member, u32 task) { phase(*workers_[member], leader.traffic, each, task); });
  };
  run_tasks(run_phase);
  if (each.flow) each.flow->admit(leader, leader.traffic, each);
  run_tasks(delivery_phase);
  finish_window(leader, each);
}

Counters Engine::own_counters() const {
  Counters total;
  for (const auto& worker : workers_) add(total, worker->counters);
  return total;
}

Counters Engine::counters() const {
  Counters total = peers_.alone() ? own_counters() : all_counters_;
  add(total, judged_);
  return total;
}

std::vector<Print> Engine::take_prints() {
  world_.prints_held = 0;
  std::vector<Print> prints = take_in_order(lane_output_.prints);
  // Other lanes finish their window, and other nodes their epoch, after a fault.
  if (const auto first = fault()) {
    std::erase_if(prints, [&](const Print& print) { return *first < print; });
  }
  return prints;
}

std::vector<Reply> Engine::take_replies() { return take_in_order(lane_output_.replies); }

}  // namespace updown
