// The ranks that simulate one machine together. All of them make the same calls in the same order.
#pragma once

#include <array>
#include <memory>

#include "host/encoding.hpp"
#include "model/config.hpp"

namespace updown {

// What one rank sent. It starts on a word boundary.
struct Parcel {
  std::span<const u8> bytes;
  std::shared_ptr<void> owner;
};

class Peers {
 public:
  // Takes bytes for each rank, or one lot for all, and returns what each rank had for this one.
  // The topic lets it notice ranks that are out of step.
  using Transport = std::function<std::vector<Parcel>(const char* topic, std::vector<Bytes>)>;

  explicit Peers(const Config& config) : config_(config) {}
  void connect(Transport transport) { transport_ = std::move(transport); }
  u32 rank() const { return config_.rank; }
  u32 count() const { return config_.ranks; }
  bool alone() const { return config_.ranks == 1; }

  std::vector<Parcel> exchange(const char* topic, std::vector<Bytes> outgoing) const {
    if (!alone()) return transport_(topic, std::move(outgoing));
    const auto own = std::make_shared<Bytes>(std::move(outgoing[0]));
    return {{*own, own}};
  }

  std::vector<Parcel> exchange(const char* topic, std::span<Writer> writers) const {
    std::vector<Bytes> outgoing;
    for (Writer& writer : writers) outgoing.push_back(writer.take());
    return exchange(topic, std::move(outgoing));
  }

  std::vector<Parcel> share(const char* topic, Writer& writer) const {
    return exchange(topic, std::span(&writer, 1));
  }

  // Gives every rank the bytes that the owner of `node` has.
  void broadcast(const char* topic, u32 node, std::span<u8> bytes) const {
    if (alone()) return;
    Writer writer;
    if (config_.owns(node)) writer.put_bytes(bytes.data(), bytes.size());
    const auto parcels = share(topic, writer);
    Reader(parcels[config_.rank_of(node)].bytes).get_bytes(bytes.data(), bytes.size());
  }

  // The greatest of each value over all ranks.
  template <size_t kCount>
  std::array<u64, kCount> greatest(const char* topic, std::array<u64, kCount> values) const {
    if (alone()) return values;
    Writer writer;
    writer.put_all(values);
    for (const Parcel& parcel : share(topic, writer)) {
      Reader reader(parcel.bytes);
      for (u64& value : values) value = std::max(value, reader.get());
    }
    return values;
  }

 private:
  const Config& config_;
  Transport transport_;
};

template <typename Value>
std::span<u8> bytes_of(Value* values, size_t count = 1) {
  return {reinterpret_cast<u8*>(values), count * sizeof(Value)};
}

}  // namespace updown
