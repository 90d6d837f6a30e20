#include "api/engines.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "core/parallel.hpp"
#include "core/phases.hpp"
#include "coulomb/checks.hpp"
#include "cuda/backend.hpp"

namespace tercet::api {
namespace {

const coulomb::Backend& backend_for(const coulomb::Engine& engine, std::span<const double> in,
                                    const std::string& what, std::span<const double> out) {
  if (!engine.backend()) {
    throw InputError(
        "arrays on a device need an engine that was made for it, but this one is for the CPU");
  }
  engine.backend()->check_array(in, what);
  engine.backend()->check_array(out, "out");
  return *engine.backend();
}

}  // namespace

Options checked_for_engine(Options options, Share share) {
  core::check_options(options);
  if (share.part < 0 || share.part >= share.parts) {
    throw InputError("there is no share " + std::to_string(share.part) + " of " +
                     std::to_string(share.parts) + ": they count from 0");
  }
  if (!options.threshold) options.threshold = core::kCoulombThreshold;
  return options;
}

coulomb::Target target_of(const Options& options) {
  return options.device.kind == Device::Kind::cpu ? coulomb::Target{}
                                                  : cuda::coulomb_target(options.device);
}

Index stack_size(std::size_t elements, Index size, const std::string& what) {
  if (elements % size != 0) {
    throw InputError(what + " must have a multiple of " + std::to_string(size) + " elements, not " +
                     std::to_string(elements));
  }
  return static_cast<Index>(elements / size);
}

// Threads share the pieces, and a large stack can be interrupted between them.
double checked_size(std::span<const double> values, const std::string& what, int threads,
                    const Progress& progress) {
  constexpr Index kPiece = 1 << 18;
  const Index size = std::ssize(values);
  std::vector<double> sizes((size + kPiece - 1) / kPiece);
  core::parallel_for(std::ssize(sizes), threads, core::phase(progress, 0, 0),
                     [&](Index i, core::Worker&) {
                       sizes[i] = coulomb::check_values(
                           values.subspan(i * kPiece, std::min(kPiece, size - i * kPiece)), what);
                     });
  return coulomb::largest_size(sizes);
}

void check_apart(std::span<const double> in, std::span<const double> out) {
  const std::less<const double*> before;
  if (in.empty() || out.empty()) return;
  if (before(in.data(), out.data() + out.size()) && before(out.data(), in.data() + in.size())) {
    throw InputError("an output overlaps another array of the call");
  }
}

// The values of the sources pass through the host, where the boxes' expansions are.
void project(const Engines& engines, std::span<const double> densities, std::span<double> out,
             std::optional<StreamHandle> stream, const Progress& progress) {
  const coulomb::Engine& usual = engines.usual;
  const Index n = stack_size(densities.size(), usual.matrix_size(), "the densities");
  core::check_size(out.size(), core::checked_product(n, usual.n_functions()), "out");
  check_apart(densities, out);
  const std::string what = "the density";
  const double size =
      stream ? backend_for(usual, densities, what, out).checked_size(densities, what, *stream)
             : checked_size(densities, what, usual.threads(), progress);
  std::vector<double> on_host(stream ? out.size() : 0);
  engines.for_size(size)->project(n, {densities.data(), stream},
                                  stream ? on_host.data() : out.data(), progress);
  if (stream) copy_to_device(on_host, out, *stream);
}

void potential(const Engines& engines, std::span<const double> coefficients,
               const std::string& what, std::span<double> out, std::optional<StreamHandle> stream,
               const Progress& progress) {
  const coulomb::Engine& usual = engines.usual;
  const Index each = usual.n_functions();
  const Index n = each ? stack_size(coefficients.size(), each, what)
                       : stack_size(out.size(), usual.matrix_size(), "out");
  core::check_size(coefficients.size(), n * each, what);
  core::check_size(out.size(), core::checked_product(n, usual.matrix_size()), "out");
  check_apart(coefficients, out);
  std::vector<double> on_host;
  if (stream) {
    backend_for(usual, coefficients, what, out);
    on_host.resize(coefficients.size());
    copy_to_host(coefficients, on_host, *stream);
    coefficients = on_host;
  }
  const double size = checked_size(coefficients, what, usual.threads(), progress);
  try {
    engines.for_size(size)->potential(n, coefficients.data(), {out.data(), stream}, progress);
  } catch (...) {
    // The earlier passes of a long stack have been handed over to the stream.
    try {
      if (stream && n > 1) wait_for_stream(device_of(out.data()), *stream);
    } catch (const std::exception&) {  // the first failure is the one to report
    }
    throw;
  }
}

}  // namespace tercet::api
