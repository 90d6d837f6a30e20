// The J-engine behind `CoulombEngine`. Arguments have been checked, and the threshold is set.
#pragma once

#include <memory>

#include "core/zeros.hpp"
#include "coulomb/backend.hpp"
#include "coulomb/packing.hpp"
#include "coulomb/transform.hpp"
#include "tercet/coulomb.hpp"

namespace tercet::coulomb {

class Engine {
 public:
  Engine(Basis basis, Basis aux, const Options& options, Share share, const Target& target);
  Engine(const Engine&) = delete;

  static CoulombMemory memory(const Basis& basis, const Basis& aux, const Options& options,
                              Share share);
  static Index stack_memory(Index working, Index densities);

  int threads() const { return threads_; }

  void project(Index n, const double* densities, double* out, const Progress& progress) const;
  void potential(Index n, const double* coefficients, double* out, const Progress& progress) const;
  void gradient(const double* density, std::span<const double> coefficients,
                std::span<double> basis_gradient, std::span<double> aux_gradient,
                const Progress& progress) const;
  void build(std::span<const Index> boundaries, const CoulombCallbacks& callbacks,
             const Progress& progress) const;

 private:
  using Array = core::AlignedArray;

  Packing packing() const { return {basis_.data(), list_, threads_}; }
  Transform transform() const { return {basis_.data(), list_, tree_, kernels_, threads_}; }
  Array doubles(Index count, const Progress& progress) const;
  Array vectors(Index count, const Progress& progress) const;
  double allowance() const;
  int densities_in_a_pass() const;

  // One pass, between packed matrices and coefficients.
  void project_packed(int n, const double* packed, double* out, const Progress& progress) const;
  Array potential_packed(int n, const double* coefficients, const Progress& progress) const;

  void differentiate_bra(const double* packed, const double* coefficients,
                         std::span<double> gradient, const Progress& progress) const;
  void differentiate_ket(const double* packed, std::span<const double> coefficients,
                         std::span<double> gradient, const Progress& progress) const;

  const Basis basis_, aux_;
  Options options_;  // without its progress
  const Share share_;
  const int threads_;
  const Kernels& kernels_;
  const Sources sources_;
  core::PairList list_;
  const PairTree tree_;
  Array product_bounds_;               // as `Pass::bounds`, for one element of J
  std::vector<double> bundle_bounds_;  // the largest `ProductPair::bound` of each bundle
  std::unique_ptr<Backend> backend_;
};

}  // namespace tercet::coulomb
