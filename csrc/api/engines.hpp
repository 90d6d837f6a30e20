// What the entry points of the J-engine share.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "coulomb/engine.hpp"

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

// An object's engine, and the one for a call whose values have some size.
struct Engines {
  const coulomb::Engine& usual;
  std::function<std::shared_ptr<const coulomb::Engine>(double size)> for_size;
};

// They check their arguments. With a stream, both arrays are on the engine's device.
void project(const Engines& engines, std::span<const double> densities, std::span<double> out,
             std::optional<StreamHandle> stream, const Progress& progress);
void potential(const Engines& engines, std::span<const double> coefficients,
               const std::string& what, std::span<double> out, std::optional<StreamHandle> stream,
               const Progress& progress);

}  // namespace tercet::api
