// tercet/coulomb.hpp: checks, the choice of device, and then the engine.
#include "tercet/coulomb.hpp"

#include <algorithm>

#include "api/arguments.hpp"
#include "core/parallel.hpp"
#include "core/phases.hpp"
#include "coulomb/checks.hpp"
#include "coulomb/engine.hpp"
#include "cuda/backend.hpp"

namespace tercet {
namespace {

Options checked(const Basis& basis, const Basis& aux, Options options, Share share) {
  core::check_options(options);
  api::check_bases(basis, aux);
  if (share.part < 0 || share.part >= share.parts) {
    throw InputError("there is no share " + std::to_string(share.part) + " of " +
                     std::to_string(share.parts) + ": they count from 0");
  }
  if (!options.threshold) options.threshold = core::kCoulombThreshold;
  return options;
}

auto make_engine(const Basis& basis, const Basis& aux, const Options& options, Share share) {
  const coulomb::Target target = options.device.kind == Device::Kind::cpu
                                     ? coulomb::cpu_target(thread_count(options.threads))
                                     : cuda::coulomb_target(options.device);
  return std::make_shared<coulomb::Engine>(basis, aux, options, share, target);
}

// How many items of this size a stack has.
Index stack_size(std::span<const double> stack, Index size, const std::string& what) {
  if (std::ssize(stack) % size != 0) {
    throw InputError(what + " must have a multiple of " + std::to_string(size) + " elements, not " +
                     std::to_string(stack.size()));
  }
  return std::ssize(stack) / size;
}

// Threads share the pieces, and a large stack can be interrupted between them.
void check_in_pieces(std::span<const double> values, const std::string& what,
                     const coulomb::Engine& engine, const Progress& progress) {
  constexpr Index kPiece = 1 << 18;
  const Index size = std::ssize(values);
  core::parallel_for((size + kPiece - 1) / kPiece, engine.threads(), core::phase(progress, 0, 0),
                     [&](Index i, core::Worker&) {
                       coulomb::check_values(
                           values.subspan(i * kPiece, std::min(kPiece, size - i * kPiece)), what);
                     });
}

void check_apart(std::span<const double> in, std::span<const double> out) {
  const std::less<const double*> before;
  if (before(in.data(), out.data() + out.size()) && before(out.data(), in.data() + in.size())) {
    throw InputError("an output overlaps another array of the call");
  }
}

}  // namespace

CoulombEngine::CoulombEngine(const Basis& basis, const Basis& aux, const Options& options,
                             Share share)
    : basis_(basis),
      aux_(aux),
      engine_(make_engine(basis, aux, checked(basis, aux, options, share), share)) {}

CoulombMemory CoulombEngine::memory(const Basis& basis, const Basis& aux, const Options& options,
                                    Share share) {
  return coulomb::Engine::memory(basis, aux, checked(basis, aux, options, share), share);
}

Index CoulombEngine::stack_memory(Index working, Index densities) {
  if (working < 0 || densities < 0) {
    throw InputError("the working memory and the number of densities must not be negative");
  }
  return coulomb::Engine::stack_memory(working, densities);
}

void CoulombEngine::project(std::span<const double> densities, std::span<double> out,
                            const Progress& progress) const {
  const Index n = stack_size(densities, basis_.size() * basis_.size(), "the densities");
  core::check_size(out.size(), core::checked_product(n, aux_.size()), "out");
  check_apart(densities, out);
  check_in_pieces(densities, "the density", *engine_, progress);
  engine_->project(n, densities.data(), out.data(), progress);
}

void CoulombEngine::potential(std::span<const double> coefficients, std::span<double> out,
                              const Progress& progress) const {
  const Index n = stack_size(coefficients, aux_.size(), "the coefficients");
  core::check_size(out.size(), core::checked_product(n, basis_.size() * basis_.size()), "out");
  check_apart(coefficients, out);
  check_in_pieces(coefficients, "the coefficients", *engine_, progress);
  engine_->potential(n, coefficients.data(), out.data(), progress);
}

void CoulombEngine::gradient(std::span<const double> density, std::span<const double> coefficients,
                             std::span<double> basis_gradient, std::span<double> aux_gradient,
                             const Progress& progress) const {
  api::check_bases(basis_, aux_, true);
  core::check_size(density.size(), basis_.size() * basis_.size(), "the density");
  core::check_size(coefficients.size(), aux_.size(), "the coefficients");
  core::check_size(basis_gradient.size(), 3 * basis_.data().n_shells(), "the basis's gradient");
  core::check_size(aux_gradient.size(), 3 * aux_.data().n_shells(), "the auxiliary gradient");
  check_apart(basis_gradient, aux_gradient);
  for (const auto out : {basis_gradient, aux_gradient}) check_apart(coefficients, out);
  check_in_pieces(density, "the density", *engine_, progress);
  check_in_pieces(coefficients, "the coefficients", *engine_, progress);
  engine_->gradient(density.data(), coefficients, basis_gradient, aux_gradient, progress);
}

void CoulombEngine::build(std::span<const Index> boundaries, const CoulombCallbacks& callbacks,
                          const Progress& progress) const {
  const Index shells = basis_.data().n_shells();
  if (boundaries.empty() || boundaries.front() != 0 || boundaries.back() != shells ||
      std::ranges::adjacent_find(boundaries, std::greater_equal()) != boundaries.end()) {
    throw InputError("the boundaries of the tiles must rise strictly from 0 to " +
                     std::to_string(shells) + ", the number of shells");
  }
  if (!callbacks.density || !callbacks.solve || !callbacks.coulomb) {
    throw InputError("the callbacks density, solve and coulomb must all be set");
  }
  engine_->build(boundaries, callbacks, progress);
}

}  // namespace tercet
