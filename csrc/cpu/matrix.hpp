// A view of a matrix whose rows are contiguous, such as some columns of a C-ordered one.
#pragma once

#include <cstdint>

namespace tercet::cpu {

template <class T>
struct Matrix {
  T* data;
  std::int64_t rows, columns, stride;
};

}  // namespace tercet::cpu
