// The whole machine: its clock, its nodes, and the host's access to them. On several ranks, each
// has its own nodes, and every call gives all of them the same answer.
#pragma once

#include <chrono>
#include <map>
#include <span>

#include "model/network.hpp"
#include "observe/follower.hpp"

namespace updown {

class Engine {
 public:
  explicit Engine(const Config& config);
  void set_handlers(const Handlers::Entries& entries) { world_.handlers.set(entries); }

  void connect(Peers::Transport transport) { peers_.connect(std::move(transport)); }

  void add_segment(const Segment& segment);
  void remove_segment(u64 base, bool is_private);
  void protect_segment(u64 base);
  void discard_dram(u64 physical, u64 bytes, u32 nodes);
  void add_dram_queues(u64 offset, u64 bytes) { world_.dram.add_queues(offset, bytes); }
  i64 waiting_queue_bytes() const { return world_.dram.waiting_queue_bytes(); }
  void keep_queues_in(int file, u64 most_bytes) { world_.dram.keep_queues_in(file, most_bytes); }
  // These return false, having done nothing, if the bytes are not all in one segment or pool.
  bool transfer_dram(u64 address, std::span<u8> bytes, bool write,
                     std::optional<u32> seen_from_lane);
  // Like a write, but whole pages are not copied. The source must outlive them, unchanged.
  bool map_dram(View view);
  // The stretches of these bytes that lie on this rank's nodes, counted from the first.
  std::vector<std::pair<u64, u64>> own_runs(u64 address, u64 bytes) const;
  u64 dram_bytes_taken() const { return world_.dram.bytes_taken(); }  // Of the host's memory.
  bool holds_dram(u64 address, u64 bytes) const { return world_.segments.find(address, bytes); }
  bool transfer_scratchpad(u32 lane, u64 offset, std::span<u8> bytes, bool write);
  void send(u64 event_word, u64 continuation, const std::vector<u64>& operands);

  // A scratchpad word that the host is waiting for.
  struct Flag {
    u32 lane;
    u64 offset;
    u64 value;
  };

  // Runs until the machine is quiet or has faulted, the flag has its value, or `end_window` is
  // reached. It returns early when there are replies or many prints to take, or once `seconds`
  // have passed; such a return changes nothing that the simulation can see. With `one_epoch` it
  // returns as soon as the nodes are in step.
  void run(u64 end_window, const std::optional<Flag>& flag, double seconds, bool one_epoch);
  void skip_to(u64 window);

  // After an early return the nodes may be at different times; nothing is reported until they meet.
  bool in_step() const { return !epoch_end_; }
  u64 window() const { return window_; }
  bool quiet() const { return quiet_; }
  Counters counters() const;
  std::optional<Fault> fault() const { return lane_output_.fault; }
  // After such a fault: each lane waits for the next, and the last for the first.
  const std::vector<FullLane>& deadlock() const { return deadlock_; }
  // By the site of their last yield: how many threads are alive, and the lowest lane among them.
  std::map<u32, std::pair<u64, u32>> waiting_threads() const;
  std::vector<u64> lane_busy_cycles(u32 node) const;
  std::vector<Print> take_prints();
  std::vector<Reply> take_replies();

  // Tables of words, if Config::detail asks for them.
  std::vector<u64> counts_by_event() const;  // EventCounts, by label / 4.
  std::vector<u64> cycles_by_site() const;
  std::vector<u64> stalls_by_site() const;
  std::vector<u64> use_by_lane() const;               // Busy cycles << 8 | the most threads alive.
  std::pair<u64, std::vector<u64>> timeline() const;  // The windows in a row, and the rows.
  std::vector<u64> lane_trace(u32 index) const;
  Follower& follower() { return follower_.value(); }  // If any of its tools is on.

  // See snapshot.hpp. The host has taken the prints and replies, and there is no fault.
  void save(Writer& writer);
  void restore(Reader& reader);

 private:
  using Clock = std::chrono::steady_clock;

  Node& node(u32 id) { return nodes_.need(id); }
  template <typename Edit>
  void edit_segment_tables(Edit edit);
  std::optional<Segment> find_segment(u64 address, u64 bytes, std::optional<u32> seen_from_lane);
  void read_dram_of_all_ranks(const Segment& segment, u64 address, std::span<u8> bytes);
  bool is_set(const Flag& flag);
  void begin_epoch(u64 end_window);
  bool advance_epoch();
  bool run_free_nodes(const std::vector<Node*>& running);
  void take_turns(const std::vector<Node*>& running, u64 window);
  static std::vector<BorrowedLines*> borrowers_among(const std::vector<Node*>& nodes);
  void fetch_lines(const std::vector<Node*>& nodes);
  bool end_epoch();
  bool can_run_freely(const Node& node) const;
  bool out_of_time() const { return Clock::now() >= deadline_; }
  void run_window(Node& node, Worker& worker);
  void run_window_as_team(Node& node);
  void gather_lane_output(u64 first_window);
  void gather_full_lanes();
  void follow_epoch();
  void judge_window(u64 window, const Sample& sample);
  std::vector<u64> sum_over_ranks(std::vector<u64> own) const;
  Counters own_counters() const;
  bool needs_host() const;
  void save_observations(Writer& writer);
  void restore_observations(Reader& reader);

  World world_;
  Peers peers_{world_.config};
  std::vector<std::unique_ptr<Worker>> workers_;
  NodeTable nodes_{world_};
  std::vector<Node*> scheduled_;  // The nodes that are not quiet.
  bool quiet_ = true;             // On all ranks.
  LaneOutput lane_output_;
  std::optional<Follower> follower_;
  std::vector<FullLane> deadlock_;
  Counters all_counters_;  // On several ranks: as they were when the last epoch ended.
  Counters judged_;        // The cycles under each limit, which all ranks know.
  Timeline timeline_;
  std::unique_ptr<Network> network_;
  u64 window_ = 0;
  std::optional<u64> epoch_end_;
  Clock::time_point deadline_;
  Team* team_ = nullptr;  // During a run.
};

}  // namespace updown
