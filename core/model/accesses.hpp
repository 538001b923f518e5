// Carries out the requests that a node's DRAM serves in one window, and builds their answers.
//
// Nearly every request misses the host's cache. So an answer is built at once, and its words are
// prefetched, and copied with those of a batch of requests, in the same order.
#pragma once

#include "host/worker.hpp"

namespace updown {

class Accesses {
 public:
  Accesses(World& world, Node& node, u64* answers)
      : world_(world), dram_(world.dram), node_(node), place_(answers) {}
  Accesses(const Accesses&) = delete;

  // The next answer is built there, in room for the longest message.
  void build_at(u64* place) { place_ = place; }

  // The operands of a read's answer are whole only after finish().
  [[gnu::always_inline]] Message& answer(const Message& request, u8 rank) {
    Message& reply = *reinterpret_cast<Message*>(place_);
    u64* const operands = reply.operands();
    const u64 words = request.data_words, address = request.address;
    const Target target = request.target();
    const bool reads = request.kind == Kind::Read;
    reply = request;
    reply.kind = Kind::Answer;
    reply.rank = rank;
    reply.continuation = kNoContinuation;
    if (reads) [[likely]] {
      reply.size = Message::kHeaderWords + words + 1;
      operands[words] = address;
      place_ = operands + words + 1;
      read(request, target, words, reinterpret_cast<u8*>(operands));
    } else {
      reply.size = Message::kHeaderWords + 2;
      reply.data_words = 0;
      operands[0] = operands[1] = address;
      // The request may be gone before its words are copied.
      std::memcpy(operands + 2, request.written(), 64);
      place_ = operands + 2 + words;
      write(request, target, words, reinterpret_cast<u8*>(operands + 2));
    }
    return reply;
  }

  void finish() {
    if (next_ != copies_) carry_out(copies_, std::exchange(next_, copies_));
  }

 private:
  static constexpr u64 kZeros[8] = {};

  struct Copy {
    u8* to;
    const u8* from;
    const View* view;  // If the words are to be widened.
    u64 words;
  };

  // Marks a read from a queue, in place of a view.
  static constexpr View kConsumed{};

  bool is_plain(Target target, u64 bytes) const {
    if (target.crosses || target.leads_block) return false;
    if (!Dram::ends_host_page(target.physical, bytes)) [[likely]]
      return true;
    return bytes <= Dram::bytes_to_page_end(target.physical) && !dram_.is_in_queue(target.physical);
  }

  [[gnu::always_inline]] void read(const Message& request, Target target, u64 words, u8* to) {
    const u64 physical = target.physical, bytes = 8 * words;
    if (!is_plain(target, bytes)) [[unlikely]]
      return access_now(request, to);
    const auto [view, memory] = dram_.find(physical, recent_);
    if (memory) {
      const bool consumes = words < 8 && dram_.is_in_queue(physical);
      prefetch_ends(memory, bytes);
      return begin({to, memory, consumes ? &kConsumed : nullptr, words});
    }
    if (!view) return begin({to, reinterpret_cast<const u8*>(kZeros), nullptr, words});
    const u64 at = view->position(physical);
    const bool widens = view->element != View::Element::Byte;
    if ((widens && at % 8) || bytes > view->segment.bytes_to_block_end(view->address + at))
        [[unlikely]]
      return access_now(request, to);
    const u8* const from = view->source_at(at);
    prefetch_ends(from, view->source_at(at + bytes) - from);
    begin({to, from, widens ? view : nullptr, words});
  }

  [[gnu::always_inline]] void write(const Message& request, Target target, u64 words, u8* from) {
    const u8* const memory =
        is_plain(target, 8 * words) ? dram_.find(target.physical, recent_).memory : nullptr;
    if (!memory) return access_now(request, from);
    prefetch_ends(memory, 8 * words);
    begin({const_cast<u8*>(memory), from, nullptr, words});
  }

  static void prefetch_ends(const u8* memory, u64 bytes) {
    prefetch(memory);
    prefetch(memory + bytes - 1);
  }

  [[gnu::always_inline]] void begin(const Copy& copy) {
    *next_++ = copy;
    if (next_ == std::end(copies_)) [[unlikely]]
      finish();
  }

  [[gnu::noinline]] static void carry_out(const Copy* copy, const Copy* end) {
    for (; copy != end; ++copy) {
      const auto [to, from, view, words] = *copy;
      if (!view && words == 8) [[likely]] {
        // A compiler may take a slow string instruction for the whole.
        for (u32 at = 0; at < 64; at += 16) std::memcpy(to + at, from + at, 16);
      } else if (!view) {
        std::memcpy(to, from, 8);
        if (words > 1) std::memcpy(to, from, 8 * words);
      } else if (view == &kConsumed) {
        QueuePages::touch(from);
        std::memcpy(to, from, 8 * words);
        std::memset(const_cast<u8*>(from), 0, 8 * words);
      } else {
        words == 8 ? view->read_words(from, to, 8) : view->read_words(from, to, words);
      }
    }
  }

  [[gnu::noinline]] void access_now(const Message& request, u8* data) {
    finish();
    const Target target = request.target();
    const bool write = request.kind == Kind::Write;
    const bool is_queued = dram_.is_in_queue(target.physical);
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
  Copy copies_[96];
  Copy* next_ = copies_;
};

}  // namespace updown
