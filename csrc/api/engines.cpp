#include "api/engines.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "core/parallel.hpp"
#include "core/phases.hpp"
#include "coulomb/checks.hpp"
#include "cuda/backend.hpp"

namespace tercet::api {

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
  return options.device.kind == Device::Kind::cpu
             ? coulomb::cpu_target(thread_count(options.threads))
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

}  // namespace tercet::api
