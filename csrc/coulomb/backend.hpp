// Where a J-engine runs, and what a device does for it: all the work between matrices and moments.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "coulomb/pass.hpp"
#include "coulomb/transform.hpp"
#include "tercet/device.hpp"

namespace tercet::coulomb {

// A stack. With a stream, it is whole matrices on the device, as tercet/device.hpp takes them.
// Without, it is on the host: whole matrices for an engine, and packed ones for a backend.
template <class Number>
struct Matrices {
  Number* data;
  std::optional<StreamHandle> stream{};
};

// Outputs on the host are zero on entry. All methods may be called from several threads at once.
class Backend {
 public:
  virtual ~Backend() = default;

  // As `Transform::to_hermite`, which gives the pass its bounds, and then `sweep_to_moments`.
  virtual void project(Pass pass, Matrices<const double> densities, double negligible,
                       double* moments) const = 0;

  // As `sweep_to_pairs` and then `Transform::to_packed`. A pair is left out if its bound, times
  // `strongest`, is below the allowance.
  virtual void potential(const Pass& pass, const double* moments, double strongest,
                         Matrices<double> out) const = 0;

  // Refuses an array that is not on the device. `what` is its name.
  virtual void check_array(std::span<const double> array, const std::string& what) const = 0;

  // `check_values` for an array on the device.
  virtual double checked_size(std::span<const double> array, const std::string& what,
                              StreamHandle stream) const = 0;
};

// The tree is in the CPU's bundles everywhere, so that gradients need no other. What the transform
// refers to, and the sources, outlive the backend.
struct Target {
  // The most in a leaf. Larger leaves meet more sites one by one, and smaller ones translate more
  // expansions and have bundles whose lanes are less alike. Near these sizes the time is flat.
  int leaf_pairs = active_kernels().lanes > 4 ? 1280 : 640;
  // Empty for the CPU.
  std::function<std::unique_ptr<Backend>(const Transform&, const Sources&)> backend{};
};

}  // namespace tercet::coulomb
