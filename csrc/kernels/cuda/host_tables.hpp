// The tables that every kernel reads, on their way to the device.
#pragma once

#include <span>
#include <vector>

#include "cuda/batch.hpp"

namespace tercet::cuda {

// `upload` takes a span, copies it to the device before it lets go of it, and returns the copy.
template <class Upload>
Tables upload_tables(Upload&& upload) {
  std::vector<BoysOrder> orders;
  std::vector<double> coefficients;
  for (int m = 0; m <= tables::kMaxBoysOrder; ++m) {
    const double limit = tables::kBoysLimit[m];
    orders.push_back({limit, tables::kBoysAsymptote[m], static_cast<int>(coefficients.size())});
    const int rows = static_cast<int>(limit) * tables::kBoysRowsPerUnit + 1;
    const double* const first = tables::kBoysRows[m];
    coefficients.insert(coefficients.end(), first, first + rows * (tables::kBoysDegree + 1));
  }
  return {upload(std::span<const BoysOrder>(orders)), upload(std::span<const double>(coefficients)),
          upload(std::span<const Entry>(kEntries)), upload(std::span<const Product>(kProducts))};
}

}  // namespace tercet::cuda
