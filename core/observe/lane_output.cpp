#include "observe/lane_output.hpp"

namespace updown {

namespace {

void put_moment(Writer& writer, const Moment& when) {
  writer.put(when.window, when.cycle, when.lane, when.thread, when.label, when.site);
}

Moment get_moment(Reader& reader) {
  const auto small = [&] { return static_cast<u32>(reader.get()); };
  return {reader.get(), reader.get(), small(), small(), small(), small()};
}

template <typename Record>
void move_all(std::vector<Record>& from, std::vector<Record>& to) {
  if (to.empty()) return to.swap(from);
  std::ranges::move(from, std::back_inserter(to));
  from.clear();
}

}  // namespace

void add(Counters& total, const Counters& part) {
  total.last_cycle = std::max(total.last_cycle, part.last_cycle);
  for (const auto& [name, field] : kSummedCounters) total.*field += part.*field;
}

void put(Writer& writer, const Counters& counters) {
  writer.put(counters.last_cycle, std::size(kSummedCounters));
  for (const auto& [name, field] : kSummedCounters) writer.put(counters.*field);
}

// Counters that were added to the end of the list after these were written stay zero.
Counters get_counters(Reader& reader) {
  Counters counters{.last_cycle = reader.get()};
  const u64 count = reader.get_below(std::size(kSummedCounters) + 1);
  for (u64 index = 0; index < count; ++index)
    counters.*kSummedCounters[index].second = reader.get();
  return counters;
}

void LaneOutput::add(const Fault& other) {
  if (!fault || other < *fault) fault = other;
}

void LaneOutput::take_from(Worker& worker) {
  move_all(worker.prints, prints);
  move_all(worker.replies, replies);
  if (worker.fault) add(*worker.fault);
}

void LaneOutput::put(Writer& writer) const {
  writer.put(prints.size(), replies.size(), fault.has_value());
  for (const Print& print : prints) {
    put_moment(writer, print);
    writer.put(print.lane_busy_cycles);
    writer.put_all(print.values);
  }
  for (const Reply& reply : replies) {
    put_moment(writer, reply);
    writer.put(reply.event_word, reply.operands.size());
    writer.put_all(reply.operands);
  }
  if (fault) {
    put_moment(writer, *fault);
    writer.put(fault->reason, fault->detail);
  }
}

void LaneOutput::add(Reader& reader) {
  const u64 print_count = reader.get(), reply_count = reader.get(), faulted = reader.get();
  for (u64 index = 0; index < print_count; ++index) {
    prints.push_back({get_moment(reader), reader.get(), {}});
    reader.get_all(prints.back().values);
  }
  for (u64 index = 0; index < reply_count; ++index) {
    replies.push_back({get_moment(reader), reader.get(), std::vector<u64>(reader.get())});
    reader.get_all(replies.back().operands);
  }
  if (faulted) add(Fault{get_moment(reader), static_cast<Reason>(reader.get()), reader.get()});
}

}  // namespace updown
