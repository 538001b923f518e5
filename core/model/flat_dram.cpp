// DRAM as Fastsim has it: each stack serves its requests in order, within a budget of bytes.
#include "model/accesses.hpp"
#include "model/channels.hpp"

namespace updown {

namespace {

constexpr u64 kReadCost = 64;  // A write costs twice as much.

class FlatDram final : public QueuedDram {
 public:
  using QueuedDram::QueuedDram;

  void serve(Worker& worker, Traffic& traffic, Node& node) override {
    begin_window(worker, node);
    Accesses accesses(worker.world, node, traffic.answers());
    list_answers(traffic, [&](u32 stack, Source& answers) {
      if (has_requests(stack)) serve_stack(worker, node, stack, accesses, answers);
    });
    accesses.finish();
  }

 private:
  void serve_stack(Worker& worker, Node& node, u32 stack, Accesses& accesses, Source& answers) {
    const u64 budget = worker.world.config.channel_budget, most = budget / kReadCost;
    i64 room = budget;
    u64 served = 0, places = 0;
    Lister lister(answers, node.shape, node.id, std::min(most + 1, queue_length(stack)));
    const u8 rank = answer_rank(stack);
    const auto take = [&](const Message& request) __attribute__((always_inline)) {
      ++served;
      room -= kReadCost * (1 + count_writes(request));
      places += request.holds_place;
      const Message& answer = accesses.answer(request, rank);
      // Another host thread may have read the last window's answers from there.
      for (const u32 word : {192, 200}) prefetch_to_write(answer.words() + word);
      lister.add_answer(answer);
    };
    const bool is_behind = take_due(worker, node, stack, most, [&] { return room > 0; }, take);
    const u64 used = budget - room;
    lister.finish();
    if (is_behind) note_dram_backlog(worker, node, queue_length(stack) / served);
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
