// The whole machine: its clock, its nodes, and the host's access to them.
#pragma once

#include <map>
#include <span>

#include "team.hpp"
#include "worker.hpp"

namespace updown {

class Engine {
 public:
  Engine(const Config& config, const Handlers::Entries& handlers);

  void add_segment(const Segment& segment);
  // These return false, having done nothing, if the bytes are not all in one segment or pool.
  bool transfer_dram(u64 address, std::span<u8> bytes, bool write);
  bool transfer_scratchpad(u32 lane, u64 offset, std::span<u8> bytes, bool write);
  void send(u64 event_word, u64 continuation, const std::vector<u64>& operands);

  // Runs until the machine is quiet or has faulted, or up to `end_window`. It returns early when
  // there are replies or many prints to take, or once `seconds` have passed; such a return
  // changes nothing that the simulation can see.
  void run(u64 end_window, double seconds);

  u64 window() const { return window_; }
  bool quiet() const { return scheduled_.empty(); }
  Counters counters() const;
  std::optional<Fault> fault() const;
  // By the site of their last yield: how many threads are alive, and the lowest lane among them.
  std::map<u32, std::pair<u64, u32>> waiting_threads() const;
  std::vector<Print> take_prints();
  std::vector<Reply> take_replies();

 private:
  struct DestroyNode {
    void operator()(Node* node) const { node->~Node(); }
  };

  Node& node(u32 id);
  void run_epoch(u64 end_window);
  bool can_run_freely(const Node& node, u64 end_window) const;
  void run_window(Node& node, Worker& worker);
  void run_window_as_team(Node& node);
  void exchange();
  bool needs_host() const;

  World world_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::vector<std::unique_ptr<Node, DestroyNode>> nodes_;
  std::vector<Node*> scheduled_;  // The nodes that are not quiet.
  u64 window_ = 0;
  std::optional<Team> team_;
};

}  // namespace updown
