// The large arrays of one call.
#pragma once

#include "core/aligned.hpp"
#include "tercet/common.hpp"

namespace tercet::core {

// All threads write the zeros, since the first touch of fresh memory is a large part of its cost.
void fill_with_zeros(double* data, Index size, int threads, const Progress& progress);

AlignedArray zeros(Index size, int threads, const Progress& progress);

}  // namespace tercet::core
