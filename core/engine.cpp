#include "engine.hpp"

#include "network.hpp"
#include "parking.hpp"
#include "scratchpad.hpp"
#include "window.hpp"

namespace updown {

namespace {

// Below this many busy lanes and waiting requests, a window is over before a team could start.
constexpr u64 kTeamWorthwhile = 96;
constexpr size_t kPrintsPerReturn = 10'000;

template <typename Record>
std::vector<Record> take_in_order(const std::vector<std::unique_ptr<Worker>>& workers,
                                  std::vector<Record> Worker::* records) {
  std::vector<Record> all;
  for (const auto& worker : workers) {
    std::ranges::move((*worker).*records, std::back_inserter(all));
    ((*worker).*records).clear();
  }
  std::stable_sort(all.begin(), all.end());
  return all;
}

}  // namespace

Engine::Engine(const Config& config) : world_(config), nodes_(config.nodes()) {
  for (u32 index = 0; index < config.host_threads; ++index) {
    workers_.push_back(std::make_unique<Worker>(world_));
  }
}

Node& Engine::node(u32 id) {
  if (!nodes_[id]) {
    nodes_[id].reset(new (world_.arena.take_zeroed(sizeof(Node))) Node(id, world_.config));
  }
  return *nodes_[id];
}

template <typename Edit>
void Engine::edit_segment_tables(Edit edit) {
  edit(world_.segments);
  for (const auto& each : nodes_) {
    if (!each) continue;
    for (Stack& stack : each->stacks) {
      for (auto& table : stack.segments) {
        if (table) edit(*table);
      }
    }
  }
}

void Engine::add_segment(const Segment& segment) {
  edit_segment_tables([&](SegmentTable& table) { table.add(segment); });
}

void Engine::remove_segment(u64 base, bool is_private) {
  edit_segment_tables([&](SegmentTable& table) { table.remove(base, is_private); });
}

void Engine::discard_dram(u64 physical, u64 bytes, u32 nodes) {
  for (u64 index = 0; index < nodes; ++index) {
    world_.dram.discard(physical + (index << kNodeOffsetBits), bytes);
  }
}

bool Engine::transfer_dram(u64 address, std::span<u8> bytes, bool write,
                           std::optional<u32> seen_from_lane) {
  const SegmentTable* table = &world_.segments;
  if (const auto lane = seen_from_lane; lane && nodes_.at(*lane / kNodeLanes)) {
    const Stack& stack = nodes_[*lane / kNodeLanes]->stacks[*lane % kNodeLanes / kStackLanes];
    if (const auto& own = stack.segments[*lane % kStackLanes / kAcceleratorLanes])
      table = own.get();
  }
  const Segment* segment = table->find(address, bytes.size());
  if (!segment) return bytes.empty();
  for (u64 done = 0, piece; done < bytes.size(); done += piece) {
    piece = std::min<u64>(bytes.size() - done, segment->bytes_to_block_end(address + done));
    const u64 physical = segment->translate(address + done);
    piece = std::min(piece, Dram::bytes_to_page_end(physical));
    if (write || world_.dram.is_backed(physical)) {
      world_.dram.transfer(physical, &bytes[done], piece, write);
    } else {
      std::memset(&bytes[done], 0, piece);
    }
  }
  return true;
}

bool Engine::transfer_scratchpad(u32 lane, u64 offset, std::span<u8> bytes, bool write) {
  const u32 place = lane % kAcceleratorLanes;
  offset += place * kBankBytes;
  if (lane >= world_.config.lanes || !Pool::holds(offset, bytes.size())) return false;
  if (!write && !nodes_[lane / kNodeLanes]) {
    std::ranges::fill(bytes, 0);
    return true;
  }
  Pool pool(&node(lane / kNodeLanes).lane(lane % kNodeLanes - place), workers_[0]->heap);
  pool.transfer(offset, bytes.data(), bytes.size(), write);
  return true;
}

void Engine::send(u64 event_word, u64 continuation, const std::vector<u64>& operands) {
  const u32 lane = lane_of(event_word);
  if (lane >= world_.config.lanes || operands.size() < 2 || operands.size() > 9) {
    throw std::invalid_argument("a message needs a lane of the machine and 2 to 9 operands");
  }
  if (!in_step()) throw std::logic_error("the nodes are at different times");
  MessageBuffer buffer;
  buffer.message.size = Message::kHeaderWords + operands.size();
  buffer.message.event_word = event_word;
  buffer.message.continuation = continuation;
  std::ranges::copy(operands, buffer.body);
  Node& target = node(lane / kNodeLanes);
  unpark(target, workers_[0]->heap);
  enqueue(*workers_[0], target, buffer.message);
  if (!std::exchange(target.scheduled, true)) scheduled_.push_back(&target);
}

void Engine::run(u64 end_window, const std::optional<Flag>& flag, double seconds) {
  deadline_ = Clock::now() + std::chrono::milliseconds(static_cast<i64>(1000 * seconds));
  // The threads live only during a run, so that the process can fork between runs.
  Team team(workers_.size());
  team_ = &team;
  do {
    if (in_step()) {
      if (quiet() || window_ >= end_window || needs_host() || (flag && is_set(*flag))) break;
      // To stop in the window that sets the flag, all nodes have to meet after every window.
      begin_epoch(std::min(end_window, window_ + (flag ? 1 : world_.config.network_windows)));
    }
    if (advance_epoch()) end_epoch();
  } while (!out_of_time());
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
  return world_.prints_held >= kPrintsPerReturn ||
         std::ranges::any_of(workers_, [](const auto& worker) {
           return worker->fault || !worker->replies.empty();
         });
}

void Engine::begin_epoch(u64 end_window) {
  std::ranges::sort(scheduled_, {}, &Node::id);
  for (Node* each : scheduled_) each->window = window_;
  epoch_end_ = end_window;
}

// Nothing that a node sends can reach another within an epoch, so nodes run it independently. One
// whose DRAM requests are a hazard waits, and takes that window alone, in order of time and node.
// Returns false if time ran out first.
bool Engine::advance_epoch() {
  std::vector<Node*> running = scheduled_;
  std::vector<Node*> free;
  while (true) {
    free.clear();
    std::ranges::copy_if(running, std::back_inserter(free),
                         [&](Node* each) { return can_run_freely(*each); });
    // At least one window is run, however late it is.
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
    if (late) return false;

    std::erase_if(running, [&](Node* each) {
      return each->window == epoch_end_ || each->faulted || each->quiet();
    });
    if (running.empty()) return true;
    const u64 earliest = std::ranges::min(running, {}, &Node::window)->window;
    for (Node* each : running) {
      if (each->window != earliest) continue;
      world_.regions_written |= each->hazards.regions_written;
      run_window_as_team(*each);
    }
    if (out_of_time()) return false;
  }
}

void Engine::end_epoch() {
  window_ = std::ranges::max(scheduled_, {}, &Node::window)->window;
  exchange();
  std::erase_if(scheduled_, [](Node* each) { return !(each->scheduled = !each->quiet()); });
  epoch_end_.reset();
}

bool Engine::can_run_freely(const Node& each) const {
  return each.window < *epoch_end_ && !each.faulted &&
         !each.hazards.need_exclusion(world_.regions_written) && !each.quiet();
}

void Engine::run_window(Node& each, Worker& worker) {
  unpark(each, worker.heap);
  for (u32 task = 0; task < kPhaseTasks; ++task) run_phase(worker, worker.traffic, each, task);
  for (u32 task = 0; task < kPhaseTasks; ++task) delivery_phase(worker, worker.traffic, each, task);
  finish_window(worker, each);
}

void Engine::run_window_as_team(Node& each) {
  Worker& leader = *workers_[0];
  if (workers_.size() == 1 || each.active_lanes() + each.waiting_requests() < kTeamWorthwhile) {
    return run_window(each, leader);
  }
  unpark(each, leader.heap);
  for (const auto phase : {run_phase, delivery_phase}) {
    team_->run(kPhaseTasks,
               [&](u32 member, u32 task) { phase(*workers_[member], leader.traffic, each, task); });
  }
  finish_window(leader, each);
}

// Moves what left each node in this epoch to its destination. Taking the sources in ascending
// order puts every inbound queue in the order of delivery.
void Engine::exchange() {
  u64 messages = 0;
  for (const Node* source : scheduled_) {
    for (const Queue& queue : source->outbound) messages += queue.length();
  }
  if (messages == 0) return;

  std::vector<std::vector<Node*>> woken(workers_.size());
  const auto move_partition = [&](u32 member, u32 partition) {
    Heap& heap = workers_[member]->heap;
    for (Node* source : scheduled_) {
      Queue queue = std::exchange(source->outbound[partition], {});
      for (; !queue.empty(); queue.pop(heap)) {
        Message& message = queue.front();
        Node& target = node(destination_node(message));
        target.inbound[message.arrival_slot].push(message, heap);
        ++target.inbound_messages;
        if (!std::exchange(target.scheduled, true)) woken[partition].push_back(&target);
      }
    }
  };
  if (messages < 8 * kTeamWorthwhile) {
    for (u32 partition = 0; partition < woken.size(); ++partition) move_partition(0, partition);
  } else {
    team_->run(woken.size(), move_partition);
  }
  for (const auto& some : woken) scheduled_.insert(scheduled_.end(), some.begin(), some.end());
}

Counters Engine::counters() const {
  Counters total;
  for (const auto& worker : workers_) {
    const Counters& own = worker->counters;
    total.last_cycle = std::max(total.last_cycle, own.last_cycle);
    for (const auto& [name, field] : kSummedCounters) total.*field += own.*field;
  }
  return total;
}

std::optional<Fault> Engine::fault() const {
  std::optional<Fault> first;
  for (const auto& worker : workers_) {
    if (worker->fault && (!first || *worker->fault < *first)) first = worker->fault;
  }
  return first;
}

std::map<u32, std::pair<u64, u32>> Engine::waiting_threads() const {
  std::map<u32, std::pair<u64, u32>> by_site;
  for (const auto& each : nodes_) {
    for (u32 index = 0; each && index < kNodeLanes; ++index) {
      const Lane& lane = each->lane(index);
      for (u32 id = 0; id < lane.threads.ids_used(); ++id) {
        if (const Thread* thread = lane.threads.find(id)) {
          const u32 number = each->id * kNodeLanes + index;
          ++by_site.try_emplace(thread->yield_site, 0, number).first->second.first;
        }
      }
    }
  }
  return by_site;
}

std::vector<u64> Engine::lane_busy_cycles(u32 node) const {
  std::vector<u64> cycles(kNodeLanes);
  if (const auto& found = nodes_.at(node)) {
    for (u32 index = 0; index < kNodeLanes; ++index) cycles[index] = found->lane(index).busy_cycles;
  }
  return cycles;
}

std::vector<Print> Engine::take_prints() {
  world_.prints_held = 0;
  std::vector<Print> prints = take_in_order(workers_, &Worker::prints);
  // Other lanes finish their window, and other nodes their epoch, after a fault.
  if (const auto first = fault()) {
    std::erase_if(prints, [&](const Print& print) { return *first < print; });
  }
  return prints;
}

std::vector<Reply> Engine::take_replies() { return take_in_order(workers_, &Worker::replies); }

}  // namespace updown
