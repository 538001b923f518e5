// Carries out the requests that a node's DRAM serves in one window, and builds their answers.
//
// Nearly every request misses the host's cache. So an answer is built at once, and its words are
// prefetched and copied a few requests later, in the same order.
#pragma once

#include "host/worker.hpp"

namespace updown {

class Accesses {
 public:
  Accesses(World& world, Node& node, u64* answers)
      : world_(world), dram_(world.dram), node_(node), place_(answers) {}

  // The next answer is built there, in room for the longest message.
  void build_at(u64* place) { place_ = place; }

  // The operands of a read's answer are whole only after finish().
  [[gnu::always_inline]] Message& answer(const Message& request, u8 rank) {
    Message& reply = *reinterpret_cast<Message*>(place_);
    u64* const operands = reply.operands();
    const u32 words = request.data_words;
    reply = request;
    reply.kind = Kind::Answer;
    reply.rank = rank;
    reply.continuation = kNoContinuation;
    if (request.kind == Kind::Read) {
      reply.size = Message::kHeaderWords + words + 1;
      operands[words] = request.address;
      place_ = operands + words + 1;
      read(request, operands);
    } else {
      reply.size = Message::kHeaderWords + 2;
      reply.data_words = 0;
      operands[0] = operands[1] = request.address;
      // The request may be gone before its words are copied.
      std::memcpy(operands + 2, request.written(), 64);
      place_ = operands + 2 + words;
      write(request, operands + 2);
    }
    return reply;
  }

  void finish() {
    while (done_ != begun_) carry_out(copies_[done_++ % kDistance]);
  }

 private:
  static constexpr u32 kDistance = 32;
  static constexpr u64 kZeros[8] = {};

  struct Copy {
    u8* to;
    const u8* from;
    const View* view;  // If the words are to be widened.
    u64 words;
    bool consumed;  // It is read from a queue.
  };

  bool is_plain(const Target& target) const {
    if (target.crosses | target.leads_block) return false;
    if (!Dram::ends_host_page(target.physical, target.first_bytes())) [[likely]]
      return true;
    return target.first_bytes() <= Dram::bytes_to_page_end(target.physical) &&
           !dram_.is_in_queue(target.physical);
  }

  [[gnu::always_inline]] void read(const Message& request, u64* operands) {
    const Target target = request.target();
    u8* const to = reinterpret_cast<u8*>(operands);
    const u64 physical = target.physical, bytes = target.first_bytes();
    if (!is_plain(target)) [[unlikely]]
      return access_now(request, to);
    const auto [view, memory] = dram_.find(physical, recent_);
    if (memory) {
      const bool consumes = bytes < 64 && dram_.is_in_queue(physical);
      prefetch_ends(memory, bytes);
      return begin({to, memory, nullptr, bytes / 8, consumes});
    }
    if (!view) return begin({to, reinterpret_cast<const u8*>(kZeros), nullptr, bytes / 8, false});
    const u64 at = view->position(physical);
    const bool widens = view->element != View::Element::Byte;
    if ((widens && at % 8) || bytes > view->segment.bytes_to_block_end(view->address + at))
        [[unlikely]]
      return access_now(request, to);
    const u8* const from = view->source_at(at);
    prefetch_ends(from, view->source_at(at + bytes) - from);
    begin({to, from, widens ? view : nullptr, bytes / 8, false});
  }

  void write(const Message& request, u64* words) {
    const Target target = request.target();
    u8* const from = reinterpret_cast<u8*>(words);
    const u8* const memory =
        is_plain(target) ? dram_.find(target.physical, recent_).memory : nullptr;
    if (!memory) return access_now(request, from);
    prefetch_ends(memory, target.first_bytes());
    begin({const_cast<u8*>(memory), from, nullptr, target.first_bytes() / 8u, false});
  }

  static void prefetch_ends(const u8* memory, u64 bytes) {
    prefetch(memory);
    prefetch(memory + bytes - 1);
  }

  [[gnu::always_inline]] void begin(const Copy& copy) {
    if (begun_ - done_ == kDistance) carry_out(copies_[done_++ % kDistance]);
    copies_[begun_++ % kDistance] = copy;
  }

  [[gnu::always_inline]] void carry_out(const Copy& copy) {
    if (copy.view) return copy.view->read_words(copy.from, copy.to, copy.words);
    if (copy.words == 8) [[likely]] {
      // A compiler may take a slow string instruction for the whole.
      for (u32 at = 0; at < 64; at += 16) std::memcpy(copy.to + at, copy.from + at, 16);
      return;
    }
    if (copy.consumed) [[unlikely]] {
      QueuePages::touch(copy.from);
      std::memcpy(copy.to, copy.from, 8 * copy.words);
      return void(std::memset(const_cast<u8*>(copy.from), 0, 8 * copy.words));
    }
    std::memcpy(copy.to, copy.from, 8);
    if (copy.words > 1) std::memcpy(copy.to, copy.from, 8 * copy.words);
  }

  [[gnu::noinline]] void access_now(const Message& request, u8* data) {
    const Target target = request.target();
    const bool write = request.kind == Kind::Write;
    const bool is_queued = dram_.is_in_queue(target.physical);
    finish();
    if (is_queued && !write) dram_.prepare_queue_read(target.physical, target.first_bytes());
    if (target.leads_block) world_.epoch_start.keep_line(target.physical);
    dram_.transfer(target.physical, data, target.first_bytes(), write);
    if (target.crosses && target.shared) {
      node_.borrowed.serve(request, data, world_.epoch_start);
    } else if (target.crosses) {
      const u64 bytes = 8 * request.data_words - target.first_bytes();
      dram_.transfer(request.rest(), data + target.first_bytes(), bytes, write);
    }
    if (is_queued) dram_.tend_queue(target.physical, target.first_bytes(), write);
  }

  World& world_;
  Dram& dram_;
  Node& node_;
  u64* place_;
  Dram::Recent recent_;
  u32 begun_ = 0, done_ = 0;
  Copy copies_[kDistance];
};

}  // namespace updown
