#include "coulomb/engine.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/parallel.hpp"
#include "core/phases.hpp"
#include "core/shares.hpp"
#include "coulomb/checks.hpp"
#include "coulomb/far_field.hpp"

namespace tercet::coulomb {
namespace {

using core::phase;

// A contribution meets three approximations: a point source for a Gaussian one, and a box's
// expansion cut short twice. Each gets this part of the threshold.
constexpr double kAllowanceShare = 1.0 / 3;

// A stack goes through in passes of at most this many densities, and this many bytes of them.
constexpr Index kMaxStack = 8, kStackBytes = Index{128} << 20;

}  // namespace

Engine::Engine(Basis basis, std::shared_ptr<const Sources> sources,
               const core::Selection& selection, double threshold, const Target& target,
               const Progress& progress)
    : basis_(std::move(basis)),
      threshold_(threshold),
      threads_(selection.threads),
      kernels_(active_kernels()),
      owned_sources_(std::move(sources)),
      sources_(*owned_sources_),
      list_(selection, phase(progress, 0, 0.4)),
      tree_(basis_.data(), list_, {kernels_.lanes, target.leaf_pairs}, threads_,
            phase(progress, 0.4, 0.9)),
      product_bounds_(vectors(tree_.bound_vectors[0], {})),
      bundle_bounds_(tree_.bundles.size()) {
  transform().bound_products(product_bounds_.data(), phase(progress, 0.9, 1));
  for (core::ProductPair& pair : list_.pairs) {
    const Index bundle = pair.slot / tree_.lanes, lane = pair.slot % tree_.lanes;
    const double width = tree_.geometry[(bundle * kGeometryWords + 3) * tree_.lanes + lane];
    pair.bound *= sources_.profile.felt_by(1 / width);
    bundle_bounds_[bundle] = std::max(bundle_bounds_[bundle], pair.bound);
  }
  if (target.backend) backend_ = target.backend(transform(), sources_);
}

CoulombMemory Engine::memory(const core::Selection& chosen, CoulombMemory sources, Device device,
                             const Progress& progress) {
  const core::Region region(chosen, phase(progress, 0, 0.5));
  const core::Load load = region.estimate_load(phase(progress, 0.5, 1));
  const int lanes = active_kernels().lanes, leaf_pairs = Target{}.leaf_pairs;
  double pairs = 0, hermite_words = 0, bound_words = 0;
  for (int l = 0; l < std::ssize(load.pairs); ++l) {
    pairs += load.pairs[l];
    hermite_words += load.pairs[l] * cartesian_words(l);
    bound_words += load.pairs[l] * (l + 1);
  }
  const double boxes = 2 * pairs / leaf_pairs + 1;
  // The list is built in rows and then copied, and the allocator may keep the memory of the rows.
  const double list = load.blocks * sizeof(core::PairBlock) + pairs * sizeof(core::ProductPair);
  const double kept = 2 * list + boxes * sizeof(Box) + pairs * (sizeof(Bundle) + 8.0) / lanes +
                      8 * (kGeometryWords * pairs + bound_words) + sources.kept;
  const double thread =
      lanes * (2 * kFarWords + active_kernels().direct_words(2 * chosen.basis.max_l, 0));
  const double call = boxes * (sizeof(BoxPlan) + 8 * kExpansionWords) +
                      8 * (load.values + hermite_words + bound_words + chosen.threads * thread) +
                      sources.working;
  // For each pair, while the tree is built or while its records are made for a device.
  const double set_up = device.kind == Device::Kind::cpu ? 64 : 144;
  return {static_cast<Index>(kept), static_cast<Index>(std::max(call, set_up * pairs))};
}

Index Engine::stack_memory(Index working, Index densities) {
  const Index others = std::clamp<Index>(densities, 1, kMaxStack) - 1;
  const Index more = std::min(others * std::min(working, kStackBytes), kStackBytes);
  return std::min(working, std::numeric_limits<Index>::max() - more) + more;
}

Engine::Array Engine::doubles(Index count, const Progress& progress) const {
  return core::zeros(count, threads_, phase(progress, 0, 0));
}

Engine::Array Engine::vectors(Index count, const Progress& progress) const {
  return doubles(count * tree_.lanes, progress);
}

double Engine::allowance() const { return threshold_ * kAllowanceShare; }

int Engine::densities_in_a_pass() const {
  const Index words = list_.n_values + tree_.hermite_vectors[0] * tree_.lanes +
                      std::ssize(tree_.boxes) * kExpansionWords + 3 * sources_.words;
  return static_cast<int>(std::clamp<Index>(kStackBytes / (8 * words + 1), 1, kMaxStack));
}

void Engine::project_pass(int n, Matrices<const double> densities, double* out,
                          const Progress& progress) const {
  const double negligible = threshold_ / largest_size(sources_.heights);
  std::vector<double> moments(n * sources_.words);
  if (backend_) {
    backend_->project({0, n, nullptr, sources_.function_sizes, allowance(), progress}, densities,
                      negligible, moments.data());
  } else {
    const Array hermite = vectors(n * tree_.hermite_vectors[0], progress);
    const Array bounds = vectors(tree_.bound_vectors[0], progress);
    transform().to_hermite(densities.data, n, negligible, hermite.data(), bounds.data(),
                           phase(progress, 0, 0.05));
    sweep_to_moments(input({0, n, bounds.data(), sources_.function_sizes, allowance(),
                            phase(progress, 0.05, 1)}),
                     hermite.data(), moments.data());
  }
  for (int d = 0; d < n; ++d) {
    sources_.to_functions(moments.data() + d * sources_.words, out + d * n_functions());
  }
}

void Engine::potential_pass(int n, const double* coefficients, Matrices<double> out,
                            const Progress& progress) const {
  std::vector<double> moments(n * sources_.words);
  double strongest = 0;  // of any one term
  for (int d = 0; d < n; ++d, coefficients += n_functions()) {
    sources_.add_moments(coefficients, moments.data() + d * sources_.words);
    for (Index f = 0; f < n_functions(); ++f) {
      strongest = std::max(strongest, std::abs(coefficients[f]) * sources_.heights[f]);
    }
  }
  const Array bounds = vectors(tree_.bound_vectors[0], progress);
  for (Index index = 0; const Bundle& bundle : tree_.bundles) {
    if (bundle_bounds_[index++] * strongest < allowance()) continue;
    const Index first = bundle.first_bound[0] * tree_.lanes;
    std::copy_n(product_bounds_.data() + first, (bundle.l + 1) * tree_.lanes,
                bounds.data() + first);
  }
  const std::vector<double> sizes = sources_.sizes(moments);
  const Progress sweeping = phase(progress, 0, 0.95);
  const Pass pass{0, n, bounds.data(), sizes, allowance(), sweeping};
  if (backend_) return backend_->potential(pass, moments.data(), strongest, out);
  const Array hermite = vectors(n * tree_.hermite_vectors[0], progress);
  sweep_to_pairs(input(pass), moments.data(), hermite.data());
  transform().to_packed(hermite.data(), n, out.data, phase(progress, 0.95, 1));
}

void Engine::project(Index n, Matrices<const double> densities, double* out,
                     const Progress& progress) const {
  const Index size = matrix_size(), most = densities_in_a_pass();
  for (Index first = 0; first < n; first += most) {
    const int count = static_cast<int>(std::min(most, n - first));
    const Progress part = phase(progress, 1.0 * first / n, 1.0 * (first + count) / n);
    const double* const matrices = densities.data + first * size;
    const Array packed = doubles(densities.stream ? 0 : count * list_.n_values, part);
    for (int d = 0; d < count && !densities.stream; ++d) {
      packing().pack(matrices + d * size, packed.data() + d * list_.n_values, phase(part, 0, 0));
    }
    project_pass(count, {densities.stream ? matrices : packed.data(), densities.stream},
                 out + first * n_functions(), part);
  }
}

void Engine::potential(Index n, const double* coefficients, Matrices<double> out,
                       const Progress& progress) const {
  const Index size = matrix_size(), most = densities_in_a_pass();
  for (Index first = 0; first < n; first += most) {
    const int count = static_cast<int>(std::min(most, n - first));
    const Progress part = phase(progress, 1.0 * first / n, 1.0 * (first + count) / n);
    double* const matrices = out.data + first * size;
    const Array packed = doubles(out.stream ? 0 : count * list_.n_values, part);
    potential_pass(count, coefficients + first * n_functions(),
                   {out.stream ? matrices : packed.data(), out.stream}, part);
    for (int d = 0; d < count && !out.stream; ++d) {
      core::fill_with_zeros(matrices + d * size, size, threads_, phase(part, 1, 1));
      packing().unpack(packed.data() + d * list_.n_values, matrices + d * size, phase(part, 1, 1));
    }
  }
}

void Engine::build(std::span<const Index> boundaries, const CoulombCallbacks& callbacks,
                   const Progress& progress) const {
  const Array packed = doubles(list_.n_values, progress);
  std::vector<double> coefficients(n_functions());
  packing().pack_tiles(boundaries, callbacks, packed.data(), phase(progress, 0, 0.02));
  project_pass(1, {packed.data()}, coefficients.data(), phase(progress, 0.02, 0.5));
  callbacks.solve(coefficients);
  check_values(coefficients, "the solution of the metric");
  core::fill_with_zeros(packed.data(), list_.n_values, threads_, phase(progress, 0.5, 0.5));
  potential_pass(1, coefficients.data(), {packed.data()}, phase(progress, 0.5, 0.98));
  packing().unpack_tiles(packed.data(), boundaries, callbacks, phase(progress, 0.98, 1));
}

void Engine::gradient(const double* density, std::span<const double> coefficients,
                      std::span<double> basis_gradient, std::span<double> source_gradient,
                      const Progress& progress) const {
  const Array packed = doubles(list_.n_values, progress);
  packing().pack(density, packed.data(), phase(progress, 0, 0));
  differentiate_bra(packed.data(), coefficients.data(), basis_gradient, phase(progress, 0, 0.35));
  differentiate_ket(packed.data(), coefficients, source_gradient, phase(progress, 0.35, 1));
}

// The potential to one order more, with the derivatives of the Hermite coefficients.
void Engine::differentiate_bra(const double* packed, const double* coefficients,
                               std::span<double> gradient, const Progress& progress) const {
  const Array hermite = vectors(tree_.hermite_vectors[1], progress);
  const Array bounds = vectors(tree_.bound_vectors[1], progress);
  transform().bound_derivatives(packed, bounds.data(), phase(progress, 0, 0.05));
  std::vector<double> moments(sources_.words);
  sources_.add_moments(coefficients, moments.data());
  sweep_to_pairs(input({1, 1, bounds.data(), sources_.sizes(moments), allowance(),
                        phase(progress, 0.05, 0.9)}),
                 moments.data(), hermite.data());
  std::ranges::fill(gradient, 0);
  transform().differentiate(packed, hermite.data(), gradient, phase(progress, 0.9, 1));
}

// To move a ket is to move the whole density the other way.
void Engine::differentiate_ket(const double* packed, std::span<const double> coefficients,
                               std::span<double> gradient, const Progress& progress) const {
  const Array moved = vectors(3 * tree_.hermite_vectors[1], progress);
  const Array bounds = vectors(tree_.bound_vectors[1], progress);
  {
    const Array hermite = vectors(tree_.hermite_vectors[0], progress);
    const Array plain = vectors(tree_.bound_vectors[0], progress);
    transform().to_hermite(packed, 1, 0, hermite.data(), plain.data(), phase(progress, 0, 0.02));
    transform().move_along_axes(hermite.data(), plain.data(), moved.data(), bounds.data(),
                                phase(progress, 0.02, 0.04));
  }
  std::vector<double> sizes = sources_.function_sizes, moments(3 * sources_.words);
  for (const double largest = largest_size(coefficients); double& size : sizes) size *= largest;
  sweep_to_moments(input({1, 3, bounds.data(), sizes, allowance(), phase(progress, 0.04, 1)}),
                   moved.data(), moments.data());
  std::vector<double> along(sources_.n_functions());
  for (int axis = 0; axis < 3; ++axis) {
    sources_.to_functions(moments.data() + axis * sources_.words, along.data());
    for (Index run = 0; run < std::ssize(gradient) / 3; ++run) {
      const Index first = sources_.first_function(run), last = sources_.first_function(run + 1);
      gradient[3 * run + axis] = -std::inner_product(along.begin() + first, along.begin() + last,
                                                     coefficients.begin() + first, 0.0);
    }
  }
}

}  // namespace tercet::coulomb
