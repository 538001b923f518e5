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

  class Poster;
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

  u32 partition_of(u32 destination) const;
  void add_chunk(u32 destination);
  void close_bundle(u32 destination);
  void close_bundles(const std::uint16_t* opened_end);

  const Config& config_;
  Heap& heap_;
  Mapping bags_, opened_;
  std::uint16_t source_ = 0;
  u8 slot_ = 0;
  std::vector<std::vector<Bundle>> bundles_;
};

// Puts messages that have the same source and slot.
class Mail::Poster {
 public:
  Poster(Mail& mail, u32 source, u32 slot)
      : mail_(mail), bags_(mail.bags()), opened_(mail.opened()) {
    mail.source_ = source;
    mail.slot_ = slot;
  }
  void finish() { mail_.close_bundles(opened_); }

  Message& put(const Message& message, u32 destination) {
    const u32 size = message.size;
    u64* const place = append(destination, size);
    if ((message.kind == Kind::Read) & (size > Message::kRequestWords)) [[unlikely]]
      bags_[destination].has_crossing = true;
    copy_message(place, message, size);
    prefetch(place + 24);
    return *reinterpret_cast<Message*>(place);
  }

  u64* append(u32 destination, u32 words) {
    Bag& bag = bags_[destination];
    u64* place = bag.tail;
    const bool opens = place == bag.bundle;
    if (bag.limit - place < words) [[unlikely]] {
      mail_.add_chunk(destination);
      place = bag.tail;
    }
    bag.tail = place + words;
    *opened_ = destination;
    opened_ += opens;
    return place;
  }

 private:
  Mail& mail_;
  Bag* const bags_;
  std::uint16_t* opened_;  // The end of the list of bags that have an open bundle.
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
