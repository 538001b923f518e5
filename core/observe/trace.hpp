// The events of one traced lane, and what they send.
#pragma once

#include <vector>

#include "host/encoding.hpp"

namespace updown {

// A recorded message carries this bit and its record's number in place of its site, which is how
// its arrival is told from that of an equal one. No send has such a site.
constexpr u32 kTraceTag = kAfterService;

class LaneTrace {
 public:
  enum class What : u64 { Begin, End, Send };
  struct Record {
    What what;
    u64 cycle;
    u64 event_word;
    u64 kind;  // Of the message.
    u64 tag;   // Or 0.
    u64 site;  // Of a send.
  };

  LaneTrace(u32 first_tag, u32 most_records) : first_tag_(first_tag), room_(most_records) {}
  const std::vector<Record>& records() const { return records_; }

  void begin(u64 cycle, const Message& message) {
    if (!(open_ = records_.size() + 2 <= room_)) return;
    add(What::Begin, cycle, message, message.site & kTraceTag ? message.site : 0);
  }
  void send(u64 cycle, Message& message) {
    if (records_.size() + 2 > room_) return;  // The end needs one.
    const u32 tag = kTraceTag | (first_tag_ + records_.size());
    add(What::Send, cycle, message, tag);
    message.site = tag;
  }
  void end(u64 cycle, const Message& message) {
    if (open_) add(What::End, cycle, message, 0);
  }

  // Where this lane sent a message from.
  u32 site_of(const Message& sent) const {
    const u32 record = (sent.site ^ kTraceTag) - first_tag_;
    return sent.site & kTraceTag && record < records_.size() ? records_[record].site : sent.site;
  }

  void save(Writer& writer) const {
    writer.put(open_, records_.size());
    for (const Record& each : records_) {
      writer.put(each.what, each.cycle, each.event_word, each.kind, each.tag, each.site);
    }
  }
  void restore(Reader& reader) {
    open_ = reader.get();
    for (u64 count = reader.get_below(room_ + 1); count > 0; --count) {
      const auto what = static_cast<What>(reader.get());
      records_.push_back(
          {what, reader.get(), reader.get(), reader.get(), reader.get(), reader.get()});
    }
  }

 private:
  void add(What what, u64 cycle, const Message& message, u32 tag) {
    records_.push_back(
        {what, cycle, message.event_word, static_cast<u64>(message.kind), tag, message.site});
  }

  std::vector<Record> records_;
  u32 first_tag_, room_;
  bool open_ = false;
};

}  // namespace updown
