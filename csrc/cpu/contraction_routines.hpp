// What each instruction set does for the contractions of a tile with orbitals, in plain data.
#pragma once

#include <cstdint>

namespace tercet::cpu {

// The functions b that overlap with one function a, and where the row ab of each starts in a tile.
struct Partners {
  const std::int64_t* functions;
  const std::int64_t* places;
  std::int64_t count;
};

// Orbitals in groups, each a matrix of shape (functions, group).
struct GroupedOrbitals {
  const double* values;
  const std::int64_t* first_functions;  // before which each group has only zeros
  std::int64_t functions, depth;
};

struct ContractionRoutines {
  int group;  // orbitals that are multiplied at a time
  // half[i, P] = sum over b of orbitals[b, i] tile[ab, P]. The rows of `next` are fetched into the
  // cache meanwhile.
  void (*contract)(const Partners& partners, const Partners& next, const double* tile,
                   const GroupedOrbitals& orbitals, std::int64_t width, double* half);
  // tile[ab, P] += sum over i of orbitals[b, i] half[i, P], halved after the first `whole`
  // partners.
  void (*expand)(const Partners& partners, std::int64_t whole, const double* half,
                 const double* orbitals, std::int64_t depth, std::int64_t width, double* tile);
};

}  // namespace tercet::cpu
