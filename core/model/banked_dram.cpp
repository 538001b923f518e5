// DRAM with channels, banks and rows.
//
// A stack reads or writes memory as it takes a request, just as a flat one does, so programs see
// the same order. Its controllers only decide when the answer leaves.
#include "host/snapshot.hpp"
#include "model/accesses.hpp"
#include "model/channels.hpp"
#include "model/controller.hpp"
#include "model/port.hpp"

namespace updown {

namespace {

// A stack holds what it could answer in this many windows, besides its channels' queues.
constexpr u64 kHeldWindows = 3;
constexpr u64 kWorthPrefetching = 3;  // Requests.

// Most answers are of a word or two. Small blocks keep more of them in the host's cache.
u32 answer_class(const Message& message) {
  const bool is_short = (message.kind != Kind::Write) & (message.data_words - 1u < 2);
  return is_short ? 0 : size_class_for(sizeof(MessageBuffer));
}

Message& answer_of(u64 tag) { return *reinterpret_cast<Message*>(tag); }

struct Channel {
  explicit Channel(const DramStandard& standard) : controller(standard) {}

  void run(Picoseconds start, Picoseconds end, Outcomes& outcomes) {
    entered += controller.run(std::span(line).subspan(entered), start, end, outcomes);
    if (2 * entered >= line.size())
      line.erase(line.begin(), line.begin() + std::exchange(entered, 0));
  }

  void prefetch_state() const {
    if (line.size() < entered + kWorthPrefetching) return;
    const auto next = std::span(line).subspan(entered, std::min<size_t>(line.size() - entered, 64));
    controller.prefetch_state(next.size() / 2);
    prefetch_all(next);
  }

  bool owes_answers() const { return !line.empty() || controller.has_reads(); }

  std::vector<Controller::Request>
      line;  // From `entered` on, they wait for room in the controller.
  size_t entered = 0;
  Controller controller;
};

struct Stack {
  std::vector<Channel> channels;  // Once it has had a request.
  u64 busy = 0;                   // A bit for each that owes answers.
  u64 held = 0;                   // Requests that are taken and not yet answered.
  bool is_behind = false;
  Outcomes outcomes;
};

class BankedDram final : public QueuedDram {
 public:
  explicit BankedDram(const Config& config)
      : QueuedDram(config),
        config_(config),
        standard_(*config.dram_standard),
        most_bursts_(std::max<u64>(config.channel_budget >> standard_.burst_bits, 1)),
        most_held_(kHeldWindows * most_bursts_ + standard_.channels() * standard_.channel_queue),
        stacks_(config.shape.stacks) {}

  void serve(Worker& worker, Traffic& traffic, Node& node) override {
    for (const Listed each : delivered_) worker.heap.release(&each.message(), each.place());
    delivered_.clear();
    begin_window(worker, node);
    Accesses accesses(worker.world, node, nullptr);
    list_answers(traffic, [&](u32 number, Source& answers) {
      take_requests(worker, node, number, accesses);
      if (stacks_[number].held) answer(worker, node, number, answers);
    });
    accesses.finish();
  }

  void save(Writer& writer) const override;
  void restore(Reader& reader, Worker& worker, Node& node) override;

 private:
  void make_channels(Stack& stack, Arena& arena) const {
    arena.charge(standard_.channels() * (sizeof(Channel) + 64 * standard_.banks()));
    stack.channels = std::vector(standard_.channels(), Channel(standard_));
  }

  void take_requests(Worker& worker, Node& node, u32 number, Accesses& accesses) {
    Stack& stack = stacks_[number];
    const Picoseconds start = node.window * config_.window_picoseconds;
    u64 bursts = 0;
    const auto take = [&](const Message& message) __attribute__((always_inline)) {
      if (stack.channels.empty()) make_channels(stack, worker.world.arena);
      const u64 address = node.shape.within_stack(message.target().physical % kMostNodeBytes);
      u32 channel;
      Controller::Request request = Controller::request_for(
          standard_, address, 8 * message.data_words, message.kind == Kind::Write, channel);
      const u32 size_class = answer_class(message);
      prefetch(worker.heap.upcoming(size_class));
      accesses.build_at(static_cast<u64*>(worker.heap.take(size_class)));
      request.tag = reinterpret_cast<u64>(&accesses.answer(message, answer_rank(number)));
      request.arrival = start;
      stack.channels[channel].line.push_back(request);
      prefetch(&stack.channels[channel].line.back() + 3);
      stack.busy |= u64{1} << channel;
      bursts += request.bursts;
      ++stack.held;
    };
    const auto has_room = [&] { return (stack.held < most_held_) & (bursts < most_bursts_); };
    stack.is_behind = !has_room() || take_due(worker, node, number, most_bursts_, has_room, take);
  }

  void answer(Worker& worker, Node& node, u32 number, Source& answers) {
    Stack& stack = stacks_[number];
    const Picoseconds window = config_.window_picoseconds, end = (node.window + 1) * window;
    for (u64 bits = stack.busy; bits; bits &= bits - 1) {
      const u64 next = bits & (bits - 1), later = next & (next - 1);
      if (later)
        prefetch_words(reinterpret_cast<u64*>(&stack.channels[std::countr_zero(later)]),
                       sizeof(Channel) / 8);
      if (next) stack.channels[std::countr_zero(next)].prefetch_state();
      Channel& channel = stack.channels[std::countr_zero(bits)];
      channel.run(end - window, end, stack.outcomes);
      if (!channel.owes_answers()) stack.busy ^= bits & -bits;
    }

    const size_t first = delivered_.size();
    std::erase_if(stack.outcomes.answers, [&](const Outcomes::Answer& each) {
      if (each.time <= end) delivered_.emplace_back(answer_of(each.tag), 0);
      return each.time <= end;
    });
    u64 places = 0;
    Lister lister(answers, node.shape, node.id, delivered_.size() - first);
    for (size_t at = first; at < delivered_.size(); ++at) {
      prefetch(&delivered_[std::min(at + 12, delivered_.size() - 1)].message());
      const Message& message = delivered_[at].message();
      delivered_[at] = {message, answer_class(message)};
      places += message.holds_place;
      lister.add_answer(message);
    }
    lister.finish();
    const u64 served = delivered_.size() - first;
    stack.held -= served;
    node.waiting_requests -= served;
    if (node.flow) node.flow->free_places(number, places);
    if (stack.is_behind || stack.held > std::max<u64>(2 * served, standard_.channel_queue)) {
      note_dram_backlog(worker, node, (stack.held + queue_length(number)) / (served + 1));
    }

    const BankCounts counts = std::exchange(stack.outcomes.counts, {});
    worker.sample(node.window).channel_budget_used += counts.bursts << standard_.burst_bits;
    worker.counters.dram_bursts += counts.bursts;
    worker.counters.dram_activations += counts.activations;
    worker.counters.dram_row_hits += counts.row_hits;
    worker.counters.dram_bank_wait_cycles += counts.read_wait * kWindowCycles / window;
  }

  const Config& config_;
  const DramStandard& standard_;
  const u64 most_bursts_;  // That a stack takes in a window.
  const u64 most_held_;
  std::vector<Stack> stacks_;
  List delivered_;  // With their size classes. Their room is needed until the window is over.
};

void BankedDram::save(Writer& writer) const {
  const auto put_tag = [&](u64 tag) { put_message(writer, answer_of(tag)); };
  for (const Stack& stack : stacks_) {
    writer.put(!stack.channels.empty());
    for (const Channel& channel : stack.channels) {
      channel.controller.save(writer, put_tag);
      for (const auto& request : std::span(channel.line).subspan(channel.entered)) {
        writer.put(true);
        Controller::put_request(writer, request);
        put_tag(request.tag);
      }
      writer.put(false);
    }
    for (const auto& [time, tag] : stack.outcomes.answers) {
      writer.put(true, time);
      put_tag(tag);
    }
    writer.put(false);
  }
}

void BankedDram::restore(Reader& reader, Worker& worker, Node& node) {
  for (u32 number = 0; number < stacks_.size(); ++number) {
    Stack& stack = stacks_[number];
    const auto get_tag = [&] {
      MessageBuffer stored = get_message(reader, config_);
      Message& message = stored.message;
      const u32 size_class = answer_class(message);
      require(message.kind == Kind::Answer && 8u * message.size <= block_bytes(size_class),
              "a DRAM stack holds what is no answer");
      message.rank = answer_rank(number);
      u64* const answer = static_cast<u64*>(worker.heap.take(size_class));
      std::copy_n(message.words(), message.size, answer);
      ++stack.held;
      return reinterpret_cast<u64>(answer);
    };
    if (has_more(reader)) make_channels(stack, worker.world.arena);
    for (Channel& channel : stack.channels) {
      channel.controller.restore(reader, get_tag);
      while (has_more(reader)) {
        channel.line.push_back(Controller::get_request(reader, standard_));
        channel.line.back().tag = get_tag();
      }
      stack.busy |= u64{channel.owes_answers()} << (&channel - stack.channels.data());
    }
    while (has_more(reader)) stack.outcomes.answers.push_back({reader.get(), get_tag()});
    node.waiting_requests += stack.held;
  }
}

}  // namespace

std::unique_ptr<DramModel> make_banked_dram(const Config& config) {
  return std::make_unique<BankedDram>(config);
}

}  // namespace updown
