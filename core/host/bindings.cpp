// The Python module updown._core. Its types are in _core.pyi.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <cfenv>

#include "host/engine.hpp"
#include "model/replay.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace updown;

void bind_follower(nb::module_& module);

namespace {

using Buffer = nb::ndarray<const u8, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

// The Python side passes a writable array whenever it reads.
std::span<u8> span_of(const Buffer& bytes) { return {const_cast<u8*>(bytes.data()), bytes.size()}; }

// An array that owns the values, since a send may still be under way after an exception.
template <typename Value>
nb::object as_array(std::vector<Value> values) {
  auto* held = new std::vector<Value>(std::move(values));
  const nb::capsule owner(
      held, [](void* each) noexcept { delete static_cast<std::vector<Value>*>(each); });
  return nb::cast(nb::ndarray<nb::numpy, Value>(held->data(), {held->size()}, owner));
}

void connect(Engine& engine, nb::callable exchange) {
  engine.connect([exchange](const char* topic, std::vector<Bytes> outgoing) {
    const nb::gil_scoped_acquire lock;
    nb::list arrays;
    for (Bytes& bytes : outgoing) arrays.append(as_array(std::move(bytes)));
    std::vector<Parcel> parcels;
    for (const nb::handle each : exchange(topic, arrays)) {
      const auto buffer = std::make_shared<Buffer>(nb::cast<Buffer>(each));
      parcels.push_back({span_of(*buffer), buffer});
    }
    return parcels;
  });
}

void save(Engine& engine, nb::callable write) {
  Writer writer([&](std::span<const u8> chunk) { write(nb::bytes(chunk.data(), chunk.size())); });
  engine.save(writer);
  writer.flush();
}

void restore(Engine& engine, nb::callable read) {
  nb::bytes chunk;
  Reader reader({}, [&] {
    chunk = nb::cast<nb::bytes>(read());
    return std::span(static_cast<const u8*>(chunk.data()), chunk.size());
  });
  engine.restore(reader);
}

// For records that are replayed from a checkpoint. They are in order already, so need no window.
template <typename Record, typename Words>
void init_record(Record* record, u64 cycle, u32 lane, u32 thread, u32 label, u32 site, u64 word,
                 Words words) {
  new (record) Record{{0, cycle, lane, thread, label, site}, word, std::move(words)};
}

void bind_abi(nb::module_& module) {
  nb::enum_<Kind>(module, "Kind", nb::is_arithmetic())
      .value("EVENT", Kind::Event)
      .value("READ", Kind::Read)
      .value("WRITE", Kind::Write)
      .value("ANSWER", Kind::Answer);
  nb::enum_<Exit>(module, "Exit", nb::is_arithmetic())
      .value("YIELD", Exit::Yield)
      .value("TERMINATE", Exit::Terminate)
      .value("PAUSE", Exit::Pause)
      .value("PRINT", Exit::Print)
      .value("COPY", Exit::Copy)
      .value("COMPARE", Exit::Compare)
      .value("SEGMENT", Exit::Segment)
      .value("FAULT", Exit::Fault);
  nb::enum_<Reason>(module, "Reason", nb::is_arithmetic())
      .value("SCRATCHPAD", Reason::Scratchpad)
      .value("DRAM_ADDRESS", Reason::DramAddress)
      .value("LANE", Reason::Lane)
      .value("LABEL", Reason::Label)
      .value("DEAD_THREAD", Reason::DeadThread)
      .value("TOO_MANY_THREADS", Reason::TooManyThreads)
      .value("SEGMENT", Reason::Segment)
      .value("MISSING_OPERAND", Reason::MissingOperand)
      .value("DIVISION_BY_ZERO", Reason::DivisionByZero)
      .value("DIVISION_OVERFLOW", Reason::DivisionOverflow)
      .value("READ_ONLY_REGISTER", Reason::ReadOnlyRegister)
      .value("PAST_END", Reason::PastEnd)
      .value("INVALID_INSTRUCTION", Reason::InvalidInstruction)
      .value("NO_TRANSITION", Reason::NoTransition)
      .value("INVALID_TRANSITION", Reason::InvalidTransition)
      .value("SYMBOL_WIDTH", Reason::SymbolWidth)
      .value("ENDLESS_TRANSITIONS", Reason::EndlessTransitions)
      .value("READ_ONLY_SEGMENT", Reason::ReadOnlySegment)
      .value("DEADLOCK", Reason::Deadlock)
      .value("OUT_OF_BOUNDS", Reason::OutOfBounds)
      .value("FREED", Reason::Freed);
  nb::enum_<Use>(module, "Use", nb::is_arithmetic())
      .value("READ", Use::Read)
      .value("WRITE", Use::Write)
      .value("ATOMIC", Use::Atomic);

  nb::dict offsets;
#define OFFSET(type, field) offsets[#type "." #field] = offsetof(type, field)
  OFFSET(Context, lane);
  OFFSET(Context, bank_base);
  OFFSET(Context, view_address);
  OFFSET(Context, view_bytes);
  OFFSET(Context, view_word_starts);
  OFFSET(Context, view_data);
  OFFSET(Context, outbox);
  OFFSET(Context, surplus_cycles);
  OFFSET(Context, idle_cycles);
  OFFSET(Context, scratchpad_accesses);
  OFFSET(Context, watched);
  OFFSET(Context, stream_buffers);
  OFFSET(Context, cycles_by_site);
  OFFSET(Context, arguments);
  OFFSET(Context, access_notes);
  OFFSET(Context, noted_accesses);
  OFFSET(Thread, automaton);
  OFFSET(Thread, continuation);
  OFFSET(Thread, general);
  OFFSET(Thread, control);
  OFFSET(Thread, event_word);
  OFFSET(Message, kind);
  OFFSET(Message, size);
  OFFSET(Message, event_word);
#undef OFFSET
  module.attr("OFFSETS") = offsets;
  module.attr("HEADER_WORDS") = Message::kHeaderWords;
  module.attr("REQUEST_WORDS") = Message::kRequestWords;
  module.attr("FLOAT_EXCEPTIONS") =
      std::array{FE_INEXACT, FE_UNDERFLOW, FE_OVERFLOW, FE_DIVBYZERO, FE_INVALID};
  module.attr("AFTER_SERVICE") = kAfterService;
  module.attr("ACCESS_NOTES") = kAccessNotes;
  module.attr("TRACE_TAG") = kTraceTag;
  module.attr("STREAM_BUFFER_BYTES") = sizeof(StreamBuffer);
  module.attr("GROUP_LANES") = kGroupLanes;
  module.attr("BANK_SPACING") = kBankSpacing;
  module.attr("FIRST_BANK_ADDRESS") = kFirstBankAddress;
  module.attr("PRIVATE_BIT") = kOuterPrivateBit;
  module.attr("DRAM_PAGE_BYTES") = Dram::kPageBytes;
  module.attr("HOST_CONTINUATION") = kHostContinuation;
  module.attr("WINDOW_CYCLES") = kWindowCycles;
  module.attr("MOST_NODE_LANES") = kMostNodeLanes;
  module.attr("NODE_OFFSET_BITS") = kOuterOffsetBits;
}

void bind_records(nb::module_& module) {
  nb::class_<Moment>(module, "Moment")
      .def_ro("cycle", &Moment::cycle)
      .def_ro("lane", &Moment::lane)
      .def_ro("thread", &Moment::thread)
      .def_ro("label", &Moment::label)
      .def_rw("site", &Moment::site);
  nb::class_<Print, Moment>(module, "Print")
      .def("__init__", init_record<Print, decltype(Print::values)>)
      .def_ro("lane_busy_cycles", &Print::lane_busy_cycles)
      .def_ro("values", &Print::values);
  nb::class_<Reply, Moment>(module, "Reply")
      .def("__init__", init_record<Reply, decltype(Reply::operands)>)
      .def_ro("event_word", &Reply::event_word)
      .def_ro("operands", &Reply::operands);
  nb::class_<Fault, Moment>(module, "Fault")
      .def_ro("reason", &Fault::reason)
      .def_ro("detail", &Fault::detail);
  nb::class_<FullLane>(module, "FullLane")
      .def_ro("lane", &FullLane::lane)
      .def_ro("site", &FullLane::site);
}

void bind_config(nb::module_& module) {
  using Numbers = std::vector<u32>;
  nb::class_<Topology>(module, "Topology")
      .def(nb::init<Numbers, Numbers, Numbers>(), "first_links"_a, "neighbors"_a, "node_routers"_a);
  nb::class_<Detail>(module, "Detail")
      .def(nb::init<u32, Numbers, u32, Following>(), "code_words"_a, "traced_lanes"_a,
           "records_per_lane"_a, "following"_a);
  nb::class_<Config>(module, "Config")
      .def(nb::init<decltype(Settings::values), u32, bool, bool, bool, Numbers, u32, u64, u32, u32,
                    Topology, Detail>(),
           "settings"_a, "lanes"_a, "stream_buffers"_a, "writes_dram"_a, "edits_segments"_a,
           "watched_lanes"_a, "host_threads"_a, "host_bytes"_a, "rank"_a, "ranks"_a, "topology"_a,
           "detail"_a);
  nb::class_<Hint>(module, "Hint")
      .def(nb::init<u64, u64, u32, u32, u32, u8, u8, u8, u8>(), "fixed_lines"_a, "lines"_a,
           "mask"_a, "scale"_a, "offset"_a, "word"_a, "shift"_a, "base"_a, "last_register"_a);
  nb::class_<Engine::Flag>(module, "Flag").def(nb::init<u32, u64, u64>());
}

nb::dict counters_of(const Engine& engine) {
  const Counters counters = engine.counters();
  nb::dict result;
  result["last_cycle"] = counters.last_cycle;
  for (const auto& [name, field] : kSummedCounters) result[name] = counters.*field;
  return result;
}

bool map_dram(Engine& engine, u64 address, const Buffer& source, View::Element element, u64 scale,
              u64 base) {
  const u64 width = element == View::Element::Byte ? 1 : element == View::Element::Word ? 8 : 4;
  return engine.map_dram({source.data(), source.size() / width, element, scale, base, {}, address});
}

void bind_engine(nb::module_& module) {
  nb::enum_<View::Element>(module, "Element")
      .value("BYTE", View::Element::Byte)
      .value("SIGNED32", View::Element::Signed32)
      .value("UNSIGNED32", View::Element::Unsigned32)
      .value("WORD", View::Element::Word);
  nb::class_<Engine>(module, "Engine")
      .def(nb::init<const Config&>())
      .def("set_handlers", &Engine::set_handlers)
      .def("connect", connect)
      .def("add_private_segment",
           [](Engine& engine, u64 base, u64 bytes) {
             engine.add_segment(Segment::make_private(base, base, bytes).value());
           })
      .def("add_global_segment",
           [](Engine& engine, u64 base, u64 physical, u64 bytes, u32 block_bits, u32 node_bits) {
             engine.add_segment(
                 Segment::make_global(base, from_outer(physical), bytes, block_bits, node_bits)
                     .value());
           })
      .def("remove_segment", &Engine::remove_segment)
      .def("add_dram_queues", &Engine::add_dram_queues)
      .def("waiting_queue_bytes", &Engine::waiting_queue_bytes)
      .def("keep_queues_in", &Engine::keep_queues_in)
      .def("protect_segment", &Engine::protect_segment)
      .def("discard_dram",
           [](Engine& engine, u64 physical, u64 bytes, u32 nodes) {
             engine.discard_dram(from_outer(physical), bytes, nodes);
           })
      .def(
          "transfer_dram",
          [](Engine& engine, u64 address, const Buffer& bytes, bool write,
             std::optional<u32> lane) {
            return engine.transfer_dram(address, span_of(bytes), write, lane);
          },
          "address"_a, "bytes"_a, "write"_a, "lane"_a.none())
      .def("map_dram", map_dram)
      .def("own_runs", &Engine::own_runs)
      .def("dram_bytes_taken", &Engine::dram_bytes_taken)
      .def("holds_dram", &Engine::holds_dram)
      .def("transfer_scratchpad",
           [](Engine& engine, u32 lane, u64 offset, const Buffer& bytes, bool write) {
             return engine.transfer_scratchpad(lane, offset, span_of(bytes), write);
           })
      .def("send", &Engine::send)
      .def("run", &Engine::run, "end_window"_a, "flag"_a.none(), "seconds"_a, "one_epoch"_a,
           nb::call_guard<nb::gil_scoped_release>())
      .def("save", save)
      .def("restore", restore)
      .def("skip_to", &Engine::skip_to)
      .def_prop_ro("in_step", &Engine::in_step)
      .def_prop_ro("window", &Engine::window)
      .def_prop_ro("quiet", &Engine::quiet)
      .def("counters", counters_of)
      .def("fault", &Engine::fault)
      .def("deadlock", &Engine::deadlock)
      .def("waiting_threads", &Engine::waiting_threads)
      .def("lane_busy_cycles", &Engine::lane_busy_cycles)
      .def("counts_by_event",
           [](const Engine& engine) { return as_array(engine.counts_by_event()); })
      .def("cycles_by_site", [](const Engine& engine) { return as_array(engine.cycles_by_site()); })
      .def("stalls_by_site", [](const Engine& engine) { return as_array(engine.stalls_by_site()); })
      .def("use_by_lane", [](const Engine& engine) { return as_array(engine.use_by_lane()); })
      .def("timeline",
           [](const Engine& engine) {
             auto [windows, rows] = engine.timeline();
             return nb::make_tuple(windows, as_array(std::move(rows)));
           })
      .def("lane_trace",
           [](const Engine& engine, u32 index) { return as_array(engine.lane_trace(index)); })
      .def_prop_ro("follower", &Engine::follower)
      .def("take_prints", &Engine::take_prints)
      .def("take_replies", &Engine::take_replies);
}

void bind_replay(nb::module_& module) {
  using Rows = nb::ndarray<const u64, nb::shape<-1, 3>, nb::c_contig, nb::device::cpu>;
  nb::class_<Replay>(module, "Replay")
      .def(
          "__init__",
          [](Replay* replay, decltype(Settings::values) settings, std::optional<u64> outstanding) {
            new (replay) Replay(DramStandard::from(settings).value(), outstanding);
          },
          "settings"_a, "outstanding"_a.none())
      .def("offer",
           [](Replay& replay, const Rows& rows) {
             for (size_t at = 0; at < rows.shape(0); ++at) {
               replay.offer(rows(at, 0), rows(at, 1), rows(at, 2));
             }
           })
      .def("finish", [](Replay& replay) {
        const u64 end = replay.finish();
        const BankCounts& counts = replay.counts();
        return nb::make_tuple(end, counts.row_hits, counts.activations, counts.read_wait);
      });
}

}  // namespace

NB_MODULE(_core, module) {
  // Objects that a user's script still holds at exit are no leak worth a message.
  nb::set_leak_warnings(false);
  nb::exception<OutOfMemory>(module, "OutOfMemory",
                             nb::module_::import_("updown.errors").attr("InputError"));
  nb::exception<SharedWrite>(module, "SharedWrite");
  nb::exception<Malformed>(module, "Malformed");
  bind_abi(module);
  bind_records(module);
  bind_follower(module);
  bind_config(module);
  bind_engine(module);
  bind_replay(module);
}
