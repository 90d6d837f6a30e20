// tercet/charges.hpp: checks, and then the J-engine with charges for its sources.
#include "tercet/charges.hpp"

#include "api/engines.hpp"
#include "core/checks.hpp"
#include "core/phases.hpp"
#include "coulomb/charge_sources.hpp"
#include "coulomb/engine.hpp"

namespace tercet {
namespace {

// Bytes for each site: itself and its part of the tree; and in a call its moments, and its places
// in the lists of the boxes that meet it.
constexpr Index kKeptBytes = 64, kWorkingBytes = 192;

Options checked(const Basis& basis, const Options& given, Share share, double largest) {
  const Options options = api::checked_for_engine(given, share);
  core::check_orbital(basis.data());
  if (options.omega != 0)
    throw InputError("charges have the plain Coulomb operator: omega must be 0");
  if (!(largest > 0 && largest <= 1e250)) throw InputError("largest must be from above 0 to 1e250");
  return options;
}

// The shares do not follow the sites, so that the memory is known without them.
core::Selection selection(const Basis& basis, const Options& options, Share share, double largest) {
  return {basis.data(),
          {*options.threshold / largest, coulomb::ChargeSources::kProfile},
          [](const core::Point&) { return 1.0; },
          share,
          thread_count(options.threads)};
}

}  // namespace

struct Charges::Data {
  Basis basis;
  Options options;  // without its progress
  Share share;
  double largest;
  std::shared_ptr<const coulomb::Sources> sources;
  std::shared_ptr<const coulomb::Engine> usual;

  // With all the pairs that matter for values of this size.
  std::shared_ptr<const coulomb::Engine> engine(double size, const Progress& progress) const {
    if (usual && size <= largest) return usual;
    return std::make_shared<coulomb::Engine>(basis, sources, selection(basis, options, share, size),
                                             *options.threshold, api::target_of(options), progress);
  }

  api::Engines engines(const Progress& progress) const {
    return {*usual, [&](double size) { return engine(size, core::phase(progress, 0, 0)); }};
  }
};

Charges::Charges(const Basis& basis, std::span<const double> positions,
                 std::span<const double> exponents, const Options& options, Share share,
                 double largest) {
  Data data{basis, checked(basis, options, share, largest), share, largest, {}, {}};
  data.options.progress = {};
  core::check_sites(positions, exponents);
  data.sources = std::make_shared<coulomb::ChargeSources>(positions, exponents, basis.data(),
                                                          thread_count(options.threads),
                                                          core::phase(options.progress, 0, 0.3));
  data.usual = data.engine(largest, core::phase(options.progress, 0.3, 1));
  data_ = std::make_shared<Data>(std::move(data));
}

CoulombMemory Charges::memory(const Basis& basis, Index sites, const Options& given, Share share,
                              double largest) {
  const Options options = checked(basis, given, share, largest);
  core::check_site_count(sites);
  const core::Selection chosen = selection(basis, options, share, largest);
  const Index block = chosen.threads * coulomb::kBlockCharges * 8 * coulomb::active_kernels().lanes;
  return coulomb::Engine::memory(chosen, {sites * kKeptBytes, sites * kWorkingBytes + block},
                                 options.device, options.progress);
}

void Charges::project(std::span<const double> densities, std::span<double> out,
                      const Progress& progress) const {
  api::project(data_->engines(progress), densities, out, {}, progress);
}

void Charges::project_on_device(std::span<const double> densities, std::span<double> out,
                                StreamHandle stream, const Progress& progress) const {
  api::project(data_->engines(progress), densities, out, stream, progress);
}

void Charges::potential(std::span<const double> charges, std::span<double> out,
                        const Progress& progress) const {
  api::potential(data_->engines(progress), charges, "the charges", out, {}, progress);
}

void Charges::potential_on_device(std::span<const double> charges, std::span<double> out,
                                  StreamHandle stream, const Progress& progress) const {
  api::potential(data_->engines(progress), charges, "the charges", out, stream, progress);
}

void Charges::gradient(std::span<const double> density, std::span<const double> charges,
                       std::span<double> basis_gradient, std::span<double> site_gradient,
                       const Progress& progress) const {
  const Basis& basis = data_->basis;
  const Index sites = data_->sources->n_functions();
  core::check_orbital(basis.data(), true);
  core::check_size(density.size(), basis.size() * basis.size(), "the density");
  core::check_size(charges.size(), sites, "the charges");
  core::check_size(basis_gradient.size(), 3 * basis.data().n_shells(), "the basis's gradient");
  core::check_size(site_gradient.size(), 3 * sites, "the sites' gradient");
  api::check_apart(basis_gradient, site_gradient);
  for (const auto out : {basis_gradient, site_gradient}) api::check_apart(charges, out);
  const int threads = data_->usual->threads();
  const double size = api::checked_size(density, "the density", threads, progress) *
                      api::checked_size(charges, "the charges", threads, progress);
  data_->engine(size, core::phase(progress, 0, 0))
      ->gradient(density.data(), charges, basis_gradient, site_gradient, progress);
}

}  // namespace tercet
