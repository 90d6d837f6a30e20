// Marks a function that CUDA kernels may call too.
#pragma once

#ifdef __CUDACC__
#define TERCET_HOST_DEVICE __host__ __device__
#else
#define TERCET_HOST_DEVICE
#endif
