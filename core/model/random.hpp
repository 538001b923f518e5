// SplitMix64, for the choices that a simulation makes at random.
#pragma once

#include "host/abi.hpp"

namespace updown {

inline u64 mix(u64 value) {
  value = (value ^ value >> 30) * 0xBF58'476D'1CE4'E5B9;
  value = (value ^ value >> 27) * 0x94D0'49BB'1331'11EB;
  return value ^ value >> 31;
}

inline u64 next_random(u64& state) { return mix(state += 0x9E37'79B9'7F4A'7C15); }

}  // namespace updown
