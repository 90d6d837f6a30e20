// A caller's matrices in terms of the kernels' components, and back.
#pragma once

#include <span>
#include <vector>

#include "core/aligned.hpp"
#include "grid/functions.hpp"

namespace tercet::grid {

// The symmetric parts of a stack.
class Densities {
 public:
  Densities(const Functions& functions, std::span<const double> stack, int threads,
            const Progress& progress);

  Index count() const { return std::ssize(noise_); }
  const double* operator[](Index i) const { return data_.data() + i * square_; }

  // Zero if the density is surely indefinite, as those of a response are. Otherwise its largest
  // element: what a dropped product can be multiplied by, to make rho negative.
  double noise(Index i) const { return noise_[i]; }

 private:
  Index square_;
  core::AlignedArray data_;
  std::vector<double> noise_;
};

// From halves in components, which with their transposes make matrices, to those in functions.
void complete_matrices(const Functions& functions, std::span<double> halves, int threads,
                       const Progress& progress);

}  // namespace tercet::grid
