// What each instruction set does for the tensor, in plain data that is the same for all of them.
//
// A word is one vector of `lanes` doubles, aligned to its size, with an auxiliary shell in each
// lane.
#pragma once

#include <cstdint>

#include "cpu/bra_primitive.hpp"
#include "cpu/matrix.hpp"

namespace tercet::cpu {

// The words of one ket primitive. `kTail` is its strength with that of all the tighter ones.
enum KetWord { kWidth, kStrength, kTail, kKetWords };

// Vectors of kets with the same l.
struct KetRun {
  int l;
  int n_vectors;
  bool harmonic;  // whether every function is one solid harmonic, which the near bound assumes
  const double* centers;       // three words for each vector
  const int* first_primitive;  // of each vector, and of the one after; longest contraction first
  const double* primitives;    // kKetWords words each
  const double* scales;        // of each word of a row
};

// Calls from the routines back to code that is compiled once.
struct Hooks {
  // Adds the corrections of Cartesian kets to the seeds of one vector and primitive pair.
  void (*correct)(void* self, int vector, const BraPrimitive& primitive, double* seeds);
  void (*checkpoint)(void* self);
  double* (*reserve)(void* self, std::int64_t size);  // an aligned work array
  void* self;
};

// Consecutive primitive pairs with the same primitive of the outer segment.
struct BraSheet {
  int first, count;
};

inline constexpr int kMaxSheet = 128;

// The primitive pairs that are built on one centre: that of `la`, or the point between the two.
//
// Without sheets, the coefficients are in the weights and there are at most kMaxSheet pairs. With
// them, the inner segment is contracted sheet by sheet, and then the outer one.
struct BraGroup {
  int la, lb;
  bool cartesian, between;
  double center[3], ab[3];
  const BraPrimitive* primitives;
  int n_primitives;
  const BraSheet* sheets;
  int n_sheets, n_outer, n_inner;
  const double* outer;  // [sheet][n_outer]
  const double* inner;  // [pair][n_inner]; with one contraction it is in the weights instead
  const double *a_scales, *b_scales;  // of the functions of `la` and of `lb`
  // Between the rows of the result, in words.
  std::int64_t a_stride, b_stride, outer_stride, inner_stride;
};

inline constexpr int kMaxTriangle = 64;  // rows of a triangle for `substitute`

struct Routines {
  int lanes;
  // Writes 2l + 1 words for each vector into each row.
  void (*integrate)(const BraGroup& bra, const KetRun& kets, const Hooks& hooks, double* rows);
  // out[f] = row[slots[f]]
  void (*gather)(const std::int32_t* slots, std::int64_t count, const double* row, double* out,
                 bool streaming);
  void (*clear)(double* out, std::int64_t count, bool streaming);
  void (*finish_streaming)();
  // to += factor * x, and to += factor * x * y, over aligned arrays of whole words.
  void (*add_multiple)(double factor, const double* x, std::int64_t count, double* to);
  void (*add_products)(double factor, const double* x, const double* y, std::int64_t count,
                       double* to);
  void (*boys)(int m_max, const double* x, std::int64_t count, double* out);
  void (*substitute)(Matrix<const double> lower, Matrix<double> rows, bool transposed);
};

// Those of the instruction set in use.
const Routines& routines();

}  // namespace tercet::cpu
