// When a node's DRAM serves its requests. A model is called once a window, not for each request.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "host/encoding.hpp"
#include "model/traffic.hpp"

namespace updown {

struct Node;
struct Worker;

class DramModel {
 public:
  virtual ~DramModel() = default;

  // Takes requests that reach the node as its window ends.
  virtual void accept(Worker& worker, Node& node, std::span<const Listed> requests) = 0;
  // Serves this window's requests, and lists the answers with those that come from other nodes.
  virtual void serve(Worker& worker, Traffic& traffic, Node& node) = 0;

  // For snapshots: each waiting request, with the window from which it may be served.
  virtual void for_each(const std::function<void(const Message&, u64 due)>& visit) const = 0;
  virtual void put_back(Worker& worker, Node& node, const Message& request, u64 due) = 0;
  // And whatever else it holds.
  virtual void save(Writer&) const {}
  virtual void restore(Reader&, Worker&, Node&) {}
};

std::unique_ptr<DramModel> make_flat_dram(const Config& config);
std::unique_ptr<DramModel> make_banked_dram(const Config& config);

inline std::unique_ptr<DramModel> make_dram_model(const Config& config) {
  return (config.dram_standard ? make_banked_dram : make_flat_dram)(config);
}

}  // namespace updown
