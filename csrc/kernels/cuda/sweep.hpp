// The part of a sweep that one launch does: the pairs of one L in some leaves, with the primitives
// of one l on the sites that those leaves meet one by one.
//
// A thread has one pair, and a warp one bundle of 32. The potential of a primitive is S(PC) g_l,
// and its moments are the l-th derivatives of S. V_t is the t-th derivative by P of the potential,
// and the energy is the sum of hermite_t V_t. Every pointer is to device memory.
#pragma once

#include <cuda_runtime.h>

#include "cuda/batch.hpp"

namespace tercet::cuda {

// All the bundles of an engine.
struct PairArrays {
  const double* geometry;             // [bundle][P less its leaf's centre, and then 1/gamma][lane]
  const std::int64_t* first_hermite;  // of each bundle, for one density
  double* hermite;                    // [bundle][density][t][lane]
  int n_densities;
};

// A bundle that is not skipped.
struct SweepBundle {
  int index;  // among all
  int leaf;   // within the part
};

struct SweepLeaf {
  double center[3];
  int first_meeting, last_meeting;
  int first_bundle[tables::kMaxBraL + 1],
      last_bundle[tables::kMaxBraL + 1];  // among those of each L
};

struct SweepSite {
  double center[3];
  double width;             // it adds to that of each primitive
  int kind, words;          // that many moments
  std::int64_t first_word;  // of those of one density
};

// A ket of unit strength, without its centre.
struct SweepPrimitive {
  Ket ket;
  double width;
  int derivative;  // the order of its correction, if it is one
  int word;        // of its first moment, within a site
};

// A leaf and a site.
struct Meeting {
  int leaf, site;
  // If not, the leaf's expansion has the site as a point multipole, and only what its primitives
  // differ from that is left to do.
  bool direct;
  // To project, each meeting has its own [density][word] from here. So every word has one owner:
  // there are no atomics, and results are the same from run to run.
  std::int64_t first_word;
};

struct SweepPart {
  Tables tables;
  int bra_l, l;

  PairArrays pairs;
  const SweepLeaf* leaves;
  const SweepBundle* bundles;
  int n_bundles;
  const Meeting* meetings;
  int n_meetings;

  const SweepSite* sites;
  const SweepPrimitive* primitives;
  const int* first_primitive;  // [kind][l], and then the end
  KetArrays kets;
  double* moments;  // [density][moment_words]; to project, the meetings' words
  std::int64_t moment_words;

  int n_warps;   // each takes every n_warps-th task
  double* work;  // [warp][work_words][lane]
};

using SweepLaunch = cudaError_t(const SweepPart& part, cudaStream_t stream);

struct SweepKernels {
  SweepLaunch* project;    // adds the energy's derivatives by the moments; a task is a meeting
  SweepLaunch* potential;  // adds V_t; a task is a bundle
  int work_words;          // for each thread
};

SweepKernels sweep_kernels(int bra_l, int l);

}  // namespace tercet::cuda
