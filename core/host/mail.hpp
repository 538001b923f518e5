// Messages between nodes. Each is written once, among others for the same node, and is read from
// there when it arrives. Only the records of where they lie are sorted.
#pragma once

#include <algorithm>
#include <span>

#include "host/queue.hpp"
#include "model/config.hpp"

namespace updown {

// Messages that lie one after another. They left one node for one other in the same window.
struct Bundle {
  u64* first;
  std::uint16_t words, source, destination;
  u8 slot;                // Their window of arrival, modulo the network's latency.
  bool opens_chunk : 1;   // The chunk starts with them.
  bool has_crossing : 1;  // One may be a read that has to be announced; see crossings.hpp.

  void for_each(auto visit) const {
    for (u64 *at = first, *const end = first + words; at != end;) {
      Message& message = *reinterpret_cast<Message*>(at);
      at += message.size;
      visit(message);
    }
  }
};

// What has left the nodes that one host thread has run in this epoch.
class Mail {
 public:
  Mail(const Config& config, Heap& heap)
      : config_(config),
        heap_(heap),
        bags_(sizeof(Bag) * config.nodes()),
        opened_(sizeof(std::uint16_t) * (config.nodes() + 1)),
        bundles_(config.host_threads + 1) {}

  // Between these two, messages are put that have the same source and slot.
  void begin(u32 source, u32 slot) { source_ = source, slot_ = slot; }
  void end();

  Message& put(const Message& message, u32 destination) {
    const u32 size = message.size;
    Bag& bag = open(destination, size);
    u64* const place = std::exchange(bag.tail, bag.tail + size);
    bag.has_crossing |= (message.kind == Kind::Read) & (size > Message::kRequestWords);
    copy_message(place, message);
    prefetch(place + 24);
    return *reinterpret_cast<Message*>(place);
  }
  void put(const Bundle& elsewhere);

  // Bundles for this rank's nodes are listed apart for each host thread that will hand them over.
  std::vector<Bundle>& bundles(u32 partition) { return bundles_[partition]; }
  std::vector<Bundle>& for_other_ranks() { return bundles_.back(); }
  std::vector<Bundle>& bundles_for(u32 destination) { return bundles_[partition_of(destination)]; }
  u64 count() const;
  // Once its bundles have been taken, their chunks belong to the taker.
  void clear(std::vector<Bundle>& taken);

 private:
  // The chunk that is being filled for one destination.
  struct Bag {
    u64* tail;
    u64* limit;
    u64* bundle;
    std::uint16_t partition;
    bool opens_chunk, has_crossing;
  };

  Bag* bags() const { return reinterpret_cast<Bag*>(bags_.data()); }
  std::uint16_t* opened() const { return reinterpret_cast<std::uint16_t*>(opened_.data()); }

  Bag& open(u32 destination, u32 words) {
    Bag& bag = bags()[destination];
    opened()[opened_count_] = destination;
    opened_count_ += bag.tail == bag.bundle;
    if (bag.limit - bag.tail < words) [[unlikely]]
      add_chunk(destination);
    return bag;
  }
  u32 partition_of(u32 destination) const;
  void add_chunk(u32 destination);
  void close_bundle(u32 destination);

  const Config& config_;
  Heap& heap_;
  Mapping bags_, opened_;
  u32 opened_count_ = 0;
  std::uint16_t source_ = 0;
  u8 slot_ = 0;
  std::vector<std::vector<Bundle>> bundles_;
};

// What is on its way to one node, by slot, in the order of delivery.
class Inbox {
 public:
  explicit Inbox(const Config& config)
      : slots_(config.network_windows), frugal_(config.nodes() > kManyNodes) {}

  bool empty() const { return !bundles_; }
  u32 slots() const { return slots_.size(); }
  std::span<const Bundle> arriving(u32 slot) const { return slots_[slot].bundles; }

  // No other bundle in its chunk arrives later than `last_slot`.
  void add(const Bundle& bundle, u32 last_slot) {
    slots_[bundle.slot].bundles.push_back(bundle);
    if (bundle.opens_chunk) slots_[last_slot].chunks.push_back(bundle.first);
    ++bundles_;
  }
  void release(u32 slot, Heap& heap);

 private:
  struct Slot {
    std::vector<Bundle> bundles;
    std::vector<u64*> chunks;
  };

  std::vector<Slot> slots_;
  u64 bundles_ = 0;
  const bool frugal_;
};

}  // namespace updown
