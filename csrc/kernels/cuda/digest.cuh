// Digestion functors: what becomes of an integral once a thread has it.
#pragma once

#include "cuda/launch.cuh"

namespace tercet::cuda {

struct Store {
  double* out;
  Strides strides;

  TERCET_DEVICE void operator()(const Set& set, int a, int b, int c, double value) const {
    // In two steps, since straight-line code has one c for many constant a and b.
    const std::uint32_t index = set.index, first = c * set.na * set.nb, ab = a * set.nb + b;
    double* const of_c = out + index * strides.set_stride + first * strides.element_stride;
    of_c[ab * strides.element_stride] = value;
  }
};

// Gathers a run of contributions to one word in a register, to spend one atomic on them all.
class RunningSum {
 public:
  TERCET_DEVICE void add(double* target, double value) {
    if (target != target_) {
      flush();
      target_ = target;
    }
    sum_ += value;
  }

  TERCET_DEVICE void flush() {
    if (target_) atomicAdd(target_, sum_);
    sum_ = 0;
  }

 private:
  double* target_ = nullptr;
  double sum_ = 0;
};

// The first half of the paper's DF-J: out_C += (ab|C) D_ab.
struct ContractDensity {
  const double* density;  // [bra][a][b]
  double* out;            // [ket][c]
  RunningSum sum{};

  TERCET_DEVICE void operator()(const Set& set, int a, int b, int c, double value) {
    const double factor = density[(std::int64_t{set.bra} * set.na + a) * set.nb + b];
    sum.add(out + std::int64_t{set.ket} * set.nc + c, value * factor);
  }
  TERCET_DEVICE void finish() { sum.flush(); }
};

// The second half: out_ab += (ab|C) c_C.
struct ContractCoefficients {
  const double* coefficients;  // [ket][c]
  double* out;                 // [bra][a][b]
  RunningSum sum{};

  TERCET_DEVICE void operator()(const Set& set, int a, int b, int c, double value) {
    const double factor = coefficients[std::int64_t{set.ket} * set.nc + c];
    sum.add(out + (std::int64_t{set.bra} * set.na + a) * set.nb + b, value * factor);
  }
  TERCET_DEVICE void finish() { sum.flush(); }
};

}  // namespace tercet::cuda
