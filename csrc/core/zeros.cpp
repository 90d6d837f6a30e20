#include "core/zeros.hpp"

#include <algorithm>

#include "core/parallel.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace tercet::core {

void fill_with_zeros(double* data, Index size, int threads, const Progress& progress) {
  constexpr Index kPiece = 1 << 17;
  parallel_for((size + kPiece - 1) / kPiece, threads, progress, [=](Index i, Worker&) {
    std::fill(data + i * kPiece, data + std::min(size, (i + 1) * kPiece), 0.0);
  });
}

AlignedArray zeros(Index size, int threads, const Progress& progress) {
  AlignedArray array;
  array.reserve(size);
#ifdef MADV_HUGEPAGE
  // The engines scatter over these arrays. A refusal costs only time.
  constexpr std::uintptr_t kHugePage = 2 << 20;
  const auto first = (reinterpret_cast<std::uintptr_t>(array.data()) + kHugePage - 1) & -kHugePage;
  const auto last = reinterpret_cast<std::uintptr_t>(array.data() + size) & -kHugePage;
  if (first < last) madvise(reinterpret_cast<void*>(first), last - first, MADV_HUGEPAGE);
#endif
  fill_with_zeros(array.data(), size, threads, progress);
  return array;
}

}  // namespace tercet::core
