// tercet/coulomb.hpp: checks, the choice of device, and then the engine.
#include "tercet/coulomb.hpp"

#include <algorithm>

#include "api/arguments.hpp"
#include "api/engines.hpp"
#include "coulomb/engine.hpp"
#include "coulomb/shell_sources.hpp"

namespace tercet {
namespace {

using api::check_apart;

Options checked(const Basis& basis, const Basis& aux, const Options& given, Share share) {
  const Options options = api::checked_for_engine(given, share);
  api::check_bases(basis, aux);
  return options;
}

core::Selection selection(const Basis& basis, const Basis& aux, const Options& options,
                          Share share) {
  const core::BasisData& kets = aux.data();
  return {basis.data(),
          {*options.threshold, core::potential_of(kets, {0, kets.n_shells()})},
          [&kets](const core::Point& point) { return coulomb::crowding(kets, point); },
          share,
          thread_count(options.threads)};
}

auto make_engine(const Basis& basis, const Basis& aux, const Options& options, Share share) {
  const coulomb::Target target = api::target_of(options);
  return std::make_shared<coulomb::Engine>(
      basis, std::make_shared<coulomb::ShellSources>(aux.data(), options.omega),
      selection(basis, aux, options, share), *options.threshold, target, options.progress);
}

api::Engines only(const std::shared_ptr<const coulomb::Engine>& engine) {
  return {*engine, [&engine](double) { return engine; }};
}

}  // namespace

CoulombEngine::CoulombEngine(const Basis& basis, const Basis& aux, const Options& options,
                             Share share)
    : basis_(basis),
      aux_(aux),
      engine_(make_engine(basis, aux, checked(basis, aux, options, share), share)) {}

CoulombMemory CoulombEngine::memory(const Basis& basis, const Basis& aux, const Options& options,
                                    Share share) {
  const core::Selection chosen = selection(basis, aux, checked(basis, aux, options, share), share);
  const Index bytes = 8 * coulomb::ShellSources(aux.data(), options.omega).words;
  const Index copies = 3 + 2 * chosen.threads * coulomb::active_kernels().lanes;
  return coulomb::Engine::memory(chosen, {8 * bytes, copies * bytes}, options.device,
                                 options.progress);
}

Index CoulombEngine::stack_memory(Index working, Index densities) {
  if (working < 0 || densities < 0) {
    throw InputError("the working memory and the number of densities must not be negative");
  }
  return coulomb::Engine::stack_memory(working, densities);
}

void CoulombEngine::project(std::span<const double> densities, std::span<double> out,
                            const Progress& progress) const {
  api::project(only(engine_), densities, out, {}, progress);
}

void CoulombEngine::project_on_device(std::span<const double> densities, std::span<double> out,
                                      StreamHandle stream, const Progress& progress) const {
  api::project(only(engine_), densities, out, stream, progress);
}

void CoulombEngine::potential(std::span<const double> coefficients, std::span<double> out,
                              const Progress& progress) const {
  api::potential(only(engine_), coefficients, "the coefficients", out, {}, progress);
}

void CoulombEngine::potential_on_device(std::span<const double> coefficients, std::span<double> out,
                                        StreamHandle stream, const Progress& progress) const {
  api::potential(only(engine_), coefficients, "the coefficients", out, stream, progress);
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
  api::checked_size(density, "the density", engine_->threads(), progress);
  api::checked_size(coefficients, "the coefficients", engine_->threads(), progress);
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
