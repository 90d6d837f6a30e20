// Progress through a call that has several phases.
#pragma once

#include "tercet/common.hpp"

namespace tercet::core {

// The progress of a phase that takes the call from fraction `from` to `to`. It is reported at once
// too, so that a run of short phases can be interrupted. `whole` outlives the result.
inline Progress phase(const Progress& whole, double from, double to) {
  if (!whole) return {};
  whole(from);
  return [&whole, from, to](double fraction) { whole(from + (to - from) * fraction); };
}

}  // namespace tercet::core
