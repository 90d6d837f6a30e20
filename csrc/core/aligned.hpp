// Arrays of doubles that any instruction set may read as vectors.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>

namespace tercet::core {

// It never shrinks, so that one array serves task after task without allocating.
class AlignedArray {
 public:
  double* data() const { return data_.get(); }
  double& operator[](std::size_t i) const { return data()[i]; }

  // Room for at least `size` doubles. What was there may be lost, and fresh memory is not touched.
  double* reserve(std::size_t size) {
    if (size > size_) {
      data_.reset(new (kAlignment) double[size]);
      size_ = size;
    }
    return data();
  }

  // The same, with the first `size` set to zero.
  double* zeroed(std::size_t size) {
    std::fill_n(reserve(size), size, 0.0);
    return data();
  }

  // At least `size` doubles: those that were there, and then zeros.
  double* extend(std::size_t size) {
    if (size > size_) {
      AlignedArray larger;
      std::copy_n(data(), size_, larger.zeroed(size));
      *this = std::move(larger);
    }
    return data();
  }

 private:
  static constexpr std::align_val_t kAlignment{64};
  struct Release {
    void operator()(double* data) const { ::operator delete[](data, kAlignment); }
  };
  std::unique_ptr<double, Release> data_;
  std::size_t size_ = 0;
};

}  // namespace tercet::core
