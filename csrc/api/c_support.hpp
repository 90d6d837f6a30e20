// What the functions of the C interface share: exceptions become codes, and pointers spans.
#pragma once

#include <span>
#include <string>

#include "tercet/integrals.hpp"
#include "tercet/tercet.h"

struct tercet_basis {
  tercet::Basis basis;
};

namespace tercet::c {

// Within a handler: keeps the text of the exception for tercet_last_error, and gives its code.
int report_exception() noexcept;

template <class Work>
int guarded(Work&& work) noexcept {
  try {
    work();
    return TERCET_OK;
  } catch (...) {
    return report_exception();
  }
}

// Stops the work if a callback has returned nonzero.
void obey(int status, const char* callback);

template <class T>
T& required(T* pointer, const char* what) {
  if (!pointer) throw InputError(std::string(what) + " must not be NULL");
  return *pointer;
}

// `count` records of `width` elements each.
template <class T>
std::span<T> array(T* data, Index count, const char* what, Index width = 1) {
  if (count < 0 || count > PTRDIFF_MAX / static_cast<Index>(sizeof(T)) / width) {
    throw InputError(std::to_string(count) + " is not a possible size of " + what);
  }
  if (count > 0) required(data, what);
  return {data, static_cast<std::size_t>(count * width)};
}

inline const Basis& basis_of(const tercet_basis* handle, const char* what) {
  return required(handle, what).basis;
}

inline void read_triples(const int64_t* triples, Index n, std::vector<Triple>& list) {
  const auto flat = array(triples, n, "triples", 3);
  list.resize(n);
  for (Index i = 0; i < n; ++i) list[i] = {flat[3 * i], flat[3 * i + 1], flat[3 * i + 2]};
}

Options options_of(const tercet_options* options);

// With the device of an array in device memory, if the options say just "cuda".
Options options_of(const tercet_options* options, std::span<const double> device_array);

}  // namespace tercet::c
