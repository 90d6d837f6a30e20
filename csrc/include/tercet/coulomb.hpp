// The density-fitted Coulomb matrix, by a J-engine that forms no integrals. Arrays are in C order.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "tercet/basis.hpp"
#include "tercet/device.hpp"

namespace tercet {

namespace coulomb {
class Engine;
}

/// Estimates, in bytes, for one density.
struct CoulombMemory {
  Index kept = 0;     // for the life of an engine
  Index working = 0;  // more during a call
};

/// A block of a matrix: the functions of the shells `rows` by those of the shells `columns`.
struct Tile {
  Range rows{}, columns{};
};

/// How a program with distributed matrices takes part in `CoulombEngine::build`. Each callback runs
/// on the calling thread, and its span is valid during the call. An exception reaches the caller.
struct CoulombCallbacks {
  /// Fills in one tile of the density. Tiles on which the result does not depend are not asked for.
  std::function<void(const Tile&, std::span<double>)> density;
  /// Called once. Replaces v by the c that solves (C|D) c = v. With shares, it first sums v over
  /// them.
  std::function<void(std::span<double>)> solve;
  /// Receives each tile of J, of both triangles, once. With shares, J is the sum over them.
  std::function<void(const Tile&, std::span<const double>)> coulomb;
};

/// Set up once and used for many densities, which are real and need not be symmetric. Immutable,
/// cheap to copy, and safe to call from several threads. Results are the same, bit for bit, at any
/// thread count. Outputs are overwritten.
class TERCET_API CoulombEngine {
 public:
  /// `options.progress` follows the set-up only.
  CoulombEngine(const Basis& basis, const Basis& aux, const Options& options = {},
                Share share = {});

  /// What such an engine would need, without building it.
  static CoulombMemory memory(const Basis& basis, const Basis& aux, const Options& options = {},
                              Share share = {});

  /// The working memory of one call with a stack of densities or coefficients, from that for one.
  /// It levels off, since a stack goes through in parts.
  static Index stack_memory(Index working, Index densities);

  /// v_C = sum of (ab|C) D_ab, from shape (n, nao, nao) to shape (n, naux).
  void project(std::span<const double> densities, std::span<double> out,
               const Progress& progress = {}) const;

  /// J_ab = sum of (ab|C) c_C, from shape (n, naux) to shape (n, nao, nao).
  void potential(std::span<const double> coefficients, std::span<double> out,
                 const Progress& progress = {}) const;

  /// Both for arrays on the device that the options named: see tercet/device.hpp. The matrices
  /// never leave it. They wait for `stream`, since the host plans the work from the values; but
  /// `potential_on_device` may return before its result is done.
  void project_on_device(std::span<const double> densities, std::span<double> out,
                         StreamHandle stream, const Progress& progress = {}) const;
  void potential_on_device(std::span<const double> coefficients, std::span<double> out,
                           StreamHandle stream, const Progress& progress = {}) const;

  /// The derivative of the sum of D_ab (ab|C) c_C by the centre of each shell, for one density.
  /// The gradients have shape (shells, 3). On the CPU, whatever the device.
  void gradient(std::span<const double> density, std::span<const double> coefficients,
                std::span<double> basis_gradient, std::span<double> aux_gradient,
                const Progress& progress = {}) const;

  /// J for one density, tile by tile; no whole matrix is held. Rows and columns are both cut at the
  /// shells `boundaries`, which rise strictly from 0 to the number of shells.
  void build(std::span<const Index> boundaries, const CoulombCallbacks& callbacks,
             const Progress& progress = {}) const;

 private:
  Basis basis_, aux_;
  std::shared_ptr<const coulomb::Engine> engine_;
};

}  // namespace tercet
