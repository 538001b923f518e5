// The settings as Python hands them over.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <string>

#include "host/abi.hpp"

namespace updown {

constexpr i64 kWindowCycles = 100;
constexpr u64 kUnlimited = u64{1} << 62;

// By their names in machine/engine_config.py. They have been checked.
struct Settings {
  Settings(std::map<std::string, std::optional<u64>> given) : values(std::move(given)) {}

  std::map<std::string, std::optional<u64>> values;

  u32 number(const char* name) const { return values.at(name).value(); }
  bool is_on(const char* name) const { return number(name); }
  u32 windows(const char* cycles) const { return number(cycles) / kWindowCycles; }
  u64 limit(const char* name) const { return values.at(name).value_or(kUnlimited); }
  // Bytes in a window. It is never too few for the longest message.
  u64 budget(const char* gb_per_second) const {
    const auto rate = values.at(gb_per_second);
    if (!rate) return kUnlimited;
    return std::max<u64>(*rate * kWindowCycles * 1000 / number("clock_mhz"), 100);
  }
};

}  // namespace updown
