#include "host/mail.hpp"

namespace updown {

void Mail::close_bundles(const std::uint16_t* opened_end) {
  for (const std::uint16_t* each = opened(); each != opened_end; ++each) close_bundle(*each);
}

void Mail::put(const Bundle& elsewhere) {
  Poster poster(*this, elsewhere.source, elsewhere.slot);
  std::copy_n(elsewhere.first, elsewhere.words,
              poster.append(elsewhere.destination, elsewhere.words));
  bags()[elsewhere.destination].has_crossing = elsewhere.has_crossing;
  poster.finish();
}

u64 Mail::count() const {
  u64 count = 0;
  for (const auto& some : bundles_) count += some.size();
  return count;
}

void Mail::clear(std::vector<Bundle>& taken) {
  for (const Bundle& bundle : taken) {
    if (bundle.opens_chunk) bags()[bundle.destination] = {};
  }
  taken.clear();
}

u32 Mail::partition_of(u32 destination) const {
  return config_.owns(destination) ? destination % config_.host_threads : config_.host_threads;
}

void Mail::add_chunk(u32 destination) {
  Bag& bag = bags()[destination];
  if (bag.tail != bag.bundle) close_bundle(destination);
  bag.bundle = bag.tail = static_cast<u64*>(heap_.take(kNodeChunkClass));
  bag.limit = bag.tail + block_bytes(kNodeChunkClass) / 8 - kCopySlackWords;
  bag.partition = partition_of(destination);
  bag.opens_chunk = true;
}

inline void Mail::close_bundle(u32 destination) {
  Bag& bag = bags()[destination];
  bundles_[bag.partition].push_back({bag.bundle, std::uint16_t(bag.tail - bag.bundle), source_,
                                     std::uint16_t(destination), slot_, bag.opens_chunk,
                                     bag.has_crossing});
  bag.bundle = bag.tail;
  bag.opens_chunk = bag.has_crossing = false;
}

void Inbox::release(u32 slot, Heap& heap) {
  bundles_ -= slots_[slot].bundles.size();
  // An empty inbox lets its node fall quiet, so the later slots may never come.
  for (Slot& each : empty() ? std::span(slots_) : std::span(&slots_[slot], 1)) {
    for (u64* chunk : each.chunks) heap.release(chunk, kNodeChunkClass);
    each.bundles.clear();
    each.chunks.clear();
    if (frugal_) each = {};
  }
}

}  // namespace updown
