// DRAM as Fastsim has it: each stack serves its requests in order, within a budget of bytes.
#include "model/accesses.hpp"
#include "model/channels.hpp"

namespace updown {

namespace {

constexpr u64 kReadCost = 64;
constexpr u64 kWriteCost = 128;

class FlatDram final : public QueuedDram {
 public:
  using QueuedDram::QueuedDram;

  void serve(Worker& worker, Traffic& traffic, Node& node) override {
    begin_window(worker, node);
    Accesses accesses(worker.world, node, traffic.answers());
    list_answers(traffic, [&](u32 stack, Source& answers) {
      serve_stack(worker, node, stack, accesses, answers);
    });
    accesses.finish();
  }

 private:
  void serve_stack(Worker& worker, Node& node, u32 stack, Accesses& accesses, Source& answers) {
    const u64 budget = worker.world.config.channel_budget;
    const u32 node_id = node.id;
    u64 served = 0, used = 0, places = 0;
    const auto take = [&](const Message& request) __attribute__((always_inline)) {
      ++served;
      used += request.kind == Kind::Write ? kWriteCost : kReadCost;
      places += request.holds_place;
      answers.route_event(accesses.answer(request, answer_rank(stack)), node_id);
      return used < budget;
    };
    if (take_due(worker, node, stack, budget / kReadCost, take)) {
      note_dram_backlog(worker, node, queue_length(stack) / served);
    }
    if (!served) return;
    worker.sample(node.window).channel_budget_used += used;
    node.waiting_requests -= served;
    if (node.flow) node.flow->free_places(stack, places);
  }
};

}  // namespace

std::unique_ptr<DramModel> make_flat_dram(const Config& config) {
  return std::make_unique<FlatDram>(config);
}

}  // namespace updown
