#include "grid/densities.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"

namespace tercet::grid {
namespace {

constexpr Index kSide = 32;  // of the squares in which a matrix is transposed

// Calls `visit(strip, matrix, i, j)` for all j <= i. A strip is some rows of one matrix.
template <class Visit>
void for_each_element(Index matrices, Index n, int threads, const Progress& progress,
                      const Visit& visit) {
  const Index strips = (n + kSide - 1) / kSide;
  // A small matrix is done sooner than a thread is started.
  const int useful = matrices * n * n < (1 << 18) ? 1 : threads;
  core::parallel_for(matrices * strips, useful, progress, [&](Index strip, core::Worker&) {
    const Index top = strip % strips * kSide, bottom = std::min(top + kSide, n);
    for (Index left = 0; left < bottom; left += kSide) {
      for (Index i = top; i < bottom; ++i) {
        for (Index j = left; j < std::min(left + kSide, i + 1); ++j) {
          visit(strip, strip / strips, i, j);
        }
      }
    }
  });
}

}  // namespace

Densities::Densities(const Functions& functions, std::span<const double> stack, int threads,
                     const Progress& progress)
    : square_(functions.size() * functions.size()), noise_(stack.size() / square_) {
  const Index n = functions.size(), strips = (n + kSide - 1) / kSide;
  const double* const scales = functions.scales.data();
  double* const data = data_.reserve(stack.size());
  for (Index m = 0; m < count(); ++m) {
    for (Index i = 0; i < n; ++i) noise_[m] = std::max(noise_[m], stack[m * square_ + i * (n + 1)]);
  }
  // In a semidefinite matrix, no element is above the geometric mean of its two diagonal ones.
  constexpr double kRounding = 1e-6;
  std::vector<char> indefinite(count() * strips);
  for_each_element(count(), n, threads, progress, [&](Index strip, Index m, Index i, Index j) {
    const double* const from = stack.data() + m * square_;
    const double mean = 0.5 * (from[i * n + j] + from[j * n + i]), slack = kRounding * noise_[m];
    data[m * square_ + i * n + j] = data[m * square_ + j * n + i] = mean * scales[i] * scales[j];
    const double a = from[i * (n + 1)] + slack, b = from[j * (n + 1)] + slack;
    if (a < 0 || mean * mean > a * b) indefinite[strip] = true;
  });
  for (Index strip = 0; strip < std::ssize(indefinite); ++strip) {
    if (indefinite[strip]) noise_[strip / strips] = 0;
  }
}

void complete_matrices(const Functions& functions, std::span<double> halves, int threads,
                       const Progress& progress) {
  const Index n = functions.size();
  const double* const scales = functions.scales.data();
  for_each_element(std::ssize(halves) / (n * n), n, threads, progress,
                   [&](Index, Index m, Index i, Index j) {
                     double* const half = halves.data() + m * n * n;
                     const double sum = half[i * n + j] + half[j * n + i];
                     half[i * n + j] = half[j * n + i] = sum * scales[i] * scales[j];
                   });
}

}  // namespace tercet::grid
