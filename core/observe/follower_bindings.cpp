// The follower's part of updown._core. Its findings are few, so they go as tuples.
#include <nanobind/nanobind.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/vector.h>

#include "observe/follower.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace updown;

namespace {

nb::list tuples_of(const auto& records, auto as_tuple) {
  nb::list list;
  for (const auto& each : records) list.append(as_tuple(each));
  return list;
}

nb::list races_of(Follower& follower) {
  const auto access = [](const Access& each) {
    return nb::make_tuple(u32{each.site}, u64{each.origin}, each.lane, u32{each.thread},
                          u64{each.cycle} + 1, Use{each.use});
  };
  return tuples_of(follower.races.value().found(), [&](const Race& race) {
    return nb::make_tuple(race.address, bool(race.first.in_dram), access(race.first),
                          access(race.second));
  });
}

nb::list waits_by_site(Follower& follower) {
  return tuples_of(follower.waits.value().by_site(), [](const Waits::Sums& each) {
    return nb::make_tuple(each.messages, each.queue_cycles, each.dram_cycles, each.network_cycles);
  });
}

nb::list hottest(Follower& follower, Waits::Kinds kind, size_t most) {
  return tuples_of(follower.waits.value().hottest(kind, most), [](const Waits::Spot& each) {
    return nb::make_tuple(each.name, each.label, each.messages, each.cycles, each.site,
                          each.subject);
  });
}

nb::list critical_path(Follower& follower, u64 start, u64 end) {
  return tuples_of(follower.waits.value().critical_path(start, end), [](const auto& each) {
    return nb::make_tuple(each.cause, each.place, each.cycles, each.count, each.longest);
  });
}

}  // namespace

void bind_follower(nb::module_& module) {
  module.attr("MEMORY_TRACE") = kMemoryTrace;
  nb::enum_<Role>(module, "Role", nb::is_arithmetic())
      .value("OWN", kOwn)
      .value("RELAXED", kRelaxed)
      .value("HELD", kHeld)
      .value("TESTED", kTested)
      .value("SWAPS", kSwaps)
      .value("KEYED", kKeyed)
      .value("FREES", kFrees)
      .value("TAKES", kTakes)
      .value("KEPT", kKept)
      .value("ON_BEHALF", kOnBehalf);
  nb::enum_<Waits::Kinds>(module, "Spots")
      .value("KEY", Waits::Kinds::Keys)
      .value("ADDRESS", Waits::Kinds::Addresses)
      .value("CHANNEL", Waits::Kinds::Channels)
      .value("LANE", Waits::Kinds::Lanes);
  nb::enum_<Waits::Cause>(module, "Cause")
      .value("COMPUTE", Waits::Cause::Computing)
      .value("QUEUE", Waits::Cause::Queueing)
      .value("DRAM", Waits::Cause::AtDram)
      .value("NETWORK", Waits::Cause::Travelling)
      .value("HOST", Waits::Cause::AtHost);
  nb::class_<Following>(module, "Following")
      .def(nb::init<>())
      .def(nb::init<bool, bool, bool, decltype(Following::roles), decltype(Following::extents),
                    bool, size_t>(),
           "races"_a, "waits"_a, "accesses"_a, "roles"_a, "extents"_a, "only_races"_a, "batch"_a);
  nb::class_<Follower>(module, "Follower")
      .def("watch", [](Follower& follower, u64 start, u64 bytes, u64 stride,
                       bool in_dram) { follower.watch({start, bytes, stride, in_dram}); })
      .def("own_site_of_fault", &Follower::own_site_of_fault)
      .def("races", races_of)
      .def("waits_by_site", waits_by_site)
      .def("hottest", hottest)
      .def("critical_path", critical_path);
}
