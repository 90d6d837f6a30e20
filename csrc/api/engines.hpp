// What the entry points of the J-engine share.
#pragma once

#include <span>
#include <string>

#include "coulomb/backend.hpp"

namespace tercet::api {

// The options and the share, checked, with the J-engine's default threshold.
Options checked_for_engine(Options options, Share share);

coulomb::Target target_of(const Options& options);

// How many items of this size a stack has.
Index stack_size(std::size_t elements, Index size, const std::string& what);

// The largest size among values that pass `coulomb::check_values`.
double checked_size(std::span<const double> values, const std::string& what, int threads,
                    const Progress& progress);

void check_apart(std::span<const double> in, std::span<const double> out);

}  // namespace tercet::api
