// The look-up from a class to its storing kernel.
#pragma once

#include <cuda_runtime.h>

#include "cuda/batch.hpp"

namespace tercet::cuda {

using StoreLaunch = cudaError_t(const Batch& batch, double* out, Strides strides,
                                cudaStream_t stream);

struct StoreKernel {
  StoreLaunch* launch = nullptr;  // null if the class was not generated
  int team = 0;
};

StoreKernel store_kernel(int la, int lb, int lc);

}  // namespace tercet::cuda
