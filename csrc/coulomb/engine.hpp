// The J-engine behind `CoulombEngine` and `Charges`. Arguments have been checked.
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
  // The selection is of the pairs of `basis`, and the threshold holds in each call.
  Engine(Basis basis, std::shared_ptr<const Sources> sources, const core::Selection& selection,
         double threshold, const Target& target, const Progress& progress);
  Engine(const Engine&) = delete;

  // That of the pairs, added to that of the sources.
  static CoulombMemory memory(const core::Selection& selection, CoulombMemory sources,
                              Device device, const Progress& progress);
  static Index stack_memory(Index working, Index densities);

  int threads() const { return threads_; }
  Index n_functions() const { return sources_.n_functions(); }
  Index matrix_size() const { return basis_.size() * basis_.size(); }
  const Backend* backend() const { return backend_.get(); }

  void project(Index n, Matrices<const double> densities, double* out,
               const Progress& progress) const;
  void potential(Index n, const double* coefficients, Matrices<double> out,
                 const Progress& progress) const;
  void gradient(const double* density, std::span<const double> coefficients,
                std::span<double> basis_gradient, std::span<double> source_gradient,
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

  SweepInput input(const Pass& pass) const { return {tree_, sources_, kernels_, pass, threads_}; }

  // One pass, between coefficients and matrices as a backend takes them.
  void project_pass(int n, Matrices<const double> densities, double* out,
                    const Progress& progress) const;
  void potential_pass(int n, const double* coefficients, Matrices<double> out,
                      const Progress& progress) const;

  void differentiate_bra(const double* packed, const double* coefficients,
                         std::span<double> gradient, const Progress& progress) const;
  void differentiate_ket(const double* packed, std::span<const double> coefficients,
                         std::span<double> gradient, const Progress& progress) const;

  const Basis basis_;
  const double threshold_;
  const int threads_;
  const Kernels& kernels_;
  const std::shared_ptr<const Sources> owned_sources_;
  const Sources& sources_;
  core::PairList list_;  // whose bounds are for the sources' profile
  const PairTree tree_;
  Array product_bounds_;               // as `Pass::bounds`, for one element of J
  std::vector<double> bundle_bounds_;  // the largest `ProductPair::bound` of each bundle
  std::unique_ptr<Backend> backend_;   // null on the CPU
};

}  // namespace tercet::coulomb
