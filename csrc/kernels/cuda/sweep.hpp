// The part of a sweep that one launch does: all primitive pairs of one L, with all kets of one l.
//
// A thread has one pair, and a warp one bundle of 32. A ket is one primitive, whose potential is
// S(PC) g_l; its moments are the l-th derivatives of S. V_t is the t-th derivative by P of the
// potential, and the energy is the sum of hermite_t V_t. Every pointer is to device memory.
#pragma once

#include <cuda_runtime.h>

#include "cuda/batch.hpp"

namespace tercet::cuda {

struct PairBundle {
  double center[3];
  std::int64_t first_geometry;  // [P less the centre, and then 1/gamma][lane]
  std::int64_t first_hermite;   // [density][t][lane]
};

// To project, the bundles are dealt into slices, and a warp takes one slice with one run of kets.
// Each slice has its own copy of the moments, so every word has one owner: there are no atomics,
// and results are the same from run to run.
inline constexpr int kSlices = 64;

struct SweepPart {
  Tables tables;
  int bra_l, l;
  int n_densities;

  const PairBundle* bundles;
  int n_bundles;
  const double* geometry;
  double* hermite;

  KetArrays kets;
  const std::int64_t* first_moment;  // of each ket
  int n_kets, kets_in_run;
  double* moments;  // [density][word]; to project, [slice][density][word]
  std::int64_t moment_words;

  int n_warps;   // each takes every n_warps-th task
  double* work;  // [warp][work_words][lane]
};

using SweepLaunch = cudaError_t(const SweepPart& part, cudaStream_t stream);

struct SweepKernels {
  SweepLaunch* project;    // adds the energy's derivatives by the moments
  SweepLaunch* potential;  // adds V_t
  int work_words;          // for each thread
};

SweepKernels sweep_kernels(int bra_l, int l);

// out[i] is the sum over the slices of moments[slice][i].
cudaError_t sum_slices(const double* moments, std::int64_t words, double* out, cudaStream_t stream);

}  // namespace tercet::cuda
