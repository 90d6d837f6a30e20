// Division by a number that is known when a kernel is launched. A card has no instruction for it.
#pragma once

#include <bit>
#include <cstdint>

#include "core/host_device.hpp"

namespace tercet::cuda {

// After Granlund and Montgomery, "Division by invariant integers using multiplication": the factor
// is 2^shift / n rounded up, which is near enough for every quotient of an int to be exact.
class Divisor {
 public:
  // Below 1, it divides by 1.
  constexpr explicit Divisor(int n) {
    const unsigned by = n < 1 ? 1 : n;
    shift_ = 31 + std::bit_width(by - 1);
    factor_ = static_cast<std::uint32_t>(((std::uint64_t{1} << shift_) + by - 1) / by);
  }

  // For i from 0 up.
  TERCET_HOST_DEVICE constexpr int quotient(int i) const {
    return static_cast<int>(std::uint64_t{factor_} * static_cast<std::uint32_t>(i) >> shift_);
  }

 private:
  std::uint32_t factor_, shift_;
};

}  // namespace tercet::cuda
