// Point and Gaussian charges against pairs of orbital functions. Arrays are in C order.
#pragma once

#include <memory>
#include <span>

#include "tercet/coulomb.hpp"

namespace tercet {

/// Sites of unit charge, set up once and used for many densities and charges. Densities are real,
/// and need not be symmetric. Immutable, cheap to copy, and safe to call from several threads.
/// Results are the same, bit for bit, at any thread count. Outputs are overwritten.
class TERCET_API Charges {
 public:
  /// The default of `largest`.
  static constexpr double kLargest = 1024;

  /// `positions` has shape (sites, 3), in bohr. A site with the exponent zeta is the Gaussian
  /// (zeta / pi)^(3/2) exp(-zeta r^2), and a point if that is infinite or `exponents` is empty.
  /// `options.omega` must be zero, and `options.progress` follows the set-up only.
  ///
  /// The pairs are chosen for elements of densities, for charges and, in `gradient`, for products
  /// of the two that are at most `largest` in size. A call with larger ones keeps to the threshold
  /// by choosing pairs for itself, which takes as much time and memory again. With shares, give
  /// each the same arrays.
  Charges(const Basis& basis, std::span<const double> positions,
          std::span<const double> exponents = {}, const Options& options = {}, Share share = {},
          double largest = kLargest);

  /// What so many sites would need. `CoulombEngine::stack_memory` holds for them too, and
  /// `gradient` needs as much as a stack of eight.
  static CoulombMemory memory(const Basis& basis, Index sites, const Options& options = {},
                              Share share = {}, double largest = kLargest);

  /// v_i = sum of (ab|i) D_ab, from shape (n, nao, nao) to shape (n, sites).
  void project(std::span<const double> densities, std::span<double> out,
               const Progress& progress = {}) const;

  /// V_ab = sum of (ab|i) q_i, from shape (n, sites) to shape (n, nao, nao).
  void potential(std::span<const double> charges, std::span<double> out,
                 const Progress& progress = {}) const;

  /// Both for arrays on the device that the options named: see tercet/device.hpp. The matrices
  /// never leave it. They wait for `stream`, since the host plans the work from the values; but
  /// `potential_on_device` may return before its result is done.
  void project_on_device(std::span<const double> densities, std::span<double> out,
                         StreamHandle stream, const Progress& progress = {}) const;
  void potential_on_device(std::span<const double> charges, std::span<double> out,
                           StreamHandle stream, const Progress& progress = {}) const;

  /// The derivative of the sum of D_ab (ab|i) q_i for one density: by the centre of each shell, of
  /// shape (shells, 3), and by each site, of shape (sites, 3). On the CPU, whatever the device.
  void gradient(std::span<const double> density, std::span<const double> charges,
                std::span<double> basis_gradient, std::span<double> site_gradient,
                const Progress& progress = {}) const;

 private:
  struct Data;
  std::shared_ptr<const Data> data_;
};

}  // namespace tercet
